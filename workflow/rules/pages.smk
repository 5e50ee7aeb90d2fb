# Render each executed notebook as a page.

from zaqlms.pipeline.record.pages import made_by

MADE_BY = made_by(ROOT)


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
        page=one_of([*CONFIG.scenarios, "replication", *STUDY_PAGES]),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        pages=linked_pages,
        made_by=MADE_BY,
    shell:
        script("render_page", "{input.notebook:q} {output:q} {params.pages:q} {params.made_by:q}")
