from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signals import read_blocks
from zaqlms.experiment.system import System
from zaqlms.experiment.trials import run_trials
from zaqlms.pipeline.job import job, trials_in

with job() as (text, batch, system, signals, output):
    settings, trials = TrialSettings.model_validate_json(text), trials_in(batch)
    blocks = read_blocks(signals, settings.iterations, trials)
    run_trials(settings, System.load(system), trials, blocks).save(output, settings)
