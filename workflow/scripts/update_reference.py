from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.jobs.tour import refresh
from zaqlms.pipeline.record.verify import update_reference
from zaqlms.report.replication.docs import update_docs

with job():
    update_reference("reference")
    update_docs("reference")
    refresh("notebooks/tour.ipynb")
