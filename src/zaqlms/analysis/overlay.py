"""`overlay`: curves from elsewhere, such as a printed plot, set beside a scenario's own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.sweeps import representative
from zaqlms.quaternion import Array


class Overlaid(NamedTuple):
    name: str
    iterations: Array
    db: Array
    algorithm: str | None  # the curve of ours that has this name


def overlaid(ensemble: Ensemble) -> Iterator[Overlaid]:
    scenario = ensemble.scenario
    for name, (iterations, db) in (scenario.overlay or {}).items():
        from zaqlms.recordings.curves import is_named

        ours = [
            representative(ensemble, key)
            for key in scenario.algorithms | scenario.variants
            if name == key or is_named(name, key) or is_named(name, scenario.labels.get(key, key))
        ]
        algorithm = next((key for key in ours if key in ensemble.names), None)
        order = np.argsort(iterations, kind="stable")
        yield Overlaid(name, np.take(iterations, order), np.take(db, order), algorithm)


def gaps_db(ensemble: Ensemble, curve: Overlaid) -> Array:
    """Each point minus our curve, from when the input has reached every tap to the run's end."""
    assert curve.algorithm is not None
    scenario, centres = ensemble.scenario, ensemble.centres
    within = (centres[ensemble.filled] <= curve.iterations) & (
        curve.iterations <= scenario.iterations
    )
    ours = ensemble.curve(curve.algorithm, scenario.criterion).db
    return curve.db[within] - np.interp(curve.iterations[within], centres, ours)
