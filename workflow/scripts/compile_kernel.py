import sys

from zaqlms_job import job

from zaqlms.errors import plain_messages
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.trials import prepare_trials
from zaqlms.storage import read_json, write_text

# Standard error goes to the log, and these warnings are for the terminal.
with job(snakemake), plain_messages(sys.stdout):
    settings = TrialSettings.model_validate(read_json(snakemake.input.settings))
    prepare_trials(settings, snakemake.resources.criterion)
    write_text(snakemake.output.marker, "")
