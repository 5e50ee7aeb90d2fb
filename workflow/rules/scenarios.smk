# Join a scenario's batches into ensemble curves, and execute its notebook, which writes its figures.


rule aggregate:
    input:
        code=code("aggregate"),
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
        forecasts="data/{folder}/forecasts.json",
    log:
        "logs/aggregate/{folder}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        scenario=settings(Scenario),
    shell:
        script("aggregate", "{params.scenario:q} {output:q} {input.system:q} {input.batches:q}")


# A user's scenario also gets figures and tables for a paper.
rule own_figure:
    input:
        code=code("own_figure"),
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
    shell:
        script("own_figure", "{input.ensemble:q} {wildcards.kind} {output:q}")


rule own_table:
    input:
        code=code("own_table"),
        ensemble="data/{scenario}/ensemble.npz",
    output:
        "data/{scenario}/{kind}.tex",
    log:
        "logs/own_table/{scenario}_{kind}.log",
    wildcard_constraints:
        scenario=one_of(CONFIG.scenarios),
        kind="comparison|fair",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        script("own_table", "{input.ensemble:q} {wildcards.kind} {output:q}")


rule recorded:
    input:
        code=code("recorded"),
        ensemble="data/{folder}/ensemble.npz",
    output:
        "data/{folder}/recorded.csv",
    log:
        "logs/recorded/{folder}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        script("recorded", "{input.ensemble:q} {output:q}")


# Each value of `vary` is a folder of its own, made by the same rules as any scenario's.
rule vary:
    input:
        code=code("vary"),
        points=points,
    output:
        report(
            "data/{scenario}/vary.csv",
            caption=caption("vary"),
            category="Tables",
            labels={"scenario": "{scenario}", "table": "vary"},
        ),
        "data/{scenario}/vary.tex",
        vary_figure("mse"),
        vary_figure("msd"),
    log:
        "logs/vary/{scenario}.log",
    wildcard_constraints:
        scenario=one_of(name for name, each in CONFIG.scenarios.items() if each.vary),
    conda:
        ENVIRONMENT
    params:
        order=points,  # Snakemake does not mind the order of the inputs
    shell:
        script("vary", "{output:q} {input.points:q}")


rule scenario_notebook:
    input:
        code=notebook_code("scenario"),
        ensemble="data/{scenario}/ensemble.npz",
        forecasts="data/{scenario}/forecasts.json",
        points=points,
    output:
        notebook="reports/{scenario}.ipynb",
    log:
        "logs/notebooks/{scenario}.log",
    wildcard_constraints:
        scenario=one_of(set(CONFIG.scenarios) - set(PAPER)),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        values=notebook_values(),
    shell:
        notebook_command("scenario")


# The paper's scenarios run the same notebook, and also write its figures.
for scenario in PAPER:

    rule:
        name:
            f"{scenario}_notebook"
        input:
            code=notebook_code("scenario"),
            ensemble=f"data/{scenario}/ensemble.npz",
            forecasts=f"data/{scenario}/forecasts.json",
            points=plan.point_files(SCENARIOS[scenario]),
        output:
            figure_files(*plan.FIGURES[scenario].values()),
            notebook=f"reports/{scenario}.ipynb",
        log:
            f"logs/notebooks/{scenario}.log",
        priority: 1
        conda:
            ENVIRONMENT
        params:
            values=notebook_values(scenario=scenario, **plan.FIGURES[scenario]),
        shell:
            notebook_command("scenario")
