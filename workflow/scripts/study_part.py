from zaqlms.pipeline.job import job
from zaqlms.storage import write_csv
from zaqlms.studies.measure import measure_part

with job() as (study, cases, output, *ensembles):
    write_csv(output, measure_part(study, cases, ensembles))
