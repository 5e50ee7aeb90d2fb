from zaqlms_job import job

from zaqlms.analysis.comparison import comparison
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import save_forecasts
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.system import System
from zaqlms.experiment.trials import Trials
from zaqlms.storage import read_json, write_csv

with job(snakemake):
    scenario = Scenario.model_validate(read_json(snakemake.input.settings))
    trials = map(Trials.load, snakemake.input.batches)
    ensemble = Ensemble.join(scenario, System.load(snakemake.input.system), trials)
    write_csv(snakemake.output.curves, ensemble.curve_rows())
    write_csv(snakemake.output.comparison, comparison(ensemble))
    save_forecasts(ensemble, snakemake.output.forecasts)
    ensemble.save(snakemake.output.ensemble)
