"""The notebooks of each release, which users keep edited copies of, run on today's results.

So do today's own. Those with the same code are run once.
Never edit or regenerate the copies beside this file.
"""

import json
import shutil
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest
from helpers import ROOT, run_cells

from zaqlms.notebook import Results
from zaqlms.report.folders import WORKFLOW_FOLDER


def code_of(notebook):
    cells = json.loads(notebook.read_text())["cells"]
    return tuple("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


pytestmark = pytest.mark.usefixtures("coarse_figures")
COPIES = sorted(Path(__file__).parent.glob("notebooks/*/*.ipynb"))
TESTED_ELSEWHERE = ("tour", "original")  # by test_examples.py and test_printed.py
TODAYS = [p for p in sorted(ROOT.glob("notebooks/*.ipynb")) if p.stem not in TESTED_ELSEWHERE]
NOTEBOOKS = {code_of(path): path for path in TODAYS + COPIES}.values()
SMALL_TOUR = {"runs": 4, "iterations": 1000}
# What docs/notebooks.md of 1.2.0 lists: the attributes, and the names in `text`.
RUN = (
    "table curves fair plot latex varied settings algorithms curve iterations taps weights "
    "has_weight_error has_theory first_trial",
    "title departures origin overview parameters signals modes table definitions speed_by_level "
    "fair varied varied_tables theory",
)
STUDY = ("rows plot", "finding summary")
VERDICT = (
    "claims show_figure plot_longer_run",
    "headline table figures longer_run longer_run_caption assumptions tests settling flatness "
    "early_lag weight_error parameters provenance",
)


@pytest.fixture(scope="module")
def folder(finished, tmp_path_factory):
    """A small run. The reference's tables and the run's own curves stand in for the studies."""
    folder = finished.copy(tmp_path_factory.mktemp("released")).folder
    for table in ROOT.glob("reference/reports/*.csv"):
        if not (folder / "reports" / table.name).exists():
            shutil.copy(table, folder / "reports")
    for study in ("run_on", "all_four"):
        for name in ("scenario1", "scenario2"):
            shutil.copytree(folder / "data" / name, folder / "data/_studies" / study / name)
    return folder


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_notebook_runs_and_shows_something(path, folder, shown, monkeypatch):
    monkeypatch.chdir(folder / "reports")
    monkeypatch.setenv(WORKFLOW_FOLDER, str(folder))
    monkeypatch.setattr(plt, "show", lambda: (shown.append(plt.gcf()), plt.close()))
    with matplotlib.rc_context():
        run_cells(path, **(SMALL_TOUR if path.stem == "tour" else {}))
    assert len(shown) > 1


def test_the_results_have_all_that_the_docs_of_a_release_list(folder):
    results = Results(folder)
    found = results.scenario("scenario1"), results.study("draws"), results.verdict()
    for result, (attributes, texts) in zip(found, (RUN, STUDY, VERDICT), strict=True):
        assert [name for name in attributes.split() if not hasattr(result, name)] == []
        assert set(texts.split()) <= set(result.text)
