# Replicate Jiang, Liu and Li (2014): snakemake --cores 8

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

ROOT = Path(str(workflow.current_basedir))
DEFAULTS = ROOT / "config" / "config.yaml"
sys.path.insert(0, str(ROOT / "src"))  # a clone runs its own copy of zaqlms, installed or not

try:
    from zaqlms.pipeline.session.hooks import Hooks
    from zaqlms.pipeline.session.start import check_project, start
except ModuleNotFoundError as error:
    raise WorkflowError(
        f"This Snakemake's Python lacks {error.name}, which it needs to check the config, also "
        "with --sdm conda. Use `make`, or run this in the project's folder: pip install ."
    ) from None

check_project(ROOT)


configfile: DEFAULTS


report: "workflow/captions/workflow.rst"


CONFIG = start(workflow, config, DEFAULTS)
HOOKS = Hooks(workflow)


include: "workflow/rules/common.smk"
include: "workflow/rules/study_inputs.smk"
include: "workflow/rules/signals.smk"
include: "workflow/rules/trials.smk"
include: "workflow/rules/scenarios.smk"
include: "workflow/rules/verdict.smk"
include: "workflow/rules/pages.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/record.smk"


# The first rule outside an include, and so the default target, unless an importer has its own.
rule all:
    input:
        RESULTS,
        PAGES,
        "reports/provenance.json",


rule studies:
    input:
        [STUDY.files(page) for page in STUDY_PAGES],
        PAGES if HAS_MAIN_PAGE else [],  # it shows their findings, and links to the rest


onstart:
    HOOKS.on_start()


onsuccess:
    HOOKS.on_success()


onerror:
    HOOKS.on_error()
