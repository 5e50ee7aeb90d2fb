"""Programs that used the experiment of an earlier release."""

# ruff: noqa: I001 - it takes modules that have no file for another project's
import numpy as np

from zaqlms import comparing
from zaqlms.analysis import simulation
from zaqlms.experiment import signals
from zaqlms.experiment.ensemble import Ensemble, noted
from zaqlms.experiment.predictions import predict
from zaqlms.experiment.statistics import Estimate, Statistics
from zaqlms.experiment.system import draw_system


def test_the_analysis_is_where_it_was(scenario):
    ensemble = Ensemble.simulate(scenario())
    statistics = Statistics(ensemble)
    row = next(statistics.rows())
    assert isinstance(statistics.end_level("qlms"), Estimate)
    assert row["end_db"] == statistics.end_level("qlms").value
    assert row["predicted_floor_db"] == predict(ensemble=ensemble, name="qlms").floor_db
    names = noted(lambda each: tuple(each.names))
    assert names(ensemble) == ["qlms", "za_qlms"] and names(ensemble) is names(ensemble)


def test_blocks_of_both_signals_are_read_back(scenario, tmp_path):
    settings = scenario(iterations=500)
    blocks = list(signals.generate(settings, draw_system(settings), range(2)))
    signals.write_blocks(tmp_path / "a.bin", blocks)
    stored = list(signals.read_blocks(tmp_path / "a.bin", 500, range(2)))
    np.testing.assert_array_equal(stored, blocks)


def test_the_progress_bars_delay_is_where_it_was():
    assert comparing.QUIET_SECONDS == simulation.QUIET_SECONDS
