from zaqlms.paper.pages.docs import update_docs
from zaqlms.pipeline.jobs.job import job
from zaqlms.pipeline.record.verify import update_reference
from zaqlms.report.execute import refresh

with job():
    update_reference("reference")
    update_docs("reference")
    refresh("notebooks/tour.ipynb")
