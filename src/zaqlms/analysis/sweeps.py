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
    """Each swept algorithm's fastest setting that ends no higher than the baseline."""
    sweeps, baseline = ensemble.scenario.sweeps, ensemble.baseline
    if not sweeps or ensemble.scenario.runs == 1:
        return dict.fromkeys(sweeps)
    first, second = map(ensemble.part, halves(ensemble))
    choosing, measuring = Statistics(first, resamples=0), Statistics(second)

    def choice(variants: list[str]) -> Row | None:
        eligible = [
            name
            for name in variants
            if name not in ensemble.diverged
            and (choosing.end_difference(name, baseline).value or 0) <= 0
            and choosing.reaches(name)
        ]
        if not eligible:
            return None
        name = min(eligible, key=lambda name: choosing.iterations(name).value or 0)
        return {"algorithm": name} | measuring.against(name, baseline)

    return {name: choice(variants) for name, variants in sweeps.items()}


def featured(ensemble: Ensemble) -> list[str]:
    """The algorithms that are drawn and predicted, since a sweep has too many settings for that.

    They are the baseline, each unswept algorithm, and the setting that stands for each sweep.
    """
    scenario, choices, names = ensemble.scenario, fair_choices(ensemble), ensemble.names
    shown = {ensemble.baseline, *scenario.algorithms}
    for swept, variants in scenario.sweeps.items():
        if choice := choices[swept]:
            shown.add(choice["algorithm"])
        elif left := [name for name in variants if name not in ensemble.diverged]:
            final = {name: ensemble.mse(name)[:, ensemble.last_tenth].mean() for name in left}
            shown.add(min(left, key=lambda name: final[name]))
    return [name for name in names if name in shown]
