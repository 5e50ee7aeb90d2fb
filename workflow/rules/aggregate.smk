# Join the batches into ensemble curves, and measure the paper's claims on them.


rule aggregate:
    input:
        script=script("aggregate"),
        code=code("statistics"),
        system="data/{folder}/system.npz",
        batches=lambda wildcards: plan.batch_files(CONFIG, wildcards.folder),
    output:
        ensemble="data/{folder}/ensemble.npz",
        curves=report(
            "data/{folder}/learning_curves.csv",
            caption=caption("learning_curves"),
            category="Tables",
            labels={"scenario": "{folder}", "table": "learning curves"},
        ),
        comparison=report(
            "data/{folder}/comparison.csv",
            caption=caption("comparison"),
            category="Tables",
            labels={"scenario": "{folder}", "table": "comparison"},
        ),
    log:
        "logs/aggregate/{folder}.log",
    conda:
        ENVIRONMENT
    params:
        scenario=lambda wildcards: FOLDERS[wildcards.folder].model_dump_json(),
    shell:
        "python {input.script:q} {params.scenario:q} {output:q} "
        "{input.system:q} {input.batches:q} 2> {log:q}"


rule judge_claims:
    input:
        script=script("judge_claims"),
        code=code("claims"),
        ensembles=expand("data/{scenario}/ensemble.npz", scenario=PAPER),
    output:
        report("reports/claims.csv", caption=caption("claims"), category="Verdict"),
    log:
        "logs/judge_claims.log",
    conda:
        ENVIRONMENT
    shell:
        "python {input.script:q} {output:q} {input.ensembles:q} 2> {log:q}"
