"""Write the numbers in the README and the docs from the reference results.

A passage between `<!-- name -->` and `<!-- end -->` belongs to this module.
"""

import re
from pathlib import Path

from zaqlms.paper.pages import kappa, longer_run, readings
from zaqlms.paper.pages.findings import findings, tables
from zaqlms.paper.pages.reference import NOT_WRONG
from zaqlms.paper.pages.rows import having
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.report.style import save
from zaqlms.storage import PathLike, write_text

DOCUMENTS = ("README.md", "docs/replication.md")
LONGER_RUN = "figures/longer_run.png"  # which they both show
_PASSAGE = re.compile(r"<!-- (?!end)(?P<name>\w+) -->\n.*?<!-- end -->", re.DOTALL)


def passages(reference: PathLike) -> dict[str, str]:
    """Put the reference results into words."""
    verdict, rows = Verdict(reference), tables(reference)
    return {
        "figures": verdict.figures(),
        "longer_run": longer_run.sentences(verdict),
        "verdict": verdict.in_plain_words(),
        "caveats": f"{readings.in_brief(rows['readings'])} {NOT_WRONG}.",
        "kappa": kappa.sentences(rows["kappa"]),
        "summary": verdict.in_brief(),
        "tests": verdict.tests(),
        "claims": verdict.table(),
        "redrawn": readings.alone(having(rows["readings"], reading="redrawn_colouring")),
        "readings_check": readings.check(rows["readings"]),
        **{each.page: each.text for each in findings(reference)},
    }


def refreshed(text: str, reference: PathLike) -> str:
    """Rewrite the marked passages of a document."""
    written = passages(reference)

    def rewritten(match: re.Match[str]) -> str:
        if (name := match["name"]) not in written:
            raise ValueError(
                f"there is no passage called {name!r}. Use one of: {', '.join(written)}."
            )
        return f"<!-- {name} -->\n{written[name]}\n<!-- end -->"

    return _PASSAGE.sub(rewritten, text)


def update_docs(reference: PathLike) -> None:
    """Rewrite the passages of `DOCUMENTS` and redraw `LONGER_RUN`, in the working folder."""
    for document in map(Path, DOCUMENTS):
        write_text(document, refreshed(document.read_text(encoding="utf-8"), reference))
    save(longer_run.plot(Verdict(reference)), LONGER_RUN)
