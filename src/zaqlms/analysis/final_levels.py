"""Each algorithm's final level against one quantity: the key of `vary`, or a swept parameter."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from zaqlms import theory
from zaqlms.analysis.ensemble import Ensemble, Measure, once_per_ensemble
from zaqlms.analysis.estimate import Estimate
from zaqlms.analysis.scenario_theory import predict
from zaqlms.analysis.statistics import Statistics
from zaqlms.analysis.sweeps import held_out, lowest
from zaqlms.analysis.variation import Variation
from zaqlms.errors import suggest
from zaqlms.experiment.settings import Scenario


class Point(NamedTuple):
    """An algorithm at one value of the quantity."""

    value: Any
    setting: str  # the name of what stands for it there
    level: Estimate | None = None  # None if it diverged
    is_moving: bool = False  # its curve is not yet flat
    is_slower: bool = False  # see `sweeps.Lowest`
    was_chosen: bool = False


Lines = dict[str, list[Point]]  # under each algorithm's name


def against_varied(variation: Variation, measure: Measure) -> Lines:
    scenario = variation.scenario
    settings = {name: scenario.sweeps.get(name, [name]) for name in scenario.algorithms}
    has_choice = any(len(each) > 1 for each in settings.values())
    return {
        name: [
            _point(ensemble, value, each, measure, has_choice)
            for value, ensemble in zip(variation.values, variation.ensembles, strict=True)
        ]
        for name, each in settings.items()
    }


def against_swept(ensemble: Ensemble, parameter: str, measure: Measure) -> Lines:
    """An algorithm that does not sweep the parameter has one point, whose value is None."""
    scenario = ensemble.scenario
    if parameter not in (swept := scenario.swept_parameters):
        hint = suggest(parameter, swept) if swept else "Give a filter a sweep."
        raise ValueError(f"no algorithm sweeps {parameter!r}. {hint}")
    groups = {name: _by_value(scenario, name, parameter) for name in scenario.algorithms}
    has_choice = any(len(each) > 1 for group in groups.values() for each in group.values())
    return {
        name: [_point(ensemble, value, each, measure, has_choice) for value, each in group.items()]
        for name, group in groups.items()
    }


def predicted_db(ensemble: Ensemble, setting: str, measure: Measure) -> float | None:
    """The steady state, if the theory covers this setting."""
    try:
        predicted = predict(ensemble.scenario, ensemble.system, setting)
    except theory.OutsideTheoryError:
        return None
    return predicted.floor_db if measure == "mse" else predicted.floor_msd_db


def _by_value(scenario: Scenario, name: str, parameter: str) -> dict[Any, list[str]]:
    is_swept = parameter in (scenario.algorithms[name].sweep or ())
    groups: dict[Any, list[str]] = {}
    for setting in scenario.sweeps.get(name, [name]):
        value = dict(scenario.variants[setting])[parameter] if is_swept else None
        groups.setdefault(value, []).append(setting)
    return groups


def _point(
    ensemble: Ensemble, value: Any, settings: Sequence[str], measure: Measure, has_choice: bool
) -> Point:
    """If any line `has_choice`, all are measured on the same held-out trials, and stay paired."""
    name, is_slower = lowest(ensemble, settings, measure)
    if name in ensemble.diverged:
        return Point(value, name)
    statistics = held_out(ensemble) if has_choice else _of_all_trials(ensemble)
    level, is_moving = (
        statistics.end_level(name, measure),
        statistics.settled(name, measure) == "no",
    )
    return Point(value, name, level, is_moving, is_slower, was_chosen=len(settings) > 1)


@once_per_ensemble
def _of_all_trials(ensemble: Ensemble) -> Statistics:
    return Statistics(ensemble)
