from zaqlms_job import job

from zaqlms.storage import read_csv, write_csv

with job(snakemake):
    rows = [row for part in snakemake.input.parts for row in read_csv(part)]
    write_csv(snakemake.output.table, rows)
