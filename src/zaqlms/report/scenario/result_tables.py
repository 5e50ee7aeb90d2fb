"""A scenario's comparison, as tables."""

from collections.abc import Mapping, Sequence

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.estimate import Estimate
from zaqlms.analysis.summary import fair_rows, measured_rows
from zaqlms.analysis.sweeps import representative
from zaqlms.errors import suggest
from zaqlms.experiment.settings import Scenario
from zaqlms.report.formatting.labels import label
from zaqlms.report.formatting.tables import Table
from zaqlms.report.formatting.text import CHANGE, LEVEL, RATIO, estimated, whole
from zaqlms.storage import Row

Names = Sequence[str] | None  # of rows or of columns; None leaves the choice to us

# The heading and the format of each column that a table can show.
_COLUMNS = {
    "iterations": ("Iterations to converge", ",.0f"),
    "speed_up": ("Speed-up", RATIO),
    "recovery": ("Iterations to recover", ",.0f"),
    "recovery_speed_up": ("Speed-up in recovery", RATIO),
    "total_iterations": ("Iterations for both", ",.0f"),
    "total_speed_up": ("Speed-up for both", RATIO),
    "end_db": ("Final MSE (dB)", LEVEL),
    "difference_db": ("MSE difference (dB)", CHANGE),
    "end_msd_db": ("Final MSD (dB)", LEVEL),
    "msd_difference_db": ("MSD difference (dB)", "+" + LEVEL),
    "settled": ("Flat", ""),
    "msd_settled": ("Flat MSD", ""),
}
_OF_WEIGHT_ERROR = ("end_msd_db", "msd_difference_db", "msd_settled")


def results(rows: list[Row], columns: Names = None) -> Table:
    """The table of results, from the rows of comparison.csv."""
    if columns is None:
        columns = ["iterations", "speed_up"]
        if "recovery" in rows[0]:
            columns[1:] = ["recovery", "total_speed_up"]
        if rows[0].get("criterion") == "msd":
            columns += ["end_msd_db", "msd_difference_db", "difference_db", "msd_settled"]
        else:
            columns += ["end_db", "difference_db", "end_msd_db", "msd_difference_db", "settled"]
        if all(row.get("end_msd_db") is None for row in rows):
            columns = [column for column in columns if column not in _OF_WEIGHT_ERROR]
    labels = labels_in(rows)
    return _table("Algorithm", [label(str(r["algorithm"]), labels) for r in rows], rows, columns)


def fair(ensemble: Ensemble, rows: Names = None, columns: Names = None) -> Table:
    """Each sweep's chosen setting, as measured on the runs that did not choose it."""
    scenario = ensemble.scenario
    if columns is None:
        columns = ["recovery", "total_speed_up"] if scenario.change_at else ["speed_up"]
        columns += ["difference_db", *(["msd_difference_db"] if ensemble.has_weight_error else [])]
    choices = fair_rows(ensemble)
    if rows is not None:
        wanted = _settings(ensemble, rows)
        by_setting = {representative(ensemble, each["sweep"]): each for each in choices}
        choices = [by_setting[name] for name in wanted if name in by_setting]
    names = [
        label(each["algorithm"] or each["sweep"], scenario.labels)
        + ("" if each["algorithm"] else ": none qualifies")
        for each in choices
    ]
    return _table("Fastest setting", names, choices, columns)


def chosen_rows(ensemble: Ensemble, rows: Names = None) -> list[Row]:
    """Those of `measured_rows` that the caller named, or else the scenario's `table`, or all."""
    measured = {row["algorithm"]: row for row in measured_rows(ensemble)}
    rows = choice(ensemble.scenario, rows, "rows")
    return [measured[name] for name in (measured if rows is None else _settings(ensemble, rows))]


def for_paper(ensemble: Ensemble, kind: str, rows: Names = None, columns: Names = None) -> Table:
    """The table "comparison" or "fair", cut to the caller's choice or else to the scenario's."""
    columns = choice(ensemble.scenario, columns, "columns")
    if kind == "comparison":
        return results(chosen_rows(ensemble, rows), columns)
    if kind != "fair":
        raise ValueError(f"there is no table {kind!r}. {suggest(kind, ['comparison', 'fair'])}")
    if not ensemble.scenario.sweeps:
        raise ValueError("there are no fair choices, as nothing is swept. Give a filter a sweep.")
    return fair(ensemble, choice(ensemble.scenario, rows, "rows"), columns)


def labels_in(rows: list[Row]) -> Mapping[str, str]:
    return {str(row["algorithm"]): str(row["label"]) for row in rows if row.get("label")}


def choice(scenario: Scenario, given: Names, key: str) -> Names:
    """The "rows" or "columns" that were given, or else those of the scenario's `table`."""
    if given is None:
        return getattr(scenario.table, key, None)
    if isinstance(given, str) or not len(given):
        raise ValueError(f"{key} must be a list of one name or more, not {given!r}")
    return given


def _settings(ensemble: Ensemble, names: Sequence[str]) -> list[str]:
    """A sweep's name stands for the setting that is drawn."""
    known = ensemble.scenario.algorithms | ensemble.scenario.variants
    for name in names:
        if name not in known:
            raise ValueError(f"there is no algorithm {name!r}. {suggest(name, known)}")
    return [representative(ensemble, name) for name in names]


def _table(heading: str, names: list[str], rows: list[Row], columns: Sequence[str]) -> Table:
    known = [key for key in _COLUMNS if not rows or key in rows[0] or key in _OF_WEIGHT_ERROR]
    for column in columns:
        if column not in known:
            raise ValueError(f"there is no column {column!r}. Choose from: {', '.join(known)}.")
    lines = []
    for name, row in zip(names, rows, strict=True):
        cells = [_cell(row, column) for column in columns]
        if (at := row.get("diverged_at")) is not None:
            cells[0] = f"diverged at {whole(at)}"
        lines.append([name, *cells])
    return Table([heading, *(_COLUMNS[column][0] for column in columns)], lines)


def _cell(row: Row, column: str) -> str:
    if isinstance(word := row.get(column), str):
        return word
    return estimated(Estimate.from_columns(row, column), _COLUMNS[column][1])
