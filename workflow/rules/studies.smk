# The studies: how far the paper's conclusions depend on what its text leaves out.
# `STUDIES` says what each needs. All keep their signals in memory.

from zaqlms.paper.studies import STUDIES


# Most have many short cases, so each job takes several.
rule study_part:
    input:
        code=STUDY_CODE,
        settings=study_settings,
        own_files=own_pair,
    output:
        table="data/_studies/{study}/{folder}/{part}.csv",
    log:
        "logs/study_part/{study}/{folder}/{part}.log",
    wildcard_constraints:
        study=one_of(name for name in STUDY.names if STUDIES[name].parts),
        part=r"\d+",
    conda:
        ENVIRONMENT
    script:
        "../scripts/study.py"


rule study_with_curves:
    input:
        code=STUDY_CODE,
        settings=study_settings,
        own_files=own_pair,
        tables=lambda wildcards: STUDY.given_tables(wildcards.study),
    output:
        table="data/_studies/{study}/{folder}/table.csv",
        ensemble="data/_studies/{study}/{folder}/ensemble.npz",
    log:
        "logs/study_with_curves/{study}/{folder}.log",
    wildcard_constraints:
        study=one_of(name for name in STUDY.names if not STUDIES[name].parts),
    conda:
        ENVIRONMENT
    script:
        "../scripts/study.py"


rule study_table:
    input:
        code=TRIAL_CODE,
        parts=lambda wildcards: STUDY.parts(wildcards.study),
    output:
        table=report(
            "reports/{study}.csv",
            caption=caption("study_table"),
            category="Studies",
            labels={"figure": "{study}", "format": "csv"},
        ),
    log:
        "logs/study_table/{study}.log",
    wildcard_constraints:
        study=one_of(STUDY.names),
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/join_tables.py"


for page in STUDY.pages:

    rule:
        name:
            f"{page}_notebook"
        input:
            our_notebook(page),
            replaced([page]),
            STUDY.page_inputs(page),
        output:
            figure_files([page], "Studies", "study_figure"),
            notebook=f"reports/{page}.ipynb",
        log:
            f"logs/notebooks/{page}.log",
        conda:
            ENVIRONMENT
        params:
            template=f"{page}.ipynb",
            parameters={"figure": page},
            caption=STUDIES[page].caption,
        script:
            "../scripts/execute_notebook.py"


rule derivation_notebook:
    input:
        our_notebook("derivation"),
    output:
        notebook="reports/derivation.ipynb",
    log:
        "logs/notebooks/derivation.log",
    conda:
        ENVIRONMENT
    params:
        template="derivation.ipynb",
        parameters={},
    script:
        "../scripts/execute_notebook.py"


if "studies" in STUDY.all_pages:

    rule studies_notebook:
        input:
            our_notebook("studies"),
            [STUDY.page_inputs(page) for page in STUDY.pages],
        output:
            notebook="reports/studies.ipynb",
        log:
            "logs/notebooks/studies.log",
        conda:
            ENVIRONMENT
        params:
            template="studies.ipynb",
            parameters={"studies": STUDY.pages},
        script:
            "../scripts/execute_notebook.py"
