from zaqlms.experiment.settings import SignalSettings
from zaqlms.experiment.signals import generate, write_blocks
from zaqlms.experiment.system import System
from zaqlms.pipeline.job import job, trials_in

with job() as (text, batch, system, output):
    settings = SignalSettings.model_validate_json(text)
    write_blocks(output, generate(settings, System.load(system), trials_in(batch)))
