from zaqlms.analysis.comparison import comparison
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import save_forecasts
from zaqlms.experiment.settings import Scenario, TrialSettings
from zaqlms.experiment.trials import Trials
from zaqlms.pipeline.job import job
from zaqlms.pipeline.systems import load_system
from zaqlms.storage import write_csv

with job() as (text, output, curves, table, forecasts, system, *batches):
    scenario = Scenario.model_validate_json(text)
    trials = (Trials.load(batch, scenario.layer(TrialSettings)) for batch in batches)
    ensemble = Ensemble.join(scenario, load_system(system, scenario), trials)
    write_csv(curves, ensemble.curve_rows())
    write_csv(table, comparison(ensemble))
    save_forecasts(ensemble, forecasts)
    ensemble.save(output)
