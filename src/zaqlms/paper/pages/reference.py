"""What the stored studies found, for a main page whose own studies are not made or not current."""

from pathlib import Path

from zaqlms.paper.pages import all_four, readings
from zaqlms.project import project_root
from zaqlms.storage import PathLike, Row, read_csv

NOT_WRONG = "This verdict does not show that the authors are wrong"
STORED = (
    "These results are from the stored reference, with the default settings, not from this run."
)


def stored(name: str, reference: PathLike | None = None) -> list[Row]:
    """A study's table, or no rows if the reference lacks it."""
    folder = project_root() / "reference" if reference is None else Path(reference)
    table = folder / "reports" / f"{name}.csv"
    return read_csv(table) if table.is_file() else []


def in_brief(reference: PathLike | None = None) -> str:
    """Cite the stored readings, and say that they are not from this run."""
    if not (rows := stored("readings", reference)):
        return f"**{NOT_WRONG}.** The stored studies cannot be cited: `reference/` lacks them."
    return f"**{NOT_WRONG}.** {readings.in_brief(rows)} {STORED}"


def caveats(best_point: list[Row], other_readings: list[Row]) -> str:
    """The findings of `readings` and `all_four`. Released, though now unused."""
    return f"{readings.in_brief(other_readings)}\n\n{NOT_WRONG}. {all_four.in_brief(best_point)}"
