"""One job of any study: a share of its cases for one scenario, or the whole of it."""

import json
from importlib import import_module
from pathlib import Path

from zaqlms.experiment.settings import Scenario
from zaqlms.paper.studies.parts import measure_cases
from zaqlms.pipeline.jobs import made_with


def run_study(job_json: str, output: Path, *table_files: str) -> None:
    """`output` is named after its part's number, or else gets an ensemble beside it."""
    job = json.loads(job_json)
    study = import_module(f"zaqlms.paper.studies.{job['study']}")
    scenario = Scenario.model_validate_json(job["scenario"])
    if job["parts"]:
        part = int(output.stem)
        rows = measure_cases(study.cases, study.measure, scenario, job["keys"], part, job["parts"])
    else:
        given = zip(job["tables"].items(), table_files, strict=True)
        tables = {name: made_with.read_table(file, settings) for (name, settings), file in given}
        rows, ensemble = study.run(scenario, **tables, **job["keys"])
        ensemble.save(output.with_name("ensemble.npz"))
    made_with.write_table(output, rows, job["settings"])
