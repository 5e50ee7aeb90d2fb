from zaqlms_job import job

from zaqlms.comparing import Comparison
from zaqlms.storage import write_text

with job(snakemake):
    result = Comparison.load(snakemake.input.ensemble)
    write_text(snakemake.output.latex, result.latex(snakemake.wildcards.kind))
