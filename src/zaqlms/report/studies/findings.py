"""Each study's finding in brief, for the main page."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from zaqlms.report.studies import all_four, draws, readings, run_on, scale, when_to_use
from zaqlms.storage import PathLike, Row, read_csv
from zaqlms.studies.catalogue import STUDIES, STUDY_PAGES

# For each page: the title of its finding, and what words that finding from the page's own table.
_BRIEFS: dict[str, tuple[str, Callable[[list[Row]], str]]] = {
    "readings": ("Other readings", readings.sentences),
    "all_four": ("All four claims at once", all_four.in_brief),
    "scale": ("The unstated scale", scale.in_brief),
    "draws": ("Other draws", draws.sentences),
    "run_on": ("Longer runs", run_on.sentences),
    "when_to_use": ("A larger step size instead", when_to_use.rival),
}


class Finding(NamedTuple):
    """A study's result in Markdown, with a title that links to its page."""

    page: str
    title: str
    text: str


def tables(folder: PathLike, pages: Collection[str] = STUDY_PAGES) -> dict[str, list[Row]]:
    """Read the studies' tables."""
    shown = (name for name, study in STUDIES.items() if study.page in pages)
    return {name: read_csv(Path(folder, "reports", f"{name}.csv")) for name in shown}


def findings(folder: PathLike, pages: Collection[str] = STUDY_PAGES) -> list[Finding]:
    """Put the studies' tables into words."""
    rows = tables(folder, pages)
    return [
        Finding(page, title, brief(rows[page]))
        for page, (title, brief) in _BRIEFS.items()
        if page in pages
    ]
