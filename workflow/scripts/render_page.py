from pathlib import Path

import nbformat
from zaqlms_job import ROOT, job

from zaqlms.report.page import render
from zaqlms.storage import write_text

with job(snakemake):
    notebook, given = nbformat.read(snakemake.input.notebook, as_version=4), snakemake.params
    beside = Path(given.own_notebook).parent if given.own_notebook else ROOT / "notebooks"
    page = render(notebook, snakemake.wildcards.page, beside, given.menu, given.made_by)
    write_text(snakemake.output.page, page)
