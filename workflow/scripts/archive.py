from zaqlms_job import ROOT, job

from zaqlms.pipeline.archive import Contents, write_archive
from zaqlms.storage import read_json

with job(snakemake):
    contents = Contents(**read_json(snakemake.input.contents))
    results = [*snakemake.input.results, *snakemake.input.studies]
    print(*write_archive(ROOT, contents, results, snakemake.output.archive), sep="\n")
