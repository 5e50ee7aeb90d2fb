"""Give a notebook the results of a scenario's `vary`."""

from pathlib import Path

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.simulation import simulate
from zaqlms.analysis.variation import Variation
from zaqlms.experiment.points import points
from zaqlms.experiment.settings import Scenario
from zaqlms.pipeline.by_hand.source import _working_in
from zaqlms.report.folders import run_by_workflow


def point_results(scenario: Scenario, folder: Path) -> Variation:
    """Each point as it is stored or, if that is missing or out of date, as run in memory."""
    if run_by_workflow():
        return Variation.load(folder / "data" / f / "ensemble.npz" for f in scenario.point_folders)
    with _working_in(folder):
        return Variation(
            [_stored(each) or simulate(each, progress=False) for each in points(scenario)]
        )


def _stored(point: Scenario) -> Ensemble | None:
    # Imported here, so that the workflow's notebooks need not wait for it.
    from zaqlms.pipeline.by_hand.stored import Stored, stored_scenarios

    if point.folder not in stored_scenarios():
        return None
    stored = Stored(point.folder)
    if stored.scenario != point or list(stored.scenario.variants) != list(point.variants):
        return None
    return stored.ensemble if stored.missing_files() or not stored.why_outdated() else None
