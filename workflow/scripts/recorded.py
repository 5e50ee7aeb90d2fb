from zaqlms_job import job

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.storage import write_csv

with job(snakemake):
    write_csv(snakemake.output.table, Ensemble.load(snakemake.input.ensemble).recorded_rows())
