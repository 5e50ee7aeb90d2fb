from zaqlms.experiment.claims import claim_rows
from zaqlms.experiment.ensemble import Ensemble
from zaqlms.pipeline.job import job
from zaqlms.storage import write_csv

with job() as (output, *ensembles):
    write_csv(output, claim_rows(map(Ensemble.load, ensembles)))
