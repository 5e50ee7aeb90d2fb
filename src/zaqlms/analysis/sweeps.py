"""Choose the setting that stands for a sweep: any filter can buy speed with a higher final level.

The best of many settings looks better than it is, on the runs that picked it. So a setting is
chosen on the first half of the runs, and measured on the second.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from zaqlms.analysis import measures
from zaqlms.analysis.ensemble import Ensemble, Measure, once_per_ensemble
from zaqlms.analysis.measures import Estimate, Measured, left_out
from zaqlms.analysis.statistics import FLAT_DB, STEEP_DB, TIE, Statistics, of_all_trials
from zaqlms.errors import suggest

# A setting keeps pace with the baseline if its speed-up may be this much, as a time is read to a
# twentieth of itself. With few trials it may be anything, so it must also be measured at this much.
AS_FAST, NEARLY_AS_FAST = 0.95, 0.8
LATE = 0.6  # a curve that converges later in its stage has no time to settle, whatever noise hides
HIDDEN_DB = 0.25  # the most drift that noise may hide in a baseline that seems to be learning still


class Choice(NamedTuple):
    """A sweep's fair choice as the second half of the trials measures it, or why it has none."""

    name: str | None
    measured: Measured
    reason: str | None = None


class Point(NamedTuple):
    """An algorithm's final level at one value of a quantity."""

    value: Any
    setting: str  # the name of what stands for it there
    level: Estimate
    is_moving: bool = False  # its curve is not yet flat
    is_slower: bool = False  # all its settings are slower than the baseline, so this is the lowest
    was_chosen: bool = False


Lines = dict[str, list[Point]]  # under each algorithm's name


