"""What the stored studies found, for a main page whose own studies are not made or not current.

The default run imports this module, so it must not import matplotlib.
"""

from pathlib import Path

from zaqlms.analysis.claims import CLAIMS
from zaqlms.project import project_root
from zaqlms.report.formatting.text import number
from zaqlms.report.studies import readings
from zaqlms.report.studies.rows import claims_reproduced, having
from zaqlms.report.studies.wording import COUNTS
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
    power, size = (number(best_point[0][key], ".2g") for key in ("input_power", "tap_size"))
    return (
        f"**{NOT_WRONG}.** The two findings below are from the stored reference (the project's "
        "`reference/` folder, made with the default settings), not from this run.\n\n"
        f"- **Another scale.** When we search for the input power and tap size that best suit the "
        f"claims, {_how_many(best_point)} reproduced: at a power of {power}, with taps of "
        f"size {size}.\n"
        f"- **Other readings.** {readings.what_survives(other_readings)}"
    )


def caveats(best_point: list[Row], other_readings: list[Row]) -> str:
    """How far the verdict depends on our assumptions, in three sentences."""
    return (
        f"{NOT_WRONG}: the paper does not give its input power or the size of its taps, and a "
        f"search found a scale for these at which {_how_many(best_point)} reproduced. "
        f"{readings.what_survives(other_readings)}"
    )


def _how_many(best_point: list[Row]) -> str:
    count = claims_reproduced(having(best_point, draw=0))
    if count == len(CLAIMS):
        return "all four claims are"
    return f"{COUNTS[count]} of the four claims {'are' if count > 1 else 'is'}"
