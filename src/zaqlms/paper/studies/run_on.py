"""Carry a scenario's first trials on, far past the end of the paper's figures."""

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.statistics import Statistics
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED, Scenario
from zaqlms.paper.claims import overtaken_at
from zaqlms.storage import Row


def run(scenario: Scenario) -> tuple[list[Row], Ensemble]:
    """Find which filter ends lower, and where the curves cross. `settled` means both flat."""
    ensemble = Ensemble.simulate(scenario)
    statistics = Statistics(ensemble)
    row = {
        "scenario": scenario.name,
        "iterations": scenario.iterations,
        "runs": scenario.runs,
        **{f"{name}_db": statistics.end_level(name).value for name in PAIR},
        **statistics.end_difference(PROPOSED, BASELINE).columns("difference_db"),
        "settled": min(map(statistics.settled, PAIR), key=("no", "undecided", "yes").index),
        "overtaken_at": overtaken_at(ensemble.centres, ensemble.difference(PROPOSED, BASELINE).db),
    }
    return [row], ensemble
