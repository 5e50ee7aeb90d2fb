# Record what made the results, compare them with the reference, and pack them for deposit.

from zaqlms.pipeline.archive import Contents
from zaqlms.pipeline.provenance import describe_run

# The config, the commit, and a digest of every installed package.
RUN = local(STAMPS.of_text("settings", describe_run(CONFIG, ROOT)))
# Our own files, and those of the user's that the config names.
CONTENTS = Contents.of(SESSION, ROOT, internals.rule_files(workflow))
ARCHIVED = local(STAMPS.of_files("archived", CONTENTS.unchanging_files(ROOT)))


rule provenance:
    input:
        code=ALL_CODE,
        run=RUN,
        own_files=own_files(*SCENARIOS),
        results=RESULTS,
    output:
        provenance=report(
            "reports/provenance.json", caption=caption("provenance"), category="Verdict"
        ),
    log:
        "logs/record/provenance.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/provenance.py"


rule verify:
    input:
        code=ALL_CODE,
        tables=[result for result in RESULTS if result.endswith(".csv")],
    log:
        "logs/record/verify.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        reference=ROOT / CONFIG.reference,
        folder=lambda wildcards: FOLDER,
    script:
        "../scripts/verify.py"


use rule verify as verify_studies with:
    input:
        code=ALL_CODE,
        tables=STUDY.tables(),
    log:
        "logs/record/verify_studies.log",


rule archive:
    input:
        code=ALL_CODE,
        sources=ARCHIVED,
        contents=local(STAMPS.of_text("settings", json.dumps(CONTENTS._asdict()))),
        results=[*RESULTS, *PAGE_FILES, "reports/provenance.json"],
        studies=lambda wildcards: [file for page in made_studies() for file in STUDY.files(page)],
    output:
        archive="reports/archive.tar.gz",
    log:
        "logs/record/archive.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/archive.py"


rule packages:
    input:
        code=ALL_CODE,
        provenance="reports/provenance.json",
        notebooks=expand("reports/{page}.ipynb", page=OWN_NOTEBOOKS),  # they use the packages too
    output:
        packages="reports/packages.tar",
    log:
        "logs/record/packages.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/packages.py"
