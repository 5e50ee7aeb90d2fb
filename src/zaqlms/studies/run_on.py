"""Carry a scenario's first trials on, far past the end of the paper's figures."""

import numpy as np

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.statistics import Statistics
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED
from zaqlms.storage import Row


def measure(ensemble: Ensemble) -> Row:
    """Find which filter ends lower, and where the curves cross. `settled` means flat."""
    statistics = Statistics(ensemble)
    return {
        "scenario": ensemble.scenario.name,
        "iterations": ensemble.scenario.iterations,
        "runs": ensemble.scenario.runs,
        **{f"{name}_db": statistics.end_level(name).value for name in PAIR},
        **statistics.end_difference(PROPOSED, BASELINE).columns("difference_db"),
        "settled": _both_flat(statistics),
        "overtaken_at": _overtaken_at(ensemble),
    }


def _both_flat(statistics: Statistics) -> str:
    answers = {statistics.settled(name) for name in PAIR}
    if "no" in answers:
        return "no"
    return "undecided" if "undecided" in answers else "yes"


def _overtaken_at(ensemble: Ensemble) -> float | None:
    """The iteration from which QLMS leads to the end, if ZA-QLMS led before it."""
    difference = ensemble.difference(PROPOSED, BASELINE).db
    ahead = np.flatnonzero(difference < 0)  # the windows in which ZA-QLMS leads
    if len(ahead) == 0 or difference[-1] < 0:
        return None
    around = slice(ahead[-1], ahead[-1] + 2)
    return float(np.interp(0, difference[around], ensemble.centres[around]))
