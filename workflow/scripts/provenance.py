from zaqlms.pipeline.job import job
from zaqlms.pipeline.provenance import record

with job() as (config, root, output, *results):
    record(config, root, results, output)
