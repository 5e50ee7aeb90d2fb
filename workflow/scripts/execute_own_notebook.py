from zaqlms.pipeline.jobs.job import job
from zaqlms.report.execute import execute_own

with job() as (notebook, output):
    execute_own(notebook, output)
