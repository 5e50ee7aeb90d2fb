"""Describe an archive for machines, as an RO-Crate (https://w3id.org/ro/crate/1.1)."""

import json
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote

from zaqlms.pipeline.front_page import own_scenarios, title
from zaqlms.pipeline.users_part import FOLDER

SPECIFICATION = "https://w3id.org/ro/crate/1.1"
MIT = "https://spdx.org/licenses/MIT"
SNAKEMAKE = "https://w3id.org/workflowhub/workflow-ro-crate#snakemake"
PAPER = "https://doi.org/10.1109/CSNDSP.2014.6923898"
PAPER_TITLE = (
    "A Zero-attracting Quaternion-valued Least Mean Square Algorithm for Sparse System "
    "Identification"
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
