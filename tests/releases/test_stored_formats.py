import numpy as np
import pytest
from helpers import ROOT

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.pipeline.config import load_config
from zaqlms.pipeline.record.verify import differences
from zaqlms.storage import read_csv

STORED = ROOT / "tests/releases/format1"  # written by the first release: never regenerate it


def test_format_1_configs_and_results_still_open():
    ensemble = Ensemble.load(STORED / "ensemble.npz")
    config = load_config([ROOT / "config/config.yaml", STORED / "config.json"])
    assert config.scenarios["stored"] == ensemble.scenario
    stored = read_csv(STORED / "learning_curves.csv")
    rows = [
        {k: v if k == "algorithm" else float(v) for k, v in r.items()}
        for r in ensemble.curve_rows()
    ]
    assert list(differences(rows, stored)) == []
    np.testing.assert_allclose(Ensemble.simulate(ensemble.scenario).trials.mse, ensemble.trials.mse)


def test_a_later_format_is_refused(tmp_path):
    np.savez(tmp_path / "ensemble.npz", format_version=99)
    with pytest.raises(ValueError, match="needs a later zaqlms"):
        Ensemble.load(tmp_path / "ensemble.npz")
