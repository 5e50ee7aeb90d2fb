from zaqlms_job import job

from zaqlms.pipeline.verify import verify

with job(snakemake):
    print(verify(snakemake.input.tables, snakemake.params.reference, snakemake.params.folder))
