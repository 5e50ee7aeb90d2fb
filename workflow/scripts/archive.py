from zaqlms_job import ROOT, job

from zaqlms.pipeline.archive import Contents, write_archive
from zaqlms.storage import read_json

with job(snakemake):
    contents = Contents(**read_json(snakemake.input.contents))
    notices = write_archive(ROOT, contents, snakemake.input.results, snakemake.output.archive)
    print(*notices, sep="\n")
