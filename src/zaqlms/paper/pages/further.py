"""What the main page says of the others: links, and the studies' findings once they are made."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from zaqlms.paper.pages import kappa
from zaqlms.paper.pages.reference import NOT_WRONG, STORED, in_brief, stored
from zaqlms.paper.studies.catalogue import FINDINGS
from zaqlms.report.folders import NotebookError
from zaqlms.report.formatting import listed, named
from zaqlms.storage import PathLike, Row, checksum, write_text

_NOT_MADE = (
    "The studies have not been made with the present settings and code. Run `make studies`, or "
    "`zaqlms reproduce DIR studies`, and their findings will appear here."
)


def save_findings(
    path: PathLike,
    findings: Iterable[tuple[str, str, str]],
    fingerprint: str,
    tables: dict[str, list[Row]] | None = None,
) -> None:
    """Each is a page, a title and a text. `fingerprint` names their settings and code.

    `tables` are those of the figure against κ, which must be as current as the findings.
    """
    record = {"fingerprint": fingerprint, "findings": list(findings), "tables": tables}
    write_text(path, json.dumps(record) + "\n")


def _current(folder: PathLike) -> dict[str, Any]:
    """The saved findings, if they were made with the settings and code of the run in `folder`."""
    file = Path(folder, FINDINGS)
    record = json.loads(file.read_bytes()) if file.exists() else {}
    wanted = _provenance(folder).get("studies_fingerprint")
    return record if wanted is not None and record.get("fingerprint") == wanted else {}


def kappa_table(folder: PathLike, name: str) -> list[Row]:
    """That of the study `readings` or `kappa`: the run's own, or else the stored reference's."""
    own = _current(folder).get("tables")
    return own[name] if own else stored(name)


def about_kappa(folder: PathLike) -> str:
    """What the figure against κ shows. Empty if there is nothing to draw it from."""
    if not (rows := kappa_table(folder, "kappa")) or not kappa_table(folder, "readings"):
        return ""
    return kappa.sentences(rows) + ("" if _current(folder).get("tables") else f" {STORED}")


def how_far_it_holds(folder: PathLike) -> str:
    """The studies' findings if they are current, or else what the stored reference found."""
    if not (record := _current(folder)):
        return f"{in_brief()}\n\n{_NOT_MADE}"
    lines = [f"- **[{title}]({page}.html).** {text}" for page, title, text in record["findings"]]
    derivation = "- **[The derivation](derivation.html).** A check of the paper's calculus."
    opening = f"**{NOT_WRONG}.** The studies show how far it reaches:\n"
    return "\n".join([opening, *lines, derivation])


studies = how_far_it_holds  # its name in the released notebooks


def scenario_links(folder: PathLike) -> str:
    """A sentence that links to each scenario's page."""
    names = _provenance(folder)["config"]["scenarios"]
    links = (f"[{named(name)}]({quote(name)}.html)" for name in names)
    return f"Each scenario has a page of its own: {listed(links)}."


def require_one_run(folder: PathLike) -> None:
    """Check the results against the checksums in their provenance."""
    for result, recorded in _provenance(folder)["checksums"].items():
        file = Path(folder, result)
        if file.suffix in (".npz", ".csv") and not (file.exists() and checksum(file) == recorded):
            raise NotebookError(
                f"{result} is not from the same run as the other results. "
                "Run the workflow's default target, as with `make`, and then this notebook."
            )


def _provenance(folder: PathLike) -> dict[str, Any]:
    return json.loads(Path(folder, "reports/provenance.json").read_bytes())
