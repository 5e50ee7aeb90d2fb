"""An archive's README: what was run, where it is, and how to check it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.paper.pages.stated import changes, parameters
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.paper.studies import STUDY_PAGES
from zaqlms.pipeline.users_part import UsersPart
from zaqlms.report.formatting import escape, listed

MAIN_PAGE = "results/reports/replication.html"


def own_scenarios(provenance: dict[str, Any]) -> list[str]:
    """Only the paper's are run on to their steady state."""
    names, results = provenance["config"]["scenarios"], provenance["checksums"]
    return [name for name in names if f"data/{name}/steady_state.csv" not in results]


def title(provenance: dict[str, Any]) -> str:
    if own := own_scenarios(provenance):
        return f"A comparison of adaptive filters: {listed(own)}"
    return "A replication of the zero-attracting quaternion LMS filter"


def front_page(
    provenance: dict[str, Any], folder: Path, files: Mapping[str, bytes], experiment: UsersPart
) -> str:
    """`folder` holds the run's results, and `files` is what the archive holds."""
    ensembles = {
        name: Ensemble.load(folder / "data" / name / "ensemble.npz")
        for name in provenance["config"]["scenarios"]
    }
    own = {name: parameters(ensembles.pop(name)) for name in own_scenarios(provenance)}
    listed_notebooks = provenance["config"]["notebooks"]
    notebooks = [Path(n if isinstance(n, str) else n["notebook"]).stem for n in listed_notebooks]
    studies = [
        page for page in ("studies", *STUDY_PAGES, "derivation") if page not in (*own, *notebooks)
    ]
    source = Path(__file__).with_suffix(".md.jinja").read_text("utf-8")
    template = jinja2.Template(
        source, trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    return template.render(
        provenance,
        title=title(provenance),
        own=own,
        paper=list(ensembles),
        changes=changes(*ensembles.values()),
        verdict=Verdict(folder).in_brief() if MAIN_PAGE in files else None,
        studies=[page for page in studies if f"results/reports/{page}.html" in files],
        notebooks=notebooks,
        files=files,
        experiment=experiment,
        link=lambda name: f"[{escape(name)}]({quote(name)})",
        escape=escape,
    )
