# Replicate Jiang, Liu and Li (2014): snakemake --cores 8

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

ROOT = Path(str(workflow.current_basedir))
sys.path.insert(0, str(ROOT / "src"))  # a clone runs its own copy of zaqlms, installed or not

try:
    from zaqlms.pipeline.session import Session, check_project
except ModuleNotFoundError as error:
    raise WorkflowError(
        f"This Snakemake's Python lacks {error.name}, which it needs to check the config, also "
        "with --sdm conda. Use `make`, or run this in the project's folder: pip install ."
    ) from None

check_project(ROOT)


configfile: ROOT / "config" / "config.yaml"


report: "workflow/captions/workflow.rst"


SESSION = Session(workflow, config, ROOT)


include: "workflow/rules/common.smk"
include: "workflow/rules/trials.smk"
include: "workflow/rules/scenarios.smk"
include: "workflow/rules/verdict.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/pages.smk"
include: "workflow/rules/record.smk"


SESSION.save_stamps()


# The first rule outside an include, and so the default target, unless an importer has its own.
rule all:
    input:
        RESULTS,
        PAGE_FILES,
        "reports/provenance.json",


rule studies:
    input:
        [STUDY.files(page) for page in STUDY.all_pages],
        PAGE_FILES,  # which their pages link to


onstart:
    SESSION.on_start()


onsuccess:
    SESSION.on_success()


onerror:
    SESSION.on_error()
