"""What the stored studies found, for a main page whose own studies are not made or not current."""

from pathlib import Path

from zaqlms.project import project_root
from zaqlms.report.studies import all_four, readings
from zaqlms.storage import PathLike, Row, read_csv

NOT_WRONG = "This verdict does not show that the authors are wrong"


def in_brief(reference: PathLike | None = None) -> str:
    """Cite the stored studies, and say that they are not from this run."""
    folder = project_root() / "reference" if reference is None else Path(reference)
    tables = [folder / "reports/all_four.csv", folder / "reports/readings.csv"]
    if not all(table.is_file() for table in tables):
        return (
            f"**{NOT_WRONG}.** The stored studies cannot be cited: `reference/` lacks their tables."
        )
    best_point, other_readings = map(read_csv, tables)
    return (
        f"**{NOT_WRONG}.** The two findings below are from the stored reference (the project's "
        "`reference/` folder, made with the default settings), not from this run.\n\n"
        f"- **Other readings.** {readings.in_brief(other_readings)}\n"
        f"- **Another scale.** {all_four.at_best(best_point)}"
    )


def caveats(best_point: list[Row], other_readings: list[Row]) -> str:
    """How far the verdict depends on our assumptions, from `all_four` and `readings`."""
    return f"{readings.in_brief(other_readings)}\n\n{NOT_WRONG}. {all_four.at_best(best_point)}"
