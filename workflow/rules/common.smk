"""The checked config, the names of the results, and what the other rule files share."""

import json
import re
import sys
from pathlib import Path

from zaqlms.experiment.settings import SignalSettings, SystemSettings, TrialSettings
from zaqlms.pipeline import plan
from zaqlms.pipeline.plan import code
from zaqlms.pipeline.start import start

ROOT = Path(workflow.basedir)
PYTHON = sys.executable
ENVIRONMENT = str(ROOT / "environment.yml")

CONFIG = start(workflow)
FOLDERS = plan.folders(CONFIG)  # each folder under data/, and the scenario that fills it
PAPER = list(CONFIG.paper_scenarios)
RESULTS = plan.results(CONFIG)
PAGES = plan.pages(CONFIG)


def one_of(names):
    return "|".join(map(re.escape, sorted(names))) or "(?!)"


wildcard_constraints:
    folder=one_of(FOLDERS),
    batch=r"\d+-\d+",


def script(name):
    return ROOT / "workflow" / "scripts" / f"{name}.py"


def caption(name):
    return str(ROOT / "workflow" / "captions" / f"{name}.rst")


def settings(layer):
    """Hand a job just the settings that it depends on, so that no other change reruns it."""
    return lambda wildcards: FOLDERS[wildcards.folder].layer(layer).model_dump_json()


def kernels(wildcards):
    return plan.kernels(FOLDERS[wildcards.folder])


def temp_mb(wildcards):
    return plan.temp_mb(FOLDERS[wildcards.folder], wildcards.batch)
