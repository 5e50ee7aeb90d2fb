from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.jobs.notebooks import execute_own

with job() as (notebook, output):
    execute_own(notebook, output)
