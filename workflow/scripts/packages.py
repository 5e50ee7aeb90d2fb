import json
from pathlib import Path

from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.record.packages import write_packages

with job() as (provenance, output):
    write_packages(json.loads(Path(provenance).read_bytes()), output)
