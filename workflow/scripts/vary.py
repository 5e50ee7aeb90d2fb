from zaqlms_job import job

from zaqlms.comparing import Comparison, write_figure
from zaqlms.storage import write_csv, write_text

with job(snakemake):
    result = Comparison.load(*snakemake.input.points)
    write_csv(snakemake.output.table, result.table)
    write_text(snakemake.output.latex, result.latex(result.settings.criterion))
    write_figure(result, "mse", *snakemake.output.mse)
    write_figure(result, "msd", *snakemake.output.msd)
