from zaqlms_job import job

from zaqlms.comparing import Comparison, write_figure

with job(snakemake):
    result = Comparison.load(snakemake.input.ensemble)
    write_figure(result, snakemake.wildcards.kind, snakemake.output.png, snakemake.output.pdf)
