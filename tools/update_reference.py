"""`make reference`: accept the results, and refresh the docs' numbers and the tour."""

from zaqlms.errors import plain_failures
from zaqlms.paper.pages.docs import update_docs
from zaqlms.pipeline.verify import update_reference
from zaqlms.report.tour import refresh

with plain_failures():
    update_reference("reference")
    update_docs("reference")
    refresh("notebooks/tour.ipynb")
