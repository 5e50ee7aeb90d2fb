"""A scenario's comparison, as tables."""

from collections.abc import Mapping, Sequence

from zaqlms.analysis import measures
from zaqlms.analysis.comparison import fair_rows, measured_rows
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import BY_NAME, RECOVERY, SPEED_UP, TOTAL_SPEED_UP, Column
from zaqlms.analysis.sweeps import representative
from zaqlms.errors import suggest
from zaqlms.experiment.settings import Scenario
from zaqlms.report.formatting import Table, estimated, label, label_in, measure_name, whole
from zaqlms.storage import Row

Names = Sequence[str] | None  # of rows or of columns; None leaves the choice to us


def results(rows: list[Row], columns: Names = None, among: Sequence[str] = ()) -> Table:
    """The table of results, from the rows of comparison.csv, which may be some `among` others."""
    if columns is None:
        left = [row for row in rows if row.get("diverged_at") is None]
        changes = {row.get(RECOVERY.name) is not None for row in left} or {RECOVERY.name in rows[0]}
        usual = [measures.ITERATIONS, *_speeds(changes)]
        usual += measures.USUAL[rows[0].get("criterion") or "mse"]
        has_taps = any(row.get(measures.END_MSD.name) is not None for row in rows)
        columns = [each.name for each in usual if has_taps or each.needs != "taps"]
    names, labels = [str(row["algorithm"]) for row in rows], labels_in(rows)
    return _table("Algorithm", [label(n, labels, among or names) for n in names], rows, columns)


def fair_columns(ensembles: Sequence[Ensemble]) -> list[str]:
    """Those that a table of these ensembles' fair choices has, unless the user chooses."""
    speeds = _speeds({each.scenario.change_at is not None for each in ensembles})
    others = [each for each in measures.OF_A_FAIR_CHOICE if each not in (SPEED_UP, TOTAL_SPEED_UP)]
    has_taps = all(each.has_weight_error for each in ensembles)
    return [each.name for each in (*speeds, *others) if has_taps or each.needs != "taps"]


def _speeds(changes: set[bool]) -> list[Column]:
    """`changes` says whether the system changes in each row. Under `vary` it may in only some."""
    return [SPEED_UP] * (False in changes) + [RECOVERY, TOTAL_SPEED_UP] * (True in changes)


def fair(ensemble: Ensemble, rows: Names = None, columns: Names = None) -> Table:
    """Each sweep's chosen setting, as measured on the runs that did not choose it."""
    scenario, columns = ensemble.scenario, columns or fair_columns([ensemble])
    if not scenario.sweeps:
        raise ValueError("there are no fair choices, as nothing is swept. Give a filter a sweep.")
    choices = fair_rows(ensemble)
    if rows is not None:
        wanted = _settings(ensemble, rows)
        by_setting = {representative(ensemble, each["sweep"]): each for each in choices}
        choices = [by_setting[name] for name in wanted if name in by_setting]
    names = [
        label_in(scenario, each["algorithm"] or each["sweep"])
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
    columns = chosen_columns([ensemble], columns)
    if kind == "comparison":
        return results(chosen_rows(ensemble, rows), columns, list(ensemble.scenario.variants))
    if kind != "fair":
        raise ValueError(f"there is no table {kind!r}. {suggest(kind, ['comparison', 'fair'])}")
    return fair(ensemble, choice(ensemble.scenario, rows, "rows"), columns)


def chosen_columns(ensembles: Sequence[Ensemble], columns: Names) -> Names:
    """The caller's choice, or else the scenario's. Some of these ensembles must have each."""
    scenario = max((each.scenario for each in ensembles), key=lambda each: each.change_at or 0)
    columns = choice(scenario, columns, "columns")
    for mistake in measures.table_mistakes(scenario, columns):
        raise ValueError(mistake.removeprefix("table.columns: "))
    return columns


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
    lines = []
    for name, row in zip(names, rows, strict=True):
        cells = [_cell(row, BY_NAME[column]) for column in columns]
        if (at := row.get("diverged_at")) is not None:
            cells[0] = f"diverged at {whole(at)}"
        lines.append([name, *cells])
    kinds = {kind: measure_name(kind, rows[0] if rows else {}) for kind in ("mse", "msd")}
    return Table([heading, *(BY_NAME[name].heading.format(**kinds) for name in columns)], lines)


def _cell(row: Row, column: Column) -> str:
    word = row.get(column.name)
    return word if isinstance(word, str) else estimated(column.of(row), column.form)