def halves(ensemble: Ensemble) -> tuple[range, range]:
    """The runs that choose, and the runs that measure."""
    runs = ensemble.scenario.runs
    return range(runs // 2), range(runs // 2, runs)


@once_per_ensemble
def fair_choices(ensemble: Ensemble) -> dict[str, Choice]:
    """Each swept algorithm's fastest setting that ends no higher than the baseline."""
    return {name: _fastest(ensemble, each) for name, each in ensemble.scenario.sweeps.items()}


def representative(ensemble: Ensemble, algorithm: str) -> str:
    """The setting whose curve is drawn: the fair choice, or else the one that ends lowest."""
    if algorithm not in ensemble.scenario.sweeps:
        return algorithm
    if chosen := fair_choices(ensemble)[algorithm].name:
        return chosen
    variants, criterion = ensemble.scenario.sweeps[algorithm], ensemble.scenario.criterion
    left = (name for name in variants if name not in ensemble.diverged)
    return min(left, key=lambda name: ensemble.final(name, criterion).mean(), default=variants[0])


def featured(ensemble: Ensemble) -> list[str]:
    """What is drawn and predicted: the baseline, and one setting of each algorithm."""
    shown = {representative(ensemble, name) for name in ensemble.scenario.algorithms}
    return [name for name in ensemble.names if name in shown or name == ensemble.baseline]


def against_varied(ensembles: Sequence[Ensemble], values: Sequence[Any], measure: Measure) -> Lines:
    """The final levels at each point of `vary`."""
    scenario = ensembles[0].scenario
    points = list(zip(ensembles, values, strict=True))
    settings = {name: scenario.sweeps.get(name, [name]) for name in scenario.algorithms}
    has_choice = any(len(each) > 1 for each in settings.values())
    return {
        name: [_point(*point, each, measure, has_choice) for point in points]
        for name, each in settings.items()
    }


def against_swept(ensemble: Ensemble, parameter: str, measure: Measure) -> Lines:
    """The same along a sweep. An algorithm that does not sweep it has one point, at None."""
    scenario = ensemble.scenario
    if parameter not in (swept := scenario.swept_parameters):
        hint = suggest(parameter, swept) if swept else "Give a filter a sweep."
        raise ValueError(f"no algorithm sweeps {parameter!r}. {hint}")
    groups: dict[str, dict[Any, list[str]]] = {name: {} for name in scenario.algorithms}
    for name, algorithm in scenario.algorithms.items():
        for setting in scenario.sweeps.get(name, [name]):
            is_swept = parameter in (algorithm.sweep or ())
            value = dict(scenario.variants[setting])[parameter] if is_swept else None
            groups[name].setdefault(value, []).append(setting)
    has_choice = any(len(each) > 1 for group in groups.values() for each in group.values())
    return {
        name: [_point(ensemble, value, each, measure, has_choice) for value, each in group.items()]
        for name, group in groups.items()
    }


def _fastest(ensemble: Ensemble, settings: Sequence[str]) -> Choice:
    baseline, criterion = ensemble.baseline, ensemble.scenario.criterion
    if not (left := [name for name in settings if name not in ensemble.diverged]):
        return Choice(None, {}, measures.DIVERGED)
    if ensemble.scenario.runs == 1:
        return Choice(None, {}, measures.FEW_TRIALS)
    if reason := _no_yardstick(ensemble, left, criterion):
        return Choice(None, {}, reason)
    choosing = _choosing(ensemble)
    eligible = [
        name
        for name in left
        if (choosing.end_difference(name, baseline, criterion).value or 0) <= 0
        and choosing.reaches(name, stage="total")
    ]
    if not eligible:
        return Choice(None, {}, measures.NONE_QUALIFIES)
    name = _lowest(choosing.ensemble, _least(eligible, choosing.time_taken), criterion)
    return Choice(name, _measuring(ensemble).measured(name))


def _point(
    ensemble: Ensemble, value: Any, settings: Sequence[str], measure: Measure, has_choice: bool
) -> Point:
    """Of several settings, the lowest that is not measurably slower than the baseline.

    If any line `has_choice`, all are measured on the same held-out trials, and stay paired.
    """
    if not (left := [name for name in settings if name not in ensemble.diverged]):
        return Point(value, settings[0], left_out(measures.DIVERGED))
    name, is_slower = left[0], False
    if len(settings) > 1:
        if reason := _no_yardstick(ensemble, left, measure):
            return Point(value, name, left_out(reason))
        choosing = _choosing(ensemble)
        in_time = [each for each in left if _keeps_pace(choosing, each)]
        if not in_time and not choosing.reaches(ensemble.baseline, stage="total"):
            return Point(value, name, left_out(measures.NOT_REACHED))
        name, is_slower = _lowest(choosing.ensemble, in_time or left, measure), not in_time
    statistics = _measuring(ensemble) if has_choice else of_all_trials(ensemble)
    level, flat = statistics.end_level(name, measure), statistics.settled(name, measure)
    return Point(value, name, level, flat == "no", is_slower, was_chosen=len(settings) > 1)


def _no_yardstick(ensemble: Ensemble, settings: Sequence[str], measure: Measure) -> str | None:
    """Why these settings cannot be held to the baseline's speed and level, if they cannot."""
    whole, baseline = of_all_trials(ensemble), ensemble.baseline
    if obstacle := whole.obstacle(baseline):
        return obstacle
    if _is_falling(whole, _lowest(ensemble, settings, measure), measure):
        return measures.FALLING  # a larger step size alone would beat it on both
    return _choosing(ensemble).obstacle(baseline)


def _is_falling(whole: Statistics, rival: str, measure: Measure) -> bool:
    """Whether the baseline has yet to reach its steady state.

    Noise can hide a fall. So if anything suggests one, the trials must rule it out.
    """
    ensemble, baseline = whole.ensemble, whole.ensemble.baseline
    time = whole.iterations(baseline, stage="last" if ensemble.scenario.change_at else "first")
    drift = whole.drift(baseline, measure)
    is_suspect = (
        (ensemble.has_weight_error and whole.falls(baseline, "msd", FLAT_DB["msd"]))
        or time.reason in (measures.AT_ONCE, measures.NOT_REACHED)  # never seen to come down
        or (drift.value or 0) < -STEEP_DB
    )
    return (
        whole.falls(baseline, measure, FLAT_DB[measure])
        or (is_suspect and drift.low < -HIDDEN_DB)
        or whole.gains_on(baseline, rival, measure)
        or (time.value or 0) > LATE * len(ensemble.span("last"))
    )


def _keeps_pace(choosing: Statistics, name: str) -> bool:
    baseline = choosing.ensemble.baseline
    value, _, high = choosing.speed_up(name, baseline, stage="total")
    if value is not None:
        return high >= AS_FAST and value >= NEARLY_AS_FAST
    is_no_later = choosing.time_taken(name) <= choosing.time_taken(baseline)
    return is_no_later and choosing.reaches(name, stage="total")


def _lowest(ensemble: Ensemble, names: Sequence[str], measure: Measure) -> str:
    return _least(names, lambda name: ensemble.final(name, measure).mean())[0]


def _least(names: Sequence[str], size: Callable[[str], float]) -> list[str]:
    """All that tie for the least, in the order in which they were listed."""
    limit = min(map(size, names)) * (1 + TIE)
    return [name for name in names if size(name) <= limit]


@once_per_ensemble
def _choosing(ensemble: Ensemble) -> Statistics:
    half = ensemble.part(halves(ensemble)[0] or range(1))  # a single trial has to do both
    return Statistics(half, criterion=ensemble.scenario.criterion, keeps_intervals=True)


@once_per_ensemble
def _measuring(ensemble: Ensemble) -> Statistics:
    return Statistics(ensemble.part(halves(ensemble)[1]), criterion=ensemble.scenario.criterion)
