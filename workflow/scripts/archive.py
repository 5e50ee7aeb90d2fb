import json
from pathlib import Path

from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.record.archive import write_archive

ROOT = Path(__file__).resolve().parents[2]

with job() as (configs, notebook_files, output, *results):
    write_archive(ROOT, json.loads(configs), json.loads(notebook_files), results, output)
