"""The results of `vary`: final levels against the varied key, as tables and sentences."""

from zaqlms.analysis.comparison import Point, Variation, against_varied
from zaqlms.analysis.ensemble import Measure
from zaqlms.errors import suggest
from zaqlms.report import levels
from zaqlms.report import tables as result_tables
from zaqlms.report.formatting import (
    LEVEL,
    Table,
    escape,
    label_in,
    listed,
    measure_name,
    number,
    numbers,
    quantity,
    setting,
)
from zaqlms.report.tables import Names

NOT_FLAT, SLOWER = "†", "‡"
LOWEST_RULE = (
    "If an algorithm has several settings at one point, it stands at the lowest that converges no "
    "later than the baseline or, if all are slower, at the lowest. Only then are the trials "
    "halved: the first half makes that choice, and the second measures every algorithm."
)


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

    def entry(name: str, point: Point) -> str:
        if point.level is None:
            return "diverged"
        marks = NOT_FLAT * point.is_moving + SLOWER * point.is_slower
        swept = setting(point.setting, scenario.variants) if name in scenario.sweeps else ""
        return marks + number(point.level.value, LEVEL) + (f" ({swept})" if swept else "")

    scenario, lines = variation.scenario, against_varied(variation, measure)
    header = [quantity(variation.key), *(label_in(scenario, name) for name in lines)]
    columns = ([entry(name, point) for point in line] for name, line in lines.items())
    return Table(header, list(map(list, zip(numbers(variation.values), *columns, strict=True))))


def results(variation: Variation, rows: Names = None, columns: Names = None) -> Table:
    """The table of results of every point."""
    chosen = variation.rows(lambda ensemble: result_tables.chosen_rows(ensemble, rows))
    columns = result_tables.chosen_columns(variation.ensembles, columns)
    table = result_tables.results(chosen, columns, list(variation.scenario.variants))
    return _led_by(variation, [next(iter(row.values())) for row in chosen], table)


def fair(variation: Variation, rows: Names = None, columns: Names = None) -> Table:
    """The fair choices of every point."""
    points, rows = variation.ensembles, result_tables.choice(variation.scenario, rows, "rows")
    columns = result_tables.chosen_columns(points, columns) or result_tables.fair_columns(points)
    tables = [result_tables.fair(each, rows, columns) for each in points]
    values = [v for v, table in zip(variation.values, tables, strict=True) for _ in table.rows]
    lines = [row for table in tables for row in table.rows]
    return _led_by(variation, values, Table(tables[0].header, lines))


def cautions(variation: Variation) -> list[str]:
    """Each caution once, with the points at which it applies."""
    places: dict[str, list[str]] = {}
    for value, ensemble in zip(numbers(variation.values), variation.ensembles, strict=True):
        for caution in levels.cautions(ensemble):
            places.setdefault(caution, []).append(value)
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
        text += f" {LOWEST_RULE} A ring, or {SLOWER}, marks a setting that is slower."
    return "\n\n".join([text, *(f"**Caution.** {escape(each)}" for each in cautions(variation))])


def tables(variation: Variation) -> str:
    """Markdown that follows those figures."""
    scenario = variation.scenario
    parts = [f"The final {measure_name(scenario.criterion, scenario)}, in dB:"]
    parts += [final_levels(variation, scenario.criterion).markdown()]
    if unswept := [name for name in scenario.algorithms if name not in scenario.sweeps]:
        parts += [
            "Each algorithm without a sweep, on all the trials:",
            results(variation, unswept).markdown(),
        ]
    if scenario.sweeps:
        parts += ["The fair choices, measured on the trials that did not choose them:"]
        parts += [fair(variation).markdown()]
    return "\n\n".join(parts)


def _led_by(variation: Variation, values: list, table: Table) -> Table:
    rows = [[value, *row] for value, row in zip(numbers(values), table.rows, strict=True)]
    return Table([quantity(variation.key), *table.header], rows, names=2)
