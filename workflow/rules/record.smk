# Record what made the results, compare them with the reference, and pack them for deposit.

import os

from zaqlms.pipeline.record.provenance import describe_run
from zaqlms.project import archive_sources

TABLES = [result for result in RESULTS if result.endswith(".csv")]

# The run itself rewrites figures, and a job fails if a stamped file changes.
ARCHIVED = [file for name, file in archive_sources(ROOT).items() if not name.startswith("figures/")]
# The config files that the user gave. Those of an importing workflow are not ours to archive.
GIVEN = [
    file
    for file in internals.config_files(workflow)
    if file.resolve() != DEFAULTS.resolve() and not internals.is_module(workflow)
]


rule provenance:
    input:
        code=code("provenance"),
        own_files=[file for files in OWN_FILES.values() for file in files],
        results=RESULTS,
    output:
        report("reports/provenance.json", caption=caption("provenance"), category="Verdict"),
    log:
        "logs/provenance.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        run=lambda wildcards: argument(
            describe_run(CONFIG.as_json(), ROOT, RESULTS, STUDIES_FINGERPRINT)
        ),
    shell:
        script("provenance", "{params.run:q} {output:q}")


rule verify:
    input:
        code=code("verify"),
        tables=TABLES,
    log:
        "logs/verify.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        folders=lambda wildcards: [CONFIG.reference, FOLDER],
        tables=TABLES,
    shell:
        script("verify", "{params.folders:q} {params.tables:q}")


use rule verify as verify_studies with:
    input:
        code=code("verify"),
        tables=STUDY.tables(),
    log:
        "logs/verify_studies.log",
    params:
        folders=lambda wildcards: [CONFIG.reference, FOLDER],
        tables=STUDY.tables(),


rule archive:
    input:
        code=code("archive"),
        sources=local(stamp("archived", ARCHIVED + GIVEN, ROOT)),
        notebooks=list(OWN_NOTEBOOK_CODE.values()),
        results=RESULTS + PAGES + ["reports/provenance.json"],
        studies=made_studies() if PAPER else [],
    output:
        "reports/archive.tar.gz",
    log:
        "logs/archive.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=lambda wildcards: json.dumps([os.path.relpath(file) for file in GIVEN]),
        notebooks=lambda wildcards: json.dumps(
            [file for page in OWN_NOTEBOOKS for file in plan.notebook_files(CONFIG, page)]
        ),
    shell:
        script(
            "archive",
            "{params.given:q} {params.notebooks:q} {output:q} {input.results:q} {input.studies:q}",
        )


rule packages:
    input:
        code=code("packages"),
        provenance="reports/provenance.json",
    output:
        "reports/packages.tar",
    log:
        "logs/packages.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        script("packages", "{input.provenance:q} {output:q}")
