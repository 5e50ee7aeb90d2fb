"""Judge the claims from the stored ensembles and settled runs, if they belong together."""

from collections.abc import Sequence
from pathlib import Path

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.settings import Scenario
from zaqlms.paper.claims import claim_rows
from zaqlms.paper.settling import endless
from zaqlms.pipeline.jobs import made_with
from zaqlms.storage import PathLike, write_csv


def write_claims(output: PathLike, scenarios: Sequence[Scenario], limit: int) -> None:
    """The scenarios' results are in data/, beside the folder of `output`."""
    ensembles, steady_states = [], []
    for scenario in scenarios:
        folder = Path(output).parents[1] / "data" / scenario.name
        ensemble = Ensemble.load(folder / "ensemble.npz")
        if ensemble.scenario != scenario:
            raise made_with.other_settings(folder / "ensemble.npz")
        settings = f"{endless(scenario).model_dump_json()} {limit}"
        ensembles.append(ensemble)
        steady_states.append(made_with.read_table(folder / "steady_state.csv", settings)[-1])
    write_csv(output, claim_rows(ensembles, steady_states))
