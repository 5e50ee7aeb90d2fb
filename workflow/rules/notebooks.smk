# Execute the notebooks, which write the figures, and render them as pages.

EXECUTE = (
    "python {input.script:q} {input.template:q} {params.values:q} {output.notebook:q} 2> {log:q}"
)


# Notebooks run in reports/, so their paths work in Jupyter too.
rule scenario_notebook:
    input:
        **notebook_inputs("scenario"),
        ensemble="data/{scenario}/ensemble.npz",
    output:
        notebook="reports/{scenario}.ipynb",
    log:
        "logs/notebooks/{scenario}.log",
    wildcard_constraints:
        scenario=one_of(set(CONFIG.scenarios) - set(PAPER)),
    conda:
        ENVIRONMENT
    params:
        values=notebook_values(),
    shell:
        EXECUTE


# The paper's scenarios run the same notebook, and also write its figures.
for scenario in PAPER:

    rule:
        name:
            f"{scenario}_notebook"
        input:
            **notebook_inputs("scenario"),
            ensemble=f"data/{scenario}/ensemble.npz",
        output:
            figure_files(*plan.FIGURES[scenario].values()),
            notebook=f"reports/{scenario}.ipynb",
        log:
            f"logs/notebooks/{scenario}.log",
        conda:
            ENVIRONMENT
        params:
            values=notebook_values(scenario=scenario, **plan.FIGURES[scenario]),
        shell:
            EXECUTE


use rule scenario_notebook as replication_notebook with:
    input:
        RESULTS,
        expand("reports/{scenario}.ipynb", scenario=PAPER),
        "reports/provenance.json",
        **notebook_inputs("replication"),
    output:
        notebook="reports/replication.ipynb",
    log:
        "logs/notebooks/replication.log",


use rule scenario_notebook as derivation_notebook with:
    input:
        code("derivation"),
        "data/_kernels/za_qlms",
        **notebook_inputs("derivation"),
    output:
        notebook="reports/derivation.ipynb",
    log:
        "logs/notebooks/derivation.log",


rule render_page:
    input:
        script=script("render_page"),
        code=code("pages"),
        notebook="reports/{page}.ipynb",
    output:
        report(
            "reports/{page}.html",
            caption=caption("page"),
            category="Pages",
            labels={"page": "{page}"},
        ),
    log:
        "logs/render_page/{page}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {input.script:q} {input.notebook:q} {output:q} 2> {log:q}"
