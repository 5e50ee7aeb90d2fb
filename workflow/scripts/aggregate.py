from zaqlms.experiment.ensemble import Ensemble
from zaqlms.experiment.settings import Scenario, TrialSettings
from zaqlms.experiment.statistics import Statistics
from zaqlms.experiment.system import System
from zaqlms.experiment.trials import Trials
from zaqlms.pipeline.job import job
from zaqlms.storage import write_csv

with job() as (text, output, curves, comparison, system, *batches):
    scenario = Scenario.model_validate_json(text)
    trials = Trials.join(Trials.load(batch, scenario.layer(TrialSettings)) for batch in batches)
    ensemble = Ensemble(scenario, System.load(system), trials)
    ensemble.save(output)
    write_csv(curves, ensemble.curve_rows())
    write_csv(comparison, Statistics(ensemble).rows())
