"""Functions that earlier releases had in `zaqlms.studies`, on top of today's studies.

The first release's measurements judged steady states on runs of a fixed length. These run until the
filters have settled, as the workflow now does, and return the same columns or more.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import Trials
from zaqlms.storage import Row
from zaqlms.studies import run_on
from zaqlms.studies.cases import Case, describe, pair
from zaqlms.studies.catalogue import STUDIES
from zaqlms.studies.parts import measure_cases
from zaqlms.studies.settings import StudySettings

CASES_PER_JOB = 7
RIVAL = "rival"


def unrun(scenario: Scenario) -> Ensemble:
    """A scenario and its system, with no trials."""
    scenario = scenario.changed(initial_weights="zero", change_at=None, db_reference="output")
    return Ensemble(scenario, draw_system(scenario), Trials(*np.empty((3, 0))))


def long_run(scenario: Scenario, studies: StudySettings) -> Scenario:
    """The scenario of the study `run_on`."""
    return pair(scenario, runs=studies.runs, iterations=studies.run_on_iterations)


def parts(study: str, scenarios: Mapping[str, Scenario], studies: StudySettings) -> dict[str, str]:
    """A study's cases as JSON, shared out among jobs. The first job is named as its scenario."""
    jobs = {}
    for name, scenario in scenarios.items():
        listed = [
            ({"scenario": name} | labels, case.model_dump())
            for labels, case in _cases(study, scenario, studies)
        ]
        for job, first in enumerate(range(0, len(listed), CASES_PER_JOB)):
            share = listed[first : first + CASES_PER_JOB]
            jobs[f"{name}-{job}" if job else name] = json.dumps(share)
    return jobs


def _cases(study: str, scenario: Scenario, studies: StudySettings) -> list[Case]:
    if study == "run_on":
        return [({}, long_run(scenario, studies))]
    keys = {key: getattr(studies, key) for key in STUDIES[study].keys}
    module = import_module(f"zaqlms.studies.{study}")
    return list(module.cases(pair(scenario, runs=studies.runs), **keys))


def measure_part(study: str, scenario: Scenario, keys: dict[str, Any], part: int) -> Iterator[Row]:
    module = import_module(f"zaqlms.studies.{study}")
    return measure_cases(module.cases, module.measure, scenario, keys, part, STUDIES[study].parts)


def measure_listed(study: str, cases: str, ensembles: Sequence[str]) -> Iterator[Row]:
    """A row for each case in one of the jobs that `parts` gives."""
    for labels, settings in json.loads(cases):
        if study == "run_on":
            yield labels | run_on.measure(Ensemble.load(ensembles[0]))
        else:
            scenario = Scenario.model_validate(settings)
            measured = import_module(f"zaqlms.studies.{study}").measure(scenario)
            yield labels | describe(scenario) | measured
