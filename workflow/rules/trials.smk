# Run all of a scenario's algorithms on each batch of signals.


rule compile_kernel:
    input:
        script=script("compile_kernel"),
        code=code("filters"),
    output:
        touch("data/_kernels/{variant}"),
    log:
        "logs/compile_kernel/{variant}.log",
    conda:
        ENVIRONMENT
    params:
        versions=plan.NUMERIC_VERSIONS,
    shell:
        "python {input.script:q} {wildcards.variant} 2> {log:q}"


# A batch is named by its trials, so one that another config left behind is never mistaken for it.
# Trials go first and hold their signals' share of temp_mb, which bounds the files on disk.
rule run_trials:
    input:
        script=script("run_trials"),
        code=code("trials"),
        own_code=lambda wildcards: plan.own_files(FOLDERS[wildcards.folder]),
        kernels=kernels,
        system="data/{folder}/system.npz",
        signals="data/{folder}/signals/{batch}.bin",
    output:
        "data/{folder}/trials/{batch}.npz",
    log:
        "logs/run_trials/{folder}/{batch}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        temp_mb=temp_mb,
    params:
        settings=settings(TrialSettings),
    shell:
        "python {input.script:q} {params.settings:q} {wildcards.batch} "
        "{input.system:q} {input.signals:q} {output:q} 2> {log:q}"
