from pathlib import Path

from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.jobs.studies import run_study

with job() as (text, output, *tables):
    run_study(text, Path(output), *tables)
