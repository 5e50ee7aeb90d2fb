import json
from pathlib import Path

from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.record.archive import write_archive

ROOT = Path(__file__).resolve().parents[2]

with job() as (config_files, of_notebooks, output, *results):
    write_archive(ROOT, json.loads(config_files), results, output, json.loads(of_notebooks))
