"""Which files a config calls for, and the room that they take."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, notebook, write

from zaqlms.pipeline import plan, signal_files
from zaqlms.pipeline.config import load_config
from zaqlms.pipeline.job import trials_in


@pytest.mark.parametrize("iterations", [250_000, 2_500_000])
def test_eight_batches_or_more_each_fit_one_cores_allowance(iterations):
    longer = {"scenarios": {s: {"iterations": iterations} for s in ("scenario1", "scenario2")}}
    config = load_config([ROOT / "config/config.yaml"], longer | {"batch_size": 64})
    batches = [trials_in(Path(f).stem) for s in config.scenarios for f in plan.batches(config, s)]
    assert len(batches) >= 8 and sum(map(len, batches)) == 200
    assert max(map(len, batches)) * iterations * 4 * 8 <= 300e6


def test_signals_past_the_allowance_are_left_to_the_trials(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(signal_files.ALLOWANCE, "1")
    Path(".snakemake").mkdir()
    x = np.ones((2, 10_000, 4))
    for name in ("0-1", "2-3"):
        signal_files.write_blocks(f"data/s/signals/{name}.bin", [x], x.nbytes)
    assert Path("data/s/signals/0-1.bin").stat().st_size == 640_000
    assert signal_files.stored_blocks("data/s/signals/2-3.bin", 10_000, range(2, 4)) is None


def test_a_listed_notebook_is_a_page_under_its_first_heading(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"my notes.ipynb": notebook("# a comment", "md:# Mine: a try")})
    config = load_config([ROOT / "config/config.yaml"], {"notebooks": "my notes.ipynb"})
    assert plan.pages(config) == ["replication", "scenario1", "scenario2", "my notes"]
    assert plan.title("my notes", Path("my notes.ipynb")) == "Mine"


def test_our_page_of_findings_gives_way_to_a_scenario_of_its_name():
    files = [ROOT / "config/config.yaml"]
    named = {"length": 2, "active_taps": 1, "algorithms": {"qlms": {"mu": 0.01}}}
    assert "studies" in plan.StudyPlan(load_config(files)).all_pages
    config = load_config(files, {"scenarios": {"Studies": named}})
    assert "studies" not in plan.StudyPlan(config).all_pages
