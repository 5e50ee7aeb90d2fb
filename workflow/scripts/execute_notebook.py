import json

from zaqlms.pipeline.jobs.job import job
from zaqlms.report.execute import execute

with job() as (template, values, output):
    execute(template, json.loads(values), output)
