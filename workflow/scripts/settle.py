from zaqlms.experiment.settings import TrialSettings
from zaqlms.paper.settling import settle
from zaqlms.pipeline.jobs import made_with
from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.jobs.systems import load_system

with job() as (text, limit, system, output):
    settings = TrialSettings.model_validate_json(text)
    rows = settle(settings, load_system(system, settings), int(limit))
    made_with.write_table(output, rows, f"{text} {limit}")
