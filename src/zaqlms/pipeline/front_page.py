"""Describe an archive: in its README for people, and as an RO-Crate for machines."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.paper.pages.stated import changes, parameters
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.paper.studies import STUDY_PAGES
from zaqlms.pipeline.users_part import FOLDER, UsersPart
from zaqlms.report.formatting import escape, listed

MAIN_PAGE = "results/reports/replication.html"
SPECIFICATION = "https://w3id.org/ro/crate/1.1"
MIT = "https://spdx.org/licenses/MIT"
SNAKEMAKE = "https://w3id.org/workflowhub/workflow-ro-crate#snakemake"
PAPER = "https://doi.org/10.1109/CSNDSP.2014.6923898"
PAPER_TITLE = (
    "A Zero-attracting Quaternion-valued Least Mean Square Algorithm for Sparse System "
    "Identification"
)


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


def crate(provenance: dict[str, Any], files: Mapping[str, bytes]) -> str:
    """It names no author, and no licence for what a user brought: only the depositor knows them."""
    given = ["config/config.yaml", *(name for name in files if name.startswith(f"{FOLDER}/"))]
    results = [name for name in files if name.startswith("results/")]
    parts = ["README.md", *given, *results]
    own = own_scenarios(provenance)
    repeats_paper = len(own) < len(provenance["config"]["scenarios"])
    has_own_work = bool(own or provenance["own_files"] or provenance["config"]["notebooks"])
    graph = [
        _entity(
            "ro-crate-metadata.json",
            "CreativeWork",
            about=_link("./"),
            conformsTo=_link(SPECIFICATION),
        ),
        _entity(
            "./",
            "Dataset",
            name=title(provenance),
            description="The results of a run of zaqlms, with the code and settings to repeat it.",
            datePublished=provenance["created"],
            license="See the deposit's record. zaqlms is MIT." if has_own_work else _link(MIT),
            mainEntity=_link("Snakefile"),
            mentions=_link("#run"),
            hasPart=_links(["Snakefile", *parts]),
            **({"citation": _link(PAPER)} if repeats_paper else {}),
        ),
        _entity(
            "Snakefile",
            ["File", "SoftwareSourceCode", "ComputationalWorkflow"],
            name="zaqlms",
            version=provenance["packages"]["zaqlms"],
            programmingLanguage=_link(SNAKEMAKE),
            license=_link(MIT),
            citation=_link(PAPER),
        ),
        _entity(
            "#run",
            "CreateAction",
            name="The run that made results/",
            endTime=provenance["created"],
            instrument=_link("Snakefile"),
            object=_links(given),
            result=_links(results),
        ),
        _entity(PAPER, "ScholarlyArticle", name=PAPER_TITLE, datePublished="2014"),
        _entity(
            SNAKEMAKE,
            "ComputerLanguage",
            name="Snakemake",
            url=_link("https://snakemake.readthedocs.io"),
            version=provenance["snakemake"],
        ),
        _entity(MIT, "CreativeWork", name="MIT License"),
        *(_entity(quote(n), "File", name=n, contentSize=str(len(files[n]))) for n in parts),
    ]
    return json.dumps({"@context": f"{SPECIFICATION}/context", "@graph": graph}, indent=1) + "\n"


def _entity(identifier: str, kind: str | list[str], **properties: Any) -> dict[str, Any]:
    return {"@id": identifier, "@type": kind, **properties}


def _link(identifier: str) -> dict[str, str]:
    return {"@id": identifier}


def _links(names: Iterable[str]) -> list[dict[str, str]]:
    return [_link(quote(name)) for name in names]
