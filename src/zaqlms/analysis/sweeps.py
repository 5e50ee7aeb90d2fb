"""Compare swept algorithms fairly: any filter can buy speed with a higher final MSE.

The best of many settings looks better than it is, on the runs that picked it. So a setting is
chosen on the first half of the runs, and measured on the second.
"""

from zaqlms.analysis.ensemble import Ensemble, once_per_ensemble
from zaqlms.analysis.statistics import Statistics
from zaqlms.storage import Row


def halves(ensemble: Ensemble) -> tuple[range, range]:
    """The runs that choose, and the runs that measure."""
    runs = ensemble.scenario.runs
    return range(runs // 2), range(runs // 2, runs)


@once_per_ensemble
def fair_choices(ensemble: Ensemble) -> dict[str, Row | None]:
    """Each swept algorithm's fastest setting that ends no higher than the baseline.

    Its row is measured on the second half of the trials. None if no setting qualifies.
    """
    scenario, baseline = ensemble.scenario, ensemble.baseline
    if not scenario.sweeps or scenario.runs == 1:
        return dict.fromkeys(scenario.sweeps)
    first, second = map(ensemble.part, halves(ensemble))
    criterion = scenario.criterion
    choosing, measuring = Statistics(first, 0, criterion), Statistics(second, criterion=criterion)

    def choice(variants: list[str]) -> Row | None:
        eligible = [
            name
            for name in variants
            if name not in ensemble.diverged
            and (choosing.end_difference(name, baseline, criterion).value or 0) <= 0
            and choosing.reaches(name, stage="total")
        ]
        if not eligible:
            return None
        name = min(eligible, key=choosing.time_taken)
        row = {"algorithm": name, "baseline": baseline} | measuring.row(name)
        if scenario.change_at is not None:  # as `against` does, this includes the baseline itself
            row |= measuring.speed_up(name, baseline, stage="total").columns("total_speed_up")
        return row | measuring.against(name, baseline)

    return {name: choice(variants) for name, variants in scenario.sweeps.items()}


def representative(ensemble: Ensemble, algorithm: str) -> str:
    """The setting that stands for a sweep: its fair choice, or else the one that ends lowest."""
    if algorithm not in ensemble.scenario.sweeps:
        return algorithm
    if choice := fair_choices(ensemble)[algorithm]:
        return choice["algorithm"]
    variants, criterion = ensemble.scenario.sweeps[algorithm], ensemble.scenario.criterion
    left = (name for name in variants if name not in ensemble.diverged)
    return min(left, key=lambda name: ensemble.final(name, criterion).mean(), default=variants[0])


def featured(ensemble: Ensemble) -> list[str]:
    """What is drawn and predicted: the baseline, and one setting of each algorithm."""
    shown = {representative(ensemble, name) for name in ensemble.scenario.algorithms}
    return [name for name in ensemble.names if name in shown or name == ensemble.baseline]
