"""Each study's finding in brief, for the main page."""

from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from zaqlms.paper.studies.catalogue import STUDIES, STUDY_PAGES
from zaqlms.storage import PathLike, Row, read_csv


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
    """One for each page, in the catalogue's order."""
    rows = tables(folder, pages)
    shown = [page for page in STUDY_PAGES if page in pages]
    modules = {page: import_module(f"zaqlms.paper.pages.{page}") for page in shown}
    return [Finding(p, STUDIES[p].title, modules[p].in_brief(rows[p])) for p in shown]
