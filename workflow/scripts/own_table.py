from zaqlms.analysis.ensemble import Ensemble
from zaqlms.pipeline.job import job
from zaqlms.report.tables import for_paper
from zaqlms.storage import write_text

with job() as (path, kind, output):
    write_text(output, for_paper(Ensemble.load(path), kind).latex())
