from zaqlms_job import job

from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.system import System
from zaqlms.paper.settling import settle
from zaqlms.storage import read_json, write_csv

with job(snakemake):
    given = read_json(snakemake.input.settings)
    settings = TrialSettings.model_validate(given["scenario"])
    rows = settle(settings, System.load(snakemake.input.system), given["limit"])
    write_csv(snakemake.output.table, rows)
