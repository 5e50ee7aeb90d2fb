"""Write the numbers in the README and the docs from the reference results.

A passage between `<!-- name -->` and `<!-- end -->` belongs to this module.
"""

import re
from pathlib import Path

from zaqlms.report.replication.reference import caveats
from zaqlms.report.replication.verdict import Verdict
from zaqlms.report.studies import all_four, best_rho, draws, readings, run_on, scale, when_to_use
from zaqlms.report.studies.findings import tables
from zaqlms.storage import PathLike, write_text

DOCUMENTS = ("README.md", "docs/replication.md")
_PASSAGE = re.compile(r"<!-- (?!end)(?P<name>\w+) -->\n.*?<!-- end -->", re.DOTALL)


def passages(reference: PathLike) -> dict[str, str]:
    """Put the reference results into words."""
    verdict, rows = Verdict(reference), tables(reference)
    paragraphs = {
        "verdict": [verdict.in_plain_words()],
        "caveats": [caveats(rows["all_four"], rows["readings"])],
        "summary": [verdict.sentences()],
        "claims": [verdict.table()],
        "early": [verdict.early_lag()],
        "curves": [verdict.curves()],
        "settling": [verdict.settling()],
        "readings": [readings.sentences(rows["readings"]), readings.summary(rows["readings"])],
        "readings_check": [readings.check(rows["readings"])],
        "run_on": [run_on.sentences(rows["run_on"])],
        "draws": [draws.sentences(rows["draws"]), draws.summary(rows["draws"])],
        "scale": [scale.in_brief(rows["scale"]), scale.summary(rows["scale"])],
        "scale_check": [scale.check(rows["scale"])],
        "all_four": [all_four.sentences(rows["all_four"], rows["scale_map"])],
        "when_to_use": [when_to_use.sentences(rows["when_to_use"])],
        "best_rho": [best_rho.sentences(rows["best_rho"]), best_rho.summary(rows["best_rho"])],
        "advice": [when_to_use.advice(rows["when_to_use"])],
    }
    return {name: "\n\n".join(texts) for name, texts in paragraphs.items()}


def refreshed(text: str, reference: PathLike) -> str:
    """Rewrite the marked passages of a document."""
    written = passages(reference)
    for match in _PASSAGE.finditer(text):
        if match["name"] not in written:
            raise ValueError(
                f"there is no passage called {match['name']!r}. Use one of: {', '.join(written)}."
            )
    return _PASSAGE.sub(lambda match: _marked(match["name"], written[match["name"]]), text)


def _marked(name: str, passage: str) -> str:
    return f"<!-- {name} -->\n{passage}\n<!-- end -->"


def update_docs(reference: PathLike) -> None:
    """Rewrite the marked passages of `DOCUMENTS`, under the working folder."""
    for document in map(Path, DOCUMENTS):
        write_text(document, refreshed(document.read_text(encoding="utf-8"), reference))
