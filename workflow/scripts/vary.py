from zaqlms.analysis.comparison import Variation, comparison
from zaqlms.pipeline.job import job
from zaqlms.report.export import write_figure
from zaqlms.report.varied import final_levels
from zaqlms.storage import write_csv, write_text

with job() as (table, latex, mse_png, mse_pdf, msd_png, msd_pdf, *points):
    variation = Variation.load(points)
    write_csv(table, variation.rows(comparison))
    write_text(latex, final_levels(variation, variation.scenario.criterion).latex())
    write_figure(variation, "mse", mse_png, mse_pdf)
    write_figure(variation, "msd", msd_png, msd_pdf)
