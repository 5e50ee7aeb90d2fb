from zaqlms_job import job

from zaqlms.pipeline.packages import write_packages
from zaqlms.storage import read_json

with job(snakemake):
    write_packages(read_json(snakemake.input.provenance), snakemake.output.packages)
