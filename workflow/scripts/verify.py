from pathlib import Path

from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.record.verify import verify

ROOT = Path(__file__).resolve().parents[2]

with job() as (reference, folder, *tables):
    print(verify(tables, ROOT / reference, folder))
