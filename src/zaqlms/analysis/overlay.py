"""`overlay`: curves from elsewhere, such as a printed plot, set beside a scenario's own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from zaqlms.analysis.ensemble import Ensemble, decibels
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
    """Each point within the run, minus our curve. In fine windows, no run is too long for it."""
    assert curve.algorithm is not None
    scenario, centres = ensemble.scenario, (ensemble.fine_windows.sum(axis=1) - 1) / 2
    within = (curve.iterations >= 0) & (curve.iterations <= scenario.iterations)
    ours = decibels(ensemble.fine_errors(curve.algorithm, scenario.criterion).mean(axis=0))
    return curve.db[within] - np.interp(curve.iterations[within], centres, ours)
