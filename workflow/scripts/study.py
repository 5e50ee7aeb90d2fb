from pathlib import Path

from zaqlms_job import job

from zaqlms.experiment.settings import Scenario
from zaqlms.paper.studies import run_study
from zaqlms.storage import read_csv, read_json, write_csv

with job(snakemake):
    given = read_json(snakemake.input.settings)
    rows, ensemble = run_study(
        snakemake.wildcards.study,
        Scenario.model_validate(given["scenario"]),
        given["keys"],
        part=int(snakemake.wildcards.get("part", 0)),
        tables={Path(file).stem: read_csv(file) for file in snakemake.input.get("tables", [])},
    )
    write_csv(snakemake.output.table, rows)
    if ensemble is not None:
        ensemble.save(snakemake.output.ensemble)
