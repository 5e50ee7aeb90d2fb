"""The results of `vary`: final levels against the varied key, as tables and sentences."""

from zaqlms.analysis.ensemble import Measure
from zaqlms.analysis.summary import FINAL_COLUMN, FLAT_COLUMN
from zaqlms.analysis.variation import Variation
from zaqlms.errors import suggest
from zaqlms.report.formatting.labels import label, quantity
from zaqlms.report.formatting.tables import Table
from zaqlms.report.formatting.text import LEVEL, escape, listed, number
from zaqlms.report.scenario import levels, result_tables
from zaqlms.report.scenario.result_tables import Names
from zaqlms.storage import Row

NOT_FLAT = "†"


def for_paper(variation: Variation, kind: str, rows: Names = None, columns: Names = None) -> Table:
    """As `result_tables.for_paper`, for every point. "mse" and "msd" give `final_levels`."""
    kinds = ["comparison", "fair", "mse", "msd"]
    if kind not in kinds:
        raise ValueError(f"there is no table {kind!r}. {suggest(kind, kinds)}")
    if kind in ("comparison", "fair"):
        return (fair if kind == "fair" else results)(variation, rows, columns)
    if rows is not None or columns is not None:
        raise ValueError(
            f"the table {kind!r} shows every value and algorithm: drop rows and columns"
        )
    return final_levels(variation, "mse" if kind == "mse" else "msd")


def final_levels(variation: Variation, measure: Measure) -> Table:
    """The figure's numbers: a row for each value, and a column for each algorithm."""

    def entry(row: Row) -> str:
        if row["diverged_at"] is not None:
            return "diverged"
        mark = NOT_FLAT if row[FLAT_COLUMN[measure]] == "no" else ""
        setting = f" ({swept(row)})" if swept(row) else ""
        return mark + number(row[FINAL_COLUMN[measure]], LEVEL) + setting

    lines = variation.lines()
    header = [quantity(variation.key), *(label(name, variation.scenario.labels) for name in lines)]
    points = zip(variation.values, *lines.values(), strict=True)
    return Table(header, [[shown(value), *map(entry, rows)] for value, *rows in points])


def results(variation: Variation, rows: Names = None, columns: Names = None) -> Table:
    """The table of results of every point."""
    chosen = variation.rows(lambda ensemble: result_tables.chosen_rows(ensemble, rows))
    columns = result_tables.choice(variation.scenario, columns, "columns")
    table = result_tables.results(chosen, columns)
    return _led_by(variation, [next(iter(row.values())) for row in chosen], table)


def fair(variation: Variation, rows: Names = None, columns: Names = None) -> Table:
    """The fair choices of every point."""
    tables = [result_tables.for_paper(each, "fair", rows, columns) for each in variation.ensembles]
    values = [v for v, table in zip(variation.values, tables, strict=True) for _ in table.rows]
    lines = [row for table in tables for row in table.rows]
    return _led_by(variation, values, Table(tables[0].header, lines))


def cautions(variation: Variation) -> list[str]:
    """Each caution once, with the points at which it applies."""
    places: dict[str, list[str]] = {}
    for value, ensemble in zip(variation.values, variation.ensembles, strict=True):
        for caution in levels.cautions(ensemble):
            places.setdefault(caution, []).append(shown(value))
    return [f"At {variation.key} = {listed(at)}: {text}" for text, at in places.items()]


def overview(variation: Variation) -> str:
    """Markdown that heads the figures on the scenario's page."""
    text = (
        f"## Against {escape(variation.key)}\n\nThe whole comparison is repeated for each value, "
        "with the same seed. Each point is the mean over the last tenth of the run, with its 95% "
        f"interval. An open marker, or {NOT_FLAT} in the table, is a curve that is not yet flat, "
        "and so not at its steady state."
    )
    if variation.scenario.sweeps:
        text += (
            " A sweep is tuned afresh at each point. It is shown at its fair choice there or, if "
            "it has none, at the setting that ends lowest."
        )
    return "\n\n".join([text, *(f"**Caution.** {escape(each)}" for each in cautions(variation))])


def tables(variation: Variation) -> str:
    """Markdown that follows those figures."""
    scenario = variation.scenario
    parts = [f"The final {scenario.criterion.upper()}, in dB:"]
    parts += [final_levels(variation, scenario.criterion).markdown(), "At each point:"]
    parts += [results(variation, list(scenario.algorithms)).markdown()]
    if scenario.sweeps:
        parts += ["The fair choices, measured on the trials that did not choose them:"]
        parts += [fair(variation).markdown()]
    return "\n\n".join(parts)


def swept(row: Row) -> str:
    """The values that a sweep has in this row, such as `μ = 0.02`. Empty without a sweep."""
    return label(str(row["algorithm"])).partition(", ")[2]


def shown(value: object) -> str:
    return number(value, ".12g") if type(value) in (int, float) else str(value)


def _led_by(variation: Variation, values: list, table: Table) -> Table:
    rows = [[shown(value), *row] for value, row in zip(values, table.rows, strict=True)]
    return Table([quantity(variation.key), *table.header], rows, names=2)
