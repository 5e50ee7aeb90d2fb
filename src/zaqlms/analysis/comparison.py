"""The rows of comparison.csv and vary.csv, and our curves against those of an `overlay`."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from zaqlms.analysis import measures
from zaqlms.analysis.ensemble import Ensemble, decibels, once_per_ensemble
from zaqlms.analysis.measures import BY_NAME, OF_A_FAIR_CHOICE, Estimate, Measured, keys_of
from zaqlms.analysis.predictions import quick_forecasts
from zaqlms.analysis.statistics import of_all_trials
from zaqlms.analysis.sweeps import fair_choices, representative
from zaqlms.experiment.scenario import plain
from zaqlms.experiment.settings import PAPER_SCENARIOS, Scenario
from zaqlms.quaternion import Array
from zaqlms.storage import Row

# comparison.csv begins with these. The other measures follow, in their order.
COLUMNS = [
    *("algorithm", "baseline", "iterations", "end_db", "settled", "drift_db"),
    *("predicted_floor_db", "theory_gap_db", *keys_of([measures.SPEED_UP, measures.DIFFERENCE])),
    *("end_msd_db", *measures.MSD_DIFFERENCE.keys, "diverged_at"),
]


@once_per_ensemble
def measured(ensemble: Ensemble, name: str) -> Measured:
    """One algorithm's measures, on all the trials."""
    if name in ensemble.diverged:
        return {measures.ITERATIONS.name: measures.DIVERGED}
    return of_all_trials(ensemble).measured(name, is_paired=name != ensemble.baseline)


def comparison(ensemble: Ensemble) -> list[Row]:
    """The rows of comparison.csv, which data/README.md describes."""
    scenario, choices = ensemble.scenario, fair_choices(ensemble)
    choice_of = {name: choices[sweep] for sweep, each in scenario.sweeps.items() for name in each}
    fair = [each for each in OF_A_FAIR_CHOICE if each.applies(scenario)]
    rows, notes = [], []
    for name in scenario.variants:
        row, further = _columns(ensemble, name, measured(ensemble, name))
        forecast = quick_forecasts(ensemble).get(name, {})
        row["predicted_floor_db"] = forecast.get("floor_db")
        row["theory_gap_db"] = forecast.get("gap_db")
        note = _notes(measured(ensemble, name), row | further)
        if scenario.sweeps:
            choice = choice_of.get(name)
            held_out = choice.measured if choice and choice.name == name else {}
            cells = _cells(held_out)
            row["chosen"] = bool(held_out)
            row |= {f"fair_{key}": cells.get(key) for key in keys_of(fair)}
            note += _notes(held_out, row, "fair_")
            note += [f"no fair choice: {choice.reason}"] if choice and choice.reason else []
        rows.append(row | further)
        notes.append("; ".join(note) or None)
    if _is_published(scenario) and not any(notes):
        return rows
    return [row | {"note": note} for row, note in zip(rows, notes, strict=True)]


def fair_rows(ensemble: Ensemble) -> Iterator[Row]:
    """Each `sweep`'s fair choice, measured on the second half of the trials. It may be empty."""
    for sweep, choice in fair_choices(ensemble).items():
        row, further = _columns(ensemble, choice.name, choice.measured)
        note = _notes(choice.measured, row | further)
        note += [f"no fair choice: {choice.reason}"] if choice.reason else []
        yield {"sweep": sweep} | row | further | {"note": "; ".join(note) or None}


def varied_values(ensembles: Sequence[Ensemble], key: str) -> list[Any]:
    """The value of `vary` at each point, as a table's cell can hold it."""
    return [cell((each.scenario.point or {})[key]) for each in ensembles]


def rows_of(
    ensembles: Sequence[Ensemble], key: str | None, rows: Callable[[Ensemble], Iterable[Row]]
) -> list[Row]:
    """Every ensemble's rows, led by its value of any varied key."""
    if key is None:
        return [row for ensemble in ensembles for row in rows(ensemble)]
    points = zip(varied_values(ensembles, key), ensembles, strict=True)
    found = [(value, row) for value, ensemble in points for row in rows(ensemble)]
    columns = dict.fromkeys(column for _, row in found for column in row)
    lead = f"vary_{key}" if key in columns else key
    return [{lead: value} | columns | row for value, row in found]


