from zaqlms.experiment.settings import TrialSettings
from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.jobs.kernels import compile_filters

with job() as (settings, criterion):
    compile_filters(TrialSettings.model_validate_json(settings), criterion)
