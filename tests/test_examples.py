"""A user's own experiment through the workflow, and the tour."""

import re
import shutil

import numpy as np
import pytest
import yaml
from helpers import ROOT, example_config

import zaqlms
from zaqlms.pipeline.verify import differences
from zaqlms.report.execute import executed
from zaqlms.storage import read_csv


def test_the_echo_example_made_small(project):
    shutil.copytree(ROOT / "examples", project.folder, dirs_exist_ok=True)
    config = example_config("echo")
    echo = config["scenarios"]["echo"]
    taps = np.loadtxt(project.folder / "echo_path.txt")[16:32]
    np.savetxt(project.folder / "echo_path.txt", taps)
    echo |= {"runs": 4, "iterations": 400}
    echo["algorithms"] = {
        "qlms": {"mu": 0.03},
        "proportionate_qlms": {"sweep": {"mu": [0.3, 0.5]}},
        "leaky": echo["algorithms"]["leaky"] | {"sweep": {"mu": [0.02, 1]}},
    }
    long = np.random.default_rng(0).normal(size=(1024, 4)).tolist()  # twice is past a command line
    other = {"taps": long, "colouring": long, "algorithms": {"qlms": {"mu": 1e-9}}}
    config["scenarios"]["other"] = other
    targets = ["data/other/system.npz", "reports/echo.html", "data/echo/comparison.tex"]
    targets += ["figures/echo_tradeoff.png"]
    output = project.run(*targets, config=config)
    assert "leaky mu=1 at iteration" in output and output.endswith("reports/echo.html\n")
    np.savetxt(project.folder / "echo_path.txt", 2 * taps)
    planned = project.planned("all", config=config)
    assert {"data/echo/trials/0-3.npz", "figures/echo_mse.pdf", "figures/echo_msd.png"} <= planned
    assert "data/other/system.npz" not in planned

    folder = project.folder
    assert (folder / "figures/echo_tradeoff.pdf").read_bytes().startswith(b"%PDF")
    page = " ".join((folder / "reports/echo.html").read_text().split())
    assert "1 of 2 diverged" in page and "29.59 dB in all" in page and "A fair comparison" in page
    assert "leaky" in page

    echo["algorithms"]["leaky"] |= {"filter": f"{folder}/leaky.py:LeakyQLMS", "leak": 1e-6}
    result = zaqlms.compare(echo.pop("algorithms"), name="echo", **echo | {"taps": taps})
    for rows, name in ((result.table, "comparison"), (result.curves, "learning_curves")):
        stored = read_csv(folder / f"data/echo/{name}.csv")
        assert list(rows[0]) == list(stored[0]) and not list(differences(rows, stored))
    assert result.latex() == (folder / "data/echo/comparison.tex").read_text()


def test_the_paper_example_made_small(project, monkeypatch):
    shutil.copytree(ROOT / "examples", project.folder, dirs_exist_ok=True)
    text = (ROOT / "examples/paper.yaml").read_text()
    config = yaml.safe_load(text)
    sparse = config["scenarios"]["sparse"]
    sparse |= {"runs": 2, "iterations": 300, "vary": {"input_power": [1, 1e4]}}
    sparse["algorithms"] = {name: sparse["algorithms"][name] for name in ("qlms", "mine")}
    sparse["algorithms"]["mine"]["rho"] = 2e-4  # which PyYAML took for text
    assert "Diverged in sparse@input_power_10000" in project.run(config=config)
    folder = project.folder
    assert {"figures/sparse_msd_vary.pdf", "data/sparse/vary.csv"} <= set(project.results())
    assert "Against input_power" in (folder / "reports/sparse.html").read_text()

    monkeypatch.chdir(folder)
    result = zaqlms.compare(name="sparse", **sparse)
    assert not list(differences(result.table, read_csv("data/sparse/vary.csv")))
    assert result.latex("msd") == (folder / "data/sparse/vary.tex").read_text()
    assert result.at(1).latex() == (folder / "data/sparse/comparison.tex").read_text()
    assert "Proposed" in result.at(1).latex()

    sparse["vary"]["input_power"].insert(0, 0.5)
    sparse["algorithms"]["mine"]["label"] = "Ours"
    planned = project.planned(config=config)
    assert {file for file in planned if "/trials/" in file} == {
        "data/sparse@input_power_0.5/trials/0-1.npz"
    }
    assert {"data/sparse/vary.csv", "reports/sparse.html"} <= planned


@pytest.mark.snakemake
def test_the_tour_runs_on_public_names(tmp_path):
    values = {"runs": 8, "iterations": 3000}
    cells = executed(
        ROOT / "notebooks/tour.ipynb", values, {}, cwd=tmp_path, progress_bar=False
    ).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 6
    assert "<img" in "".join(outputs[-1]["data"]["text/html"])
    assert "Warning" not in "".join(line for output in outputs for line in output.get("text", ""))
    code = "".join(line for cell in cells if "outputs" in cell for line in cell["source"])
    assert set(re.findall(r"zaqlms\.(\w+)", code)) <= set(zaqlms.__all__)
