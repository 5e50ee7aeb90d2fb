from zaqlms.pipeline.job import job
from zaqlms.pipeline.verify import verify

with job() as (reference, *tables):
    print(verify(tables, reference))
