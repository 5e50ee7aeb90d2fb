# Join a scenario's batches into ensemble curves, and execute its notebook, which writes its figures.


rule aggregate:
    input:
        code=ANALYSIS_CODE,
        settings=settings(Scenario),
        own_code=own_code,
        system="data/{folder}/system.npz",
        batches=lambda wildcards: plan.batches(CONFIG, wildcards.folder),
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
        forecasts="data/{folder}/forecasts.json",
    log:
        "logs/aggregate/{folder}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/aggregate.py"


# A user's scenario also gets figures and tables for a paper.
rule own_figure:
    input:
        code=ALL_CODE,
        ensemble="data/{scenario}/ensemble.npz",
    output:
        png=report(
            "figures/{scenario}_{kind}.png",
            caption=caption("own_figure"),
            category="Figures",
            labels={"figure": "{scenario}_{kind}", "format": "png"},
        ),
        pdf="figures/{scenario}_{kind}.pdf",
    log:
        "logs/own_figure/{scenario}_{kind}.log",
    wildcard_constraints:
        scenario=one_of(CONFIG.scenarios),
        kind=r"mse|msd|tradeoff|(ms[ed]_against|recorded)_\w+",
    conda:
        ENVIRONMENT
    script:
        "../scripts/own_figure.py"


rule own_table:
    input:
        code=ALL_CODE,
        ensemble="data/{scenario}/ensemble.npz",
    output:
        latex="data/{scenario}/{kind}.tex",
    log:
        "logs/own_table/{scenario}_{kind}.log",
    wildcard_constraints:
        scenario=one_of(CONFIG.scenarios),
        kind="comparison|fair",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/own_table.py"


rule recorded:
    input:
        code=ANALYSIS_CODE,
        ensemble="data/{folder}/ensemble.npz",
    output:
        table="data/{folder}/recorded.csv",
    log:
        "logs/recorded/{folder}.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/recorded.py"


# Each value of `vary` is a folder of its own, made by the same rules as any scenario's.
rule vary:
    input:
        code=ALL_CODE,
        settings=settings(Scenario),  # with the order of the values
        points=lambda wildcards: plan.points(SCENARIOS[wildcards.folder]),
    output:
        table=report(
            "data/{folder}/vary.csv",
            caption=caption("vary"),
            category="Tables",
            labels={"scenario": "{folder}", "table": "vary"},
        ),
        latex="data/{folder}/vary.tex",
        mse=figure_files(["{folder}_mse_vary"], "Figures", "vary"),
        msd=figure_files(["{folder}_msd_vary"], "Figures", "vary"),
    log:
        "logs/vary/{folder}.log",
    wildcard_constraints:
        folder=one_of(name for name, each in CONFIG.scenarios.items() if each.vary),
    conda:
        ENVIRONMENT
    script:
        "../scripts/vary.py"


# All scenarios run the same notebook. For the paper's, it also writes Figures 1–3.
for name, scenario in CONFIG.scenarios.items():
    figures = plan.FIGURES[name] if name in PAPER else {}

    rule:
        name:
            f"{name}_notebook" if name in PAPER else f"notebook_for_{name}"
        input:
            our_notebook("scenario", name),
            replaced(figures.values()),
            own_files(name, *scenario.point_folders),
            expand(
                "data/{folder}/{file}",
                folder=[name, *scenario.point_folders],
                file=["ensemble.npz", "forecasts.json"],
            ),
        output:
            figure_files(figures.values(), "Figures"),
            notebook=f"reports/{name}.ipynb",
        log:
            f"logs/notebooks/{name}.log",
        priority: 1
        conda:
            ENVIRONMENT
        params:
            template="scenario.ipynb",
            parameters={"scenario": name, **figures},
        script:
            "../scripts/execute_notebook.py"
