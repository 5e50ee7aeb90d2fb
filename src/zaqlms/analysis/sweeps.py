"""Compare swept algorithms fairly: any filter can buy speed with a higher final MSE.

The best of many settings looks better than it is, on the runs that picked it. So a setting is
chosen on the first half of the runs, and measured on the second.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from zaqlms.analysis.ensemble import Ensemble, Measure, once_per_ensemble
from zaqlms.analysis.statistics import TIE, Statistics
from zaqlms.storage import Row


class Lowest(NamedTuple):
    """The fair choice's mirror image: the lowest setting that is no slower than the baseline."""

    name: str
    is_slower: bool = False  # all are slower, so this is simply the lowest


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
    choosing, measuring = _statistics_of_halves(ensemble)
    criterion = scenario.criterion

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
        fastest = _least(eligible, choosing.time_taken)
        name = _least(fastest, lambda each: choosing.ensemble.final(each, criterion).mean())[0]
        # The baseline's own row has no paired measures, but as a choice it needs them.
        row = measuring.row(name) | measuring.against(name, baseline)
        return {"algorithm": name, "baseline": baseline} | row

    return {name: choice(variants) for name, variants in scenario.sweeps.items()}


def lowest(ensemble: Ensemble, settings: Sequence[str], measure: Measure) -> Lowest:
    """What stands for these settings where final levels are compared. See `held_out`."""
    left = [name for name in settings if name not in ensemble.diverged]
    if len(settings) == 1 or not left:
        return Lowest(settings[0])
    choosing = _statistics_of_halves(ensemble)[0]
    limit = choosing.time_taken(ensemble.baseline) * (1 + TIE)
    in_time = [name for name in left if choosing.time_taken(name) <= limit]
    best = _least(in_time or left, lambda name: choosing.ensemble.final(name, measure).mean())
    return Lowest(best[0], is_slower=not in_time)


def held_out(ensemble: Ensemble) -> Statistics:
    """Of the trials that chose no setting."""
    return _statistics_of_halves(ensemble)[1]


@once_per_ensemble
def _statistics_of_halves(ensemble: Ensemble) -> tuple[Statistics, Statistics]:
    """To choose, and to measure. A single trial has to do both."""
    criterion = ensemble.scenario.criterion
    first, second = (ensemble.part(half or range(1)) for half in halves(ensemble))
    return Statistics(first, 0, criterion), Statistics(second, criterion=criterion)


def _least(names: Sequence[str], size: Callable[[str], float]) -> list[str]:
    """All that tie for the least, in the order in which they were listed."""
    limit = min(map(size, names)) * (1 + TIE)
    return [name for name in names if size(name) <= limit]


def representative(ensemble: Ensemble, algorithm: str) -> str:
    """The setting whose curve is drawn: the fair choice, or else the one that ends lowest."""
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
