import json

from zaqlms.pipeline.job import job
from zaqlms.pipeline.notebooks import execute

with job() as (template, values, output):
    execute(template, json.loads(values), output)