def cell(value: Any) -> Any:
    """A number or a word as it is, and anything else as a config would spell it."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float | str):
        return value
    return json.dumps(plain(value), default=str).replace('"', "")


def _cells(taken: Measured) -> Row:
    return {k: v for name, each in taken.items() for k, v in BY_NAME[name].cells(each).items()}


def _columns(ensemble: Ensemble, name: str | None, taken: Measured) -> tuple[Row, Row]:
    """Those of every scenario, and those that only some have."""
    scenario, cells = ensemble.scenario, _cells(taken)
    cells |= {"algorithm": name, "baseline": ensemble.baseline}
    cells["diverged_at"] = ensemble.diverged.get(name or "")
    shown = [each for each in BY_NAME.values() if each.applies(scenario)]
    shown = [each for each in shown if each.stage or not _is_published(scenario)]
    further = {key: cells.get(key) for key in keys_of(shown) if key not in COLUMNS}
    for key in ("criterion", "db_reference", "msd_reference"):
        if getattr(scenario, key) != Scenario.model_fields[key].default:
            further[key] = getattr(scenario, key)
    if scenario.labels:
        further["label"] = scenario.labels.get(name or "")
    taken_keys = {*further, *COLUMNS, "chosen", "sweep", "note"}
    for key in scenario.swept_parameters:
        value = dict(scenario.variants[name]).get(key) if name else None
        column = f"sweep_{key}" if key in taken_keys else key
        further[column] = value if np.isscalar(value) else None
    return {key: cells.get(key) for key in COLUMNS}, further


def _notes(taken: Measured, row: Row, prefix: str = "") -> list[str]:
    """The reason for each of the row's cells that was left empty."""
    keys: dict[tuple[str, str], list[str]] = {}
    for name, each in taken.items():
        key = prefix + name
        if isinstance(each, Estimate) and each.reason:
            if key in row and row[key] is None:
                keys.setdefault(("no", each.reason), []).append(key)
            elif each.value is not None and f"{key}_low" in row:
                keys.setdefault(("no interval for", each.reason), []).append(key)
    return [f"{what} {', '.join(names)}: {reason}" for (what, reason), names in keys.items()]


def _is_published(scenario: Scenario) -> bool:
    """The paper's scenarios keep the columns that were published."""
    return scenario.name in PAPER_SCENARIOS and not scenario.point and scenario.criterion == "mse"


class Overlaid(NamedTuple):
    name: str
    iterations: Array
    db: Array
    algorithm: str | None  # the curve of ours that has this name


def overlaid(ensemble: Ensemble) -> Iterator[Overlaid]:
    scenario = ensemble.scenario
    for name, (iterations, db) in (scenario.overlay or {}).items():
        from zaqlms.recordings.curves import pick_name  # slow to import, and seldom needed

        labels = {key: each.label or key for key, each in scenario.algorithms.items()}
        ours = pick_name(name, scenario.algorithms | scenario.variants, labels)
        setting = ours and representative(ensemble, ours)
        algorithm = setting if setting in ensemble.names else None
        order = np.argsort(iterations, kind="stable")
        yield Overlaid(name, np.take(iterations, order), np.take(db, order), algorithm)


def gaps_db(ensemble: Ensemble, curve: Overlaid) -> Array:
    """Each point within the run, minus our curve. In fine windows, no run is too long for it."""
    assert curve.algorithm is not None
    scenario, centres = ensemble.scenario, (ensemble.fine_windows.sum(axis=1) - 1) / 2
    within = (curve.iterations >= 0) & (curve.iterations <= scenario.iterations)
    ours = decibels(ensemble.fine_errors(curve.algorithm, scenario.criterion).mean(axis=0))
    return curve.db[within] - np.interp(curve.iterations[within], centres, ours)
