from zaqlms_job import job

from zaqlms.experiment.settings import InputSettings
from zaqlms.experiment.signals import inputs
from zaqlms.experiment.system import System
from zaqlms.pipeline.job import trials_in
from zaqlms.pipeline.signal_files import file_size, write_blocks
from zaqlms.storage import read_json

with job(snakemake):
    settings = InputSettings.model_validate(read_json(snakemake.input.settings))
    trials = trials_in(snakemake.wildcards.batch)
    blocks = inputs(settings, System.load(snakemake.input.system), trials)
    write_blocks(snakemake.output.signals, blocks, file_size(settings.iterations, len(trials)))
