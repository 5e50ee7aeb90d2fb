"""Each algorithm of an ensemble against the baseline, and against the theory."""

import numpy as np

from zaqlms.analysis import measures
from zaqlms.analysis.ensemble import Ensemble, once_per_ensemble
from zaqlms.analysis.measures import MEASURES, OF_A_FAIR_CHOICE, keys_of
from zaqlms.analysis.predictions import forecasts
from zaqlms.analysis.statistics import MARGIN_DB, Statistics
from zaqlms.analysis.sweeps import fair_choices, featured
from zaqlms.experiment.settings import PAPER_SCENARIOS, Scenario
from zaqlms.storage import Row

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
