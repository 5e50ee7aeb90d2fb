from zaqlms.experiment.ensemble import Ensemble
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.statistics import Statistics
from zaqlms.experiment.system import System
from zaqlms.experiment.trials import Trials
from zaqlms.pipeline.job import job
from zaqlms.storage import write_csv

with job() as (scenario, output, curves, comparison, system, *batches):
    trials = Trials.join(map(Trials.load, batches))
    ensemble = Ensemble(Scenario.model_validate_json(scenario), System.load(system), trials)
    ensemble.save(output)
    write_csv(curves, ensemble.curve_rows())
    write_csv(comparison, Statistics(ensemble).rows())
