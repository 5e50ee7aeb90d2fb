import sys

from zaqlms_job import ROOT, job

from zaqlms.pipeline.archive import Contents, write_archive
from zaqlms.storage import read_json

with job(snakemake):
    contents = Contents(**read_json(snakemake.input.contents))
    results = [*snakemake.input.results, *snakemake.input.studies]
    notices = write_archive(ROOT, contents, results, snakemake.output.archive)
    print(*notices, sep="\n", file=sys.stderr)  # the run ends by showing this log
