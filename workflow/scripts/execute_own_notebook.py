from zaqlms_job import job

from zaqlms.pipeline.notebooks import execute

with job(snakemake) as notes:
    execute(snakemake.params.notebook, {}, snakemake.output.notebook, notes, is_users=True)
