# Measure the paper's claims, and write the page that gives the verdict.


# The lowest priority leaves the cores to the trials, and runs this beside the notebooks instead.
rule settle:
    input:
        code=CLAIM_CODE,
        settings=lambda wildcards: local(STAMPS.settling[wildcards.folder]),
        own_code=lambda wildcards: stamps(STAMPS.own_pair[wildcards.folder]),
        system="data/{folder}/system.npz",
    output:
        table=report(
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
    script:
        "../scripts/settle.py"


rule judge_claims:
    input:
        code=CLAIM_CODE,
        ensembles=expand("data/{scenario}/ensemble.npz", scenario=PAPER),
        steady_states=expand("data/{scenario}/steady_state.csv", scenario=PAPER),
    output:
        table=report("reports/claims.csv", caption=caption("claims"), category="Verdict"),
    log:
        "logs/judge_claims/claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/judge_claims.py"


rule replication_notebook:
    input:
        our_notebook("replication"),
        own_files(*PAPER),
        RESULTS,
        "reports/provenance.json",
    output:
        notebook="reports/replication.ipynb",
    log:
        "logs/notebooks/replication.log",
    conda:
        ENVIRONMENT
    params:
        template="replication.ipynb",
        parameters={},
    script:
        "../scripts/execute_notebook.py"
