from zaqlms_job import ROOT, job

from zaqlms.pipeline.notebooks import execute

with job(snakemake) as notes:
    template = ROOT / "notebooks" / snakemake.params.template
    execute(template, snakemake.params.parameters, snakemake.output.notebook, notes)
