# The studies: how far the paper's conclusions depend on what its text leaves out.
# src/zaqlms/studies/catalogue.py says what each needs. All keep their signals in memory.


# Most have many short cases, so each job takes several.
rule study_part:
    input:
        code=lambda wildcards: STUDY_CODE[wildcards.study],
        own_files=own_files,
    output:
        table="data/_studies/{study}/{folder}/{part}.csv",
    log:
        "logs/study_part/{study}/{folder}/{part}.log",
    wildcard_constraints:
        study=one_of(name for name in STUDY.names if STUDIES[name].parts),
        part=r"\d+",
    conda:
        ENVIRONMENT
    params:
        job=study_job,
    shell:
        script("study", "{params.job:q} {output.table:q}")


rule study_with_curves:
    input:
        code=lambda wildcards: STUDY_CODE[wildcards.study],
        own_files=own_files,
        tables=lambda wildcards: STUDY.given_tables(wildcards.study),
    output:
        table="data/_studies/{study}/{folder}/table.csv",
        curves="data/_studies/{study}/{folder}/ensemble.npz",
    log:
        "logs/study_with_curves/{study}/{folder}.log",
    wildcard_constraints:
        study=one_of(name for name in STUDY.names if not STUDIES[name].parts),
    conda:
        ENVIRONMENT
    params:
        job=study_job,
    shell:
        script("study", "{params.job:q} {output.table:q} {input.tables:q}")


rule study_table:
    input:
        code=code("join_tables"),
        parts=lambda wildcards: list(STUDY.parts(wildcards.study)),
    output:
        report(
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
    params:
        parts_made_with=lambda wildcards: json.dumps(list(STUDY.parts(wildcards.study).values())),
        made_with=lambda wildcards: STUDY.table_made_with(wildcards.study),
    shell:
        script(
            "join_tables",
            "{params.parts_made_with:q} {params.made_with} {output:q} {input.parts:q}",
        )


for page in STUDY.pages:

    rule:
        name:
            f"{page}_notebook"
        input:
            STUDY.page_inputs(page),
            code=notebook_code(page),
        output:
            [study_figure(page, kind) for kind in ("png", "pdf")],
            notebook=f"reports/{page}.ipynb",
        log:
            f"logs/notebooks/{page}.log",
        conda:
            ENVIRONMENT
        params:
            page=page,  # `shell` is evaluated when the job runs, after this loop has ended
            caption=STUDIES[page].caption,
            values=notebook_values(figure=page),
        shell:
            notebook_command("{params.page}")


rule derivation_notebook:
    input:
        code=notebook_code("derivation"),
    output:
        notebook="reports/derivation.ipynb",
    log:
        "logs/notebooks/derivation.log",
    conda:
        ENVIRONMENT
    params:
        values=notebook_values(),
    shell:
        notebook_command("derivation")


# Without this rule, earlier findings are a plain file, so that the main page starts no study.
if RUNS_STUDIES:

    rule study_findings:
        input:
            STUDY.tables(),
            code=FINDINGS_CODE,
        output:
            FINDINGS,
        log:
            "logs/study_findings.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            folder=lambda wildcards: FOLDER,
            tables=lambda wildcards: json.dumps({n: STUDY.table_made_with(n) for n in STUDY.names}),
            fingerprint=STUDIES_FINGERPRINT,
            pages=STUDY.pages,
        shell:
            script(
                "study_findings",
                "{params.folder:q} {params.tables:q} {params.fingerprint} {output:q} {params.pages}",
            )
