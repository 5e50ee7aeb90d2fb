from zaqlms.analysis.ensemble import Ensemble
from zaqlms.pipeline.job import job
from zaqlms.report.export import write_figure

with job() as (ensemble, kind, *outputs):
    write_figure(Ensemble.load(ensemble), kind, *outputs)
