"""Carry a scenario's first trials on, far past the end of the paper's figures."""

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.statistics import Statistics
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED, Scenario
from zaqlms.paper.claims import overtaken_at
from zaqlms.storage import Row


def run(scenario: Scenario) -> tuple[list[Row], Ensemble]:
    ensemble = Ensemble.simulate(scenario)
    return [measure(ensemble)], ensemble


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
        "overtaken_at": overtaken_at(ensemble.centres, ensemble.difference(PROPOSED, BASELINE).db),
    }


def _both_flat(statistics: Statistics) -> str:
    answers = {statistics.settled(name) for name in PAIR}
    if "no" in answers:
        return "no"
    return "undecided" if "undecided" in answers else "yes"
