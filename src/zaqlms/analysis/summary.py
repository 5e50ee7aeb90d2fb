"""Each algorithm of an ensemble against the baseline, and against the theory."""

from typing import NamedTuple

from zaqlms.analysis.ensemble import Ensemble, once_per_ensemble
from zaqlms.analysis.estimate import Estimate
from zaqlms.analysis.predictions import forecasts
from zaqlms.analysis.statistics import MARGIN_DB, Statistics
from zaqlms.analysis.sweeps import fair_choices, featured
from zaqlms.storage import Row

MARGINS_DB = (20.0, 15.0, 10.0, MARGIN_DB, 3.0, 2.0, 1.0)


def _with_intervals(*names: str) -> list[str]:
    return [column for name in names for column in Estimate(None).columns(name)]


COLUMNS = [
    *("algorithm", "baseline", "iterations", "end_db", "settled", "drift_db"),
    *("predicted_floor_db", "theory_gap_db", *_with_intervals("speed_up", "difference_db")),
    *("end_msd_db", *_with_intervals("msd_difference_db"), "diverged_at"),
]
FAIR = _with_intervals("speed_up", "difference_db", "msd_difference_db")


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
    measured, choices = _measurements(ensemble).rows, fair_choices(ensemble)
    chosen = {choice["algorithm"]: choice for choice in choices.values() if choice}
    rows = []
    for name in ensemble.scenario.variants:
        row: Row = dict.fromkeys(COLUMNS) | {"algorithm": name, "baseline": ensemble.baseline}
        row |= measured.get(name) or {"iterations": "diverged"}
        row["diverged_at"] = ensemble.diverged.get(name)
        if choices:
            row["chosen"] = name in chosen
            row |= {f"fair_{key}": chosen.get(name, {}).get(key) for key in FAIR}
        rows.append(row)
    return rows


def speeds_by_level(ensemble: Ensemble) -> dict[str, list[Row]]:
    """For each featured algorithm, its `iterations` and `speed_up` at each of `MARGINS_DB`."""
    return _measurements(ensemble).levels


class _Measurements(NamedTuple):
    rows: dict[str, Row]  # for each algorithm that did not diverge
    levels: dict[str, list[Row]]  # see `speeds_by_level`


@once_per_ensemble
def _measurements(ensemble: Ensemble) -> _Measurements:
    """All that needs the bootstrap."""
    statistics, baseline, shown = Statistics(ensemble), ensemble.baseline, featured(ensemble)

    def speed(name: str, margin: float = MARGIN_DB) -> Row:
        unknown = "reached at once" if statistics.reaches(name, margin) else "not reached"
        row = {"iterations": statistics.iterations(name, margin).value or unknown}
        if name == baseline:
            return row
        return row | statistics.speed_up(name, baseline, margin).columns("speed_up")

    rows, levels = {}, {}
    for name in ensemble.names:
        rows[name] = speed(name) | {
            "end_db": statistics.end_level(name).value,
            "settled": statistics.settled(name),
            "drift_db": statistics.drift(name).value,
            "end_msd_db": statistics.end_level(name, "msd").value,
        }
        if name != baseline:
            rows[name] |= statistics.against(name, baseline)
        if name in shown:
            levels[name] = [speed(name, margin) for margin in MARGINS_DB]
    return _Measurements(rows, levels)
