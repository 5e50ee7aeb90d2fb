# Run all of a scenario's algorithms on each batch of signals.


rule compile_kernel:
    input:
        code=code("compile_kernel"),
        own_code=own_code,
    output:
        touch("data/_kernels/{folder}"),
    log:
        "logs/compile_kernel/{folder}.log",
    conda:
        ENVIRONMENT
    resources:
        # Only to be checked. As one of the params, a change of it would rerun the trials.
        criterion=lambda wildcards: SCENARIOS[wildcards.folder].criterion,
    params:
        settings=settings(TrialSettings),
    shell:
        script("compile_kernel", "{params.settings:q} {resources.criterion}")


# A batch is named by its trials, so one that another config left behind is never mistaken for it.
# Trials go first, so each signal file is used and deleted before its core makes another.
rule run_trials:
    input:
        code=code("run_trials"),
        own_code=own_code,
        kernels="data/_kernels/{folder}",
        system="data/{folder}/system.npz",
        signals=lambda wildcards: plan.signal_files(SCENARIOS[wildcards.folder], wildcards.batch),
    output:
        "data/{folder}/trials/{batch}.npz",
    log:
        "logs/run_trials/{folder}/{batch}.log",
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        temp_mb=temp_mb,
    params:
        settings=settings(TrialSettings),
    shell:
        script(
            "run_trials",
            "{params.settings:q} {wildcards.batch} {input.system:q} {output:q} {input.signals:q}",
        )
