import tarfile

import numpy as np
import pytest
from helpers import ROOT

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.notebook import Results
from zaqlms.pipeline.config import load_config
from zaqlms.pipeline.verify import differences
from zaqlms.storage import read_csv

STORED = ROOT / "tests/releases/format1"  # written by the first release: never regenerate it


def test_format_1_configs_and_results_still_open():
    ensemble = Ensemble.load(STORED / "ensemble.npz")
    config = load_config([ROOT / "config/config.yaml", STORED / "config.json"])
    assert config.scenarios["stored"].changed(delay_line="empty") == ensemble.scenario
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


@pytest.mark.parametrize("version", ["1.2.0", "1.3.0"])
def test_a_releases_folder_of_results_opens(version, tmp_path):
    """Each holds what that release made from its stored.yaml, without the pages and the PDFs."""
    with tarfile.open(ROOT / f"tests/releases/results-{version}.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    assert "mine" in load_config([ROOT / "config/config.yaml", tmp_path / "stored.yaml"]).scenarios
    results = Results(tmp_path)
    for name in ("scenario1", "mine"):
        stored, run = Ensemble.load(tmp_path / f"data/{name}/ensemble.npz"), results.scenario(name)
        rows = read_csv(tmp_path / f"data/{name}/learning_curves.csv")
        levels = [row["mse_db"] for row in rows if row["algorithm"] == "qlms"]
        for curve in (stored.curve("qlms"), run.curve("qlms")):
            np.testing.assert_allclose(curve.db, levels, atol=1e-5)
        assert all(isinstance(text, str) for text in run.text.values())
    assert {row["snr_db"] for row in run.varied.table} == {10, 20}
    verdict, study = results.verdict(), results.study("draws")
    assert verdict.claims == read_csv(tmp_path / "reports/claims.csv")
    assert study.rows == read_csv(tmp_path / "reports/draws.csv")
    assert all(isinstance(text, str) for text in (*verdict.text.values(), *study.text.values()))
    assert "not known to be current" in verdict.text["headline"]
