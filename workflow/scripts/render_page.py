import json

from zaqlms.pipeline.jobs.job import job
from zaqlms.report.page import render

with job() as (notebook, output, pages, made_by, titles):
    render(notebook, output, json.loads(pages), made_by, json.loads(titles))
