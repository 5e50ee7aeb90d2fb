# Draw each scenario's system, generate its input a batch at a time, and run its algorithms on that.


rule draw_system:
    input:
        code=TRIAL_CODE,
        settings=settings(SystemSettings),
        own_taps=own_taps,
    output:
        system="data/{folder}/system.npz",
    log:
        "logs/draw_system/{folder}.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/draw_system.py"


# This fills the cache of machine code, so that the trials do not all compile at once.
rule compile_kernel:
    input:
        code=TRIAL_CODE,
        settings=settings(TrialSettings),
        own_code=own_code,
    output:
        marker="data/_kernels/{folder}",
    log:
        "logs/compile_kernel/{folder}.log",
    conda:
        ENVIRONMENT
    resources:
        # Only to be checked. As one of the params, a change of it would rerun the trials.
        criterion=lambda wildcards: SCENARIOS[wildcards.folder].criterion,
    script:
        "../scripts/compile_kernel.py"


rule generate_signals:
    input:
        code=TRIAL_CODE,
        settings=settings(InputSettings),
        system="data/{folder}/system.npz",
        kernels="data/_kernels/{folder}",  # so that signals do not pile up during compiling
    output:
        signals=temp("data/{folder}/signals/{batch}.bin"),
    log:
        "logs/generate_signals/{folder}/{batch}.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/generate_signals.py"


# A batch is named by its trials, so one that another config left behind is never mistaken for it.
# Trials go first, so each signal file is used and deleted before its core makes another.
rule run_trials:
    input:
        code=TRIAL_CODE,
        settings=settings(TrialSettings),
        own_code=own_code,
        kernels="data/_kernels/{folder}",
        system="data/{folder}/system.npz",
        signals=branch(
            lambda wildcards: SCENARIOS[wildcards.folder].signals is None,
            then="data/{folder}/signals/{batch}.bin",
        ),
    output:
        trials="data/{folder}/trials/{batch}.npz",
    log:
        "logs/run_trials/{folder}/{batch}.log",
    priority: 2
    conda:
        ENVIRONMENT
    script:
        "../scripts/run_trials.py"
