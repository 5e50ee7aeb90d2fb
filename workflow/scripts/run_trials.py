from zaqlms_job import job

from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signals import generate
from zaqlms.experiment.system import System
from zaqlms.experiment.trials import run_trials
from zaqlms.pipeline.job import trials_in
from zaqlms.pipeline.signal_files import stored_blocks
from zaqlms.storage import read_json

with job(snakemake):
    settings = TrialSettings.model_validate(read_json(snakemake.input.settings))
    system, trials = System.load(snakemake.input.system), trials_in(snakemake.wildcards.batch)
    signals = None  # a user's own are made by the trials
    if snakemake.input.signals:
        inputs = stored_blocks(snakemake.input.signals, settings.iterations, trials)
        signals = generate(settings, system, trials, inputs)
    run_trials(settings, system, trials, signals).save(snakemake.output.trials)
