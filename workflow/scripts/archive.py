from zaqlms.pipeline.archive import write_archive
from zaqlms.pipeline.job import job

with job() as (root, output, *results):
    write_archive(root, results, output)
