"""The results of `vary`: an ensemble for each value, and their rows side by side."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from zaqlms import theory
from zaqlms.analysis import measures
from zaqlms.analysis.ensemble import Ensemble, Measure, decibels, once_per_ensemble
from zaqlms.analysis.measures import MEASURES, OF_A_FAIR_CHOICE, Estimate, keys_of
from zaqlms.analysis.predictions import forecasts
from zaqlms.analysis.scenario_theory import predict
from zaqlms.analysis.statistics import MARGIN_DB, Statistics
from zaqlms.analysis.sweeps import fair_choices, featured, held_out, lowest, representative
from zaqlms.errors import suggest
from zaqlms.experiment.scenario import plain
from zaqlms.experiment.settings import PAPER_SCENARIOS, Scenario
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, Row


class Variation(NamedTuple):
    """The points of a scenario, in the order of its `vary`."""

    ensembles: Sequence[Ensemble]

    @classmethod
    def load(cls, paths: Iterable[PathLike]) -> "Variation":
        return cls([Ensemble.load(path) for path in paths])

    @property
    def scenario(self) -> Scenario:
        """The first point, for what all share."""
        return self.ensembles[0].scenario

    @property
    def key(self) -> str:
        return next(iter(self.scenario.point or ()))

    @property
    def values(self) -> list[Any]:
        """Each as a table's cell can hold it."""
        return [cell((each.scenario.point or {})[self.key]) for each in self.ensembles]

    @property
    def has_weight_error(self) -> bool:
        return all(each.has_weight_error for each in self.ensembles)

    def rows(self, of: Callable[[Ensemble], Iterable[Row]]) -> list[Row]:
        """Every point's rows, led by its value. A key that is a column already gets `vary_`."""
        points = zip(self.values, self.ensembles, strict=True)
        rows = [(value, row) for value, ensemble in points for row in of(ensemble)]
        column = f"vary_{self.key}" if any(self.key in row for _, row in rows) else self.key
        columns = dict.fromkeys(key for _, row in rows for key in row)
        return [{column: value} | columns | row for value, row in rows]


def cell(value: Any) -> Any:
    """A number or a word as it is, and anything else as a config would spell it."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float | str):
        return value
    return json.dumps(plain(value), default=str).replace('"', "")


MARGINS_DB = (20.0, 15.0, 10.0, MARGIN_DB, 3.0, 2.0, 1.0)

# comparison.csv begins with these, as it always has. The other measures follow, in their order.
COLUMNS = [
    *("algorithm", "baseline"),
    *(each.name for each in (measures.ITERATIONS, measures.END, measures.SETTLED, measures.DRIFT)),
    *("predicted_floor_db", "theory_gap_db", *keys_of([measures.SPEED_UP, measures.DIFFERENCE])),
    *(measures.END_MSD.name, *measures.MSD_DIFFERENCE.keys, "diverged_at"),
]
FAIR = keys_of(each for each in OF_A_FAIR_CHOICE if each.needs != "change")


def comparison(ensemble: Ensemble) -> list[Row]:
    """The rows of comparison.csv, which data/README.md describes."""
    rows = measured_rows(ensemble)
    for row in rows:
        forecast = forecasts(ensemble).get(row["algorithm"], {})
        row["predicted_floor_db"] = forecast.get("floor_db")
        row["theory_gap_db"] = forecast.get("gap_db")
    return rows


def measured_rows(ensemble: Ensemble) -> list[Row]:
    """The rows of `comparison` without the theory, which is slow for a long filter."""
    scenario, measured = ensemble.scenario, _measurements(ensemble)
    chosen = {choice["algorithm"]: choice for choice in fair_choices(ensemble).values() if choice}
    fair = keys_of(each for each in OF_A_FAIR_CHOICE if each.applies(scenario))
    rows, diverged = [], measures.ITERATIONS.cells("diverged")
    for name in scenario.variants:
        row = _in_columns(ensemble, name, measured.get(name) or diverged)
        if scenario.sweeps:
            row["chosen"] = name in chosen
            row |= {f"fair_{key}": chosen.get(name, {}).get(key) for key in fair}
        rows.append(row | _further_columns(scenario, name, measured.get(name, {})))
    return rows


def fair_rows(ensemble: Ensemble) -> list[Row]:
    """Each `sweep`'s fair choice, measured on the second half of the trials. It may be empty."""
    rows = []
    for sweep, choice in fair_choices(ensemble).items():
        name = choice["algorithm"] if choice else None
        row = {"sweep": sweep} | _in_columns(ensemble, name, choice or {})
        rows.append(row | _further_columns(ensemble.scenario, name, choice or {}))
    return rows


def _in_columns(ensemble: Ensemble, name: str | None, measured: Row) -> Row:
    row = {key: measured.get(key) for key in COLUMNS}
    diverged_at = ensemble.diverged.get(name or "")
    return row | {"algorithm": name, "baseline": ensemble.baseline, "diverged_at": diverged_at}


def _further_columns(scenario: Scenario, name: str | None, measured: Row) -> Row:
    """Those that only some scenarios have. The paper's keep the columns that were published."""
    is_published = scenario.name in PAPER_SCENARIOS and not scenario.point
    shown = [each for each in MEASURES if each.applies(scenario)]
    if is_published and scenario.criterion == "mse":
        shown = [each for each in shown if each.needs == "change"]
    row = {key: measured.get(key) for key in keys_of(shown) if key not in COLUMNS}
    for key in ("criterion", "db_reference", "msd_reference"):
        if getattr(scenario, key) != Scenario.model_fields[key].default:
            row[key] = getattr(scenario, key)
    if scenario.labels:
        row["label"] = scenario.labels.get(name or "")
    taken = {*row, *COLUMNS, "chosen", "sweep"}
    for key in scenario.swept_parameters:
        value = dict(scenario.variants[name]).get(key) if name else None
        row[f"sweep_{key}" if key in taken else key] = value if np.isscalar(value) else None
    return row


@once_per_ensemble
def speeds_by_level(ensemble: Ensemble) -> dict[str, list[Row]]:
    """For each featured algorithm, its `iterations` and `speed_up` at each of `MARGINS_DB`."""
    speed = _statistics(ensemble).speed
    return {name: [speed(name, margin) for margin in MARGINS_DB] for name in featured(ensemble)}


@once_per_ensemble
def _measurements(ensemble: Ensemble) -> dict[str, Row]:
    """A row for each algorithm that did not diverge."""
    statistics = _statistics(ensemble)
    return {name: statistics.row(name) for name in ensemble.names}


def _statistics(ensemble: Ensemble) -> Statistics:
    return Statistics(ensemble, criterion=ensemble.scenario.criterion)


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
