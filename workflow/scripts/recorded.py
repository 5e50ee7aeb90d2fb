from zaqlms.analysis.ensemble import Ensemble
from zaqlms.pipeline.jobs.job import job
from zaqlms.storage import write_csv

with job() as (ensemble, output):
    write_csv(output, Ensemble.load(ensemble).recorded_rows())
