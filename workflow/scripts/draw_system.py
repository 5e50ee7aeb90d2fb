from zaqlms_job import job

from zaqlms.experiment.settings import SystemSettings
from zaqlms.experiment.system import draw_system
from zaqlms.storage import read_json

with job(snakemake):
    settings = SystemSettings.model_validate(read_json(snakemake.input.settings))
    draw_system(settings).save(snakemake.output.system)
