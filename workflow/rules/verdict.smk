# Measure the paper's claims, and write the page that gives the verdict.

from zaqlms.paper.settling import endless
from zaqlms.project import project_root


# The lowest priority leaves the cores to the trials, and runs this beside the notebooks instead.
rule settle:
    input:
        code=code("settle"),
        own_code=own_code,
        system="data/{folder}/system.npz",
    output:
        report(
            "data/{folder}/steady_state.csv",
            caption=caption("steady_state"),
            category="Tables",
            labels={"scenario": "{folder}", "table": "steady state"},
        ),
    log:
        "logs/settle/{folder}.log",
    wildcard_constraints:
        folder=one_of(PAPER),
    priority: -1
    conda:
        ENVIRONMENT
    params:
        settings=lambda wildcards: argument(endless(SCENARIOS[wildcards.folder]).model_dump_json()),
        limit=CONFIG.settling_limit,
    shell:
        script("settle", "{params.settings:q} {params.limit} {input.system:q} {output:q}")


rule judge_claims:
    input:
        code=code("judge_claims"),
        ensembles=expand("data/{scenario}/ensemble.npz", scenario=PAPER),
        steady_states=expand("data/{scenario}/steady_state.csv", scenario=PAPER),
    output:
        report("reports/claims.csv", caption=caption("claims"), category="Verdict"),
    log:
        "logs/judge_claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        scenarios=lambda wildcards: [argument(SCENARIOS[name].model_dump_json()) for name in PAPER],
        limit=CONFIG.settling_limit,
    shell:
        script("judge_claims", "{output:q} {params.limit} {params.scenarios:q}")


rule replication_notebook:
    input:
        RESULTS,
        expand("reports/{scenario}.ipynb", scenario=PAPER),
        "reports/provenance.json",
        [FINDINGS] if RUNS_STUDIES or HAS_FINDINGS else [],
        code=notebook_code("replication", *project_root().glob("reference/reports/*.csv")),
    output:
        notebook="reports/replication.ipynb",
    log:
        "logs/notebooks/replication.log",
    conda:
        ENVIRONMENT
    params:
        values=notebook_values(),
    shell:
        notebook_command("replication")
