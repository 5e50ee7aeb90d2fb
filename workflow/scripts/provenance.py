from zaqlms_job import job

from zaqlms.pipeline.provenance import write_provenance
from zaqlms.storage import read_json

with job(snakemake):
    run = read_json(snakemake.input.run)
    write_provenance(run, snakemake.input.results, snakemake.output.provenance)
