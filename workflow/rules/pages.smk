# Execute the user's own notebooks, and render each executed notebook as a page.

from zaqlms.pipeline.provenance import made_by
from zaqlms.project import project_root

OWN_NOTEBOOKS = CONFIG.notebook_pages  # each one's file, by the name of its page
# Each notebook, with what it reads. Without `reads`, one of these stamps is new in each run.
OWN_NOTEBOOK_CODE = {
    page: STAMPS.of_users_code([file], [], CONFIG.notebook_reads[page], "pages")
    for page, file in OWN_NOTEBOOKS.items()
}
# What `Results.scenario` reads when a notebook gives it changes.
DEFAULT_CONFIG = [STAMPS.of_files("code", [project_root() / "config" / "config.yaml"])]
NOTEBOOKS = {page: ROOT / "notebooks" / f"{page}.ipynb" for page in STUDY.all_pages} | {
    page: Path(file) for page, file in OWN_NOTEBOOKS.items()
}
MADE_BY = made_by(ROOT)


rule own_notebook:
    input:
        ALL_CODE,
        lambda wildcards: stamps(OWN_NOTEBOOK_CODE[wildcards.page], DEFAULT_CONFIG),
        own_files(*SCENARIOS),
        RESULTS,
        expand("data/{folder}/forecasts.json", folder=plan.shown_folders(CONFIG)),
        "reports/provenance.json",
        usable_studies,
    output:
        notebook="reports/{page}.ipynb",
    log:
        "logs/notebooks/{page}.log",
    wildcard_constraints:
        page=one_of(OWN_NOTEBOOKS),
    conda:
        ENVIRONMENT
    params:
        notebook=lambda wildcards: OWN_NOTEBOOKS[wildcards.page],
    script:
        "../scripts/execute_own_notebook.py"


rule render_page:
    input:
        code=ALL_CODE,
        sources=page_sources,
        notebook="reports/{page}.ipynb",
    output:
        page=report(
            "reports/{page}.html",
            caption=caption("page"),
            category=lambda wildcards: "Verdict" if wildcards.page == "replication" else "Pages",
            labels={"page": "{page}"},
        ),
    log:
        "logs/render_page/{page}.log",
    wildcard_constraints:
        page=one_of(PAGES + STUDY.all_pages),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        own_notebook=lambda wildcards: OWN_NOTEBOOKS.get(wildcards.page),
        menu=menu,
        made_by=MADE_BY,
    script:
        "../scripts/render_page.py"
