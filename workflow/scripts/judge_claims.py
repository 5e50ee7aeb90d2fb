from zaqlms_job import job

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.paper.claims import claim_rows
from zaqlms.storage import read_csv, write_csv

with job(snakemake):
    ensembles = [Ensemble.load(file) for file in snakemake.input.ensembles]
    steady_states = [read_csv(file)[-1] for file in snakemake.input.steady_states]
    write_csv(snakemake.output.table, claim_rows(ensembles, steady_states))
