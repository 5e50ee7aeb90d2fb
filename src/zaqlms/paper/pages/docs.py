"""Write the numbers in the README and the article from the reference results.

A passage between `<!-- name -->` and `<!-- end -->` belongs to this module.
"""

import re
from pathlib import Path

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import Claim
from zaqlms.paper.pages import Study, all_four, readings
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.paper.pages.wording import above_or_below, result, statement
from zaqlms.paper.studies import STUDIES
from zaqlms.report.formatting import table
from zaqlms.report.style import Figure, save, styled
from zaqlms.storage import PathLike, write_text

DOCUMENTS = ("README.md", "docs/replication.md")
LONGER_RUN = "figures/longer_run.png"
# A passage holds no other mark, so one whose end was lost cannot swallow the text after it.
_PASSAGE = re.compile(r"<!-- (?!end )(\w+) -->\n(?:(?!<!--).)*(<!-- end -->)?", re.DOTALL)


def passages(reference: Path) -> dict[str, str]:
    """Each study's finding is under its name."""
    studies = {name: Study(reference, name) for name in STUDIES}
    text, strong = Verdict(reference).text, studies["all_four"]
    lines = (
        [statement(claim), *(_plainly(claim, estimate) for estimate in both)]
        for claim, both in all_four.estimates(strong.rows, reference).items()
    )
    return {name: study.text["finding"] for name, study in studies.items()} | {
        **{name: text[name] for name in ("headline", "tests", "longer_run")},
        "two_scales": table(["The paper's claim", "Our default reading", "Strong input"], lines),
        "beside_default": strong.text["beside_default"],
        "readings_check": readings.agreement(studies["readings"].rows),
    }


def _plainly(claim: Claim, estimate: Estimate) -> str:
    if (value := estimate.value) is None:
        return result(claim, estimate)
    size = f"{value:.2f}×" if claim.test == "faster" else above_or_below(value)
    answers = {"holds": "yes", "fails": "**no**", "undecided": "**undecided**"}
    return f"{answers[claim.judge(estimate)]}: {size}"


def refreshed(text: str, reference: PathLike) -> str:
    """Rewrite the marked passages of a document."""
    written = passages(Path(reference))

    def rewritten(match: re.Match[str]) -> str:
        name, end = match.groups()
        if name not in written:
            raise ValueError(f"there is no passage {name!r}. Use one of: {', '.join(written)}.")
        if not end:
            raise ValueError(f"the passage {name!r} has no end. Put <!-- end --> after it.")
        return f"<!-- {name} -->\n{written[name]}\n{end}"

    return _PASSAGE.sub(rewritten, text)


@styled
def update_docs(reference: PathLike) -> None:
    """Rewrite the passages of `DOCUMENTS` and redraw `LONGER_RUN`, in the working folder."""
    texts = {name: refreshed(Path(name).read_text("utf-8"), reference) for name in DOCUMENTS}
    for name, text in texts.items():
        write_text(name, text)
    figure = Figure(figsize=(5.2, 3.0))
    Verdict(reference).plot_longer_run(figure.subplots())
    save(figure, LONGER_RUN)
