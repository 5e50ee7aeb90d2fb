# Execute the user's own notebooks, and render each executed notebook as a page.

from zaqlms.pipeline.record.pages import made_by

MADE_BY = made_by(ROOT)
OWN_NOTEBOOKS = CONFIG.notebook_pages
OWN_NOTEBOOK_CODE = {
    page: local(stamp("own_notebook", sources(SCRIPTS / "execute_own_notebook.py", file), ROOT))
    for page, file in OWN_NOTEBOOKS.items()
}
TITLED = {page: NOTEBOOKS / f"{page}.ipynb" for page in STUDY_PAGES} | OWN_NOTEBOOKS
TITLES = {page: plan.short_title(file) for page, file in TITLED.items()}


rule own_notebook:
    input:
        RESULTS,
        "reports/provenance.json",
        [FINDINGS] if RUNS_STUDIES or HAS_FINDINGS else [],
        code=lambda wildcards: OWN_NOTEBOOK_CODE[wildcards.page],
        # These are not stamped, as the notebook may be what writes them.
        files=lambda wildcards: list(map(local, plan.notebook_files(CONFIG, wildcards.page))),
    output:
        "reports/{page}.ipynb",
    log:
        "logs/notebooks/{page}.log",
    wildcard_constraints:
        page=one_of(OWN_NOTEBOOKS),
    conda:
        ENVIRONMENT
    params:
        notebook=lambda wildcards: OWN_NOTEBOOKS[wildcards.page],
    shell:
        script("execute_own_notebook", "{params.notebook:q} {output:q}")


rule render_page:
    input:
        code=code("render_page"),
        notebook="reports/{page}.ipynb",
    output:
        report(
            "reports/{page}.html",
            caption=caption("page"),
            category=lambda wildcards: "Verdict" if wildcards.page == "replication" else "Pages",
            labels={"page": "{page}"},
        ),
    log:
        "logs/render_page/{page}.log",
    wildcard_constraints:
        page=one_of([*CONFIG.scenarios, "replication", *STUDY_PAGES, *OWN_NOTEBOOKS]),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        pages=linked_pages,
        made_by=MADE_BY,
        titles=lambda wildcards: json.dumps(TITLES),
    shell:
        script(
            "render_page",
            "{input.notebook:q} {output:q} {params.pages:q} {params.made_by:q} {params.titles:q}",
        )
