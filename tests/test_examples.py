"""A user's own experiment through the workflow, and the tour."""

import json
import re
import shutil

import numpy as np
import yaml
from helpers import ROOT

import zaqlms
from zaqlms.pipeline.jobs.notebooks import execute
from zaqlms.pipeline.record.verify import differences
from zaqlms.storage import read_csv


def test_the_echo_example_made_small(project):
    shutil.copytree(ROOT / "examples", project.folder, dirs_exist_ok=True)
    config = yaml.safe_load((ROOT / "examples/echo.yaml").read_text())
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
    assert "leaky mu=1 at iteration" in project.run(*targets, config=config)
    np.savetxt(project.folder / "echo_path.txt", 2 * taps)
    planned = project.planned("all", config=config)
    assert {"data/echo/trials/0-3.npz", "figures/echo_mse.pdf", "figures/echo_msd.png"} <= planned
    assert "data/other/system.npz" not in planned

    folder = project.folder
    assert (folder / "figures/echo_tradeoff.pdf").read_bytes().startswith(b"%PDF")
    page = (folder / "reports/echo.html").read_text()
    assert "1 of 2 diverged" in page and "29.59 dB in all" in page and "A fair comparison" in page

    echo["algorithms"]["leaky"] |= {"filter": f"{folder}/leaky.py:LeakyQLMS", "leak": 1e-6}
    result = zaqlms.compare(echo.pop("algorithms"), name="echo", **echo | {"taps": taps})
    for rows, name in ((result.table, "comparison"), (result.curves, "learning_curves")):
        stored = read_csv(folder / f"data/echo/{name}.csv")
        assert list(rows[0]) == list(stored[0]) and not list(differences(rows, stored))
    assert result.latex() == (folder / "data/echo/comparison.tex").read_text()


def test_the_tour_runs_on_public_names(tmp_path):
    execute(ROOT / "notebooks/tour.ipynb", {"runs": 8}, tmp_path / "tour.ipynb")
    cells = json.loads((tmp_path / "tour.ipynb").read_text())["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 6
    assert "<img" in "".join(outputs[-1]["data"]["text/html"])
    assert "Warning" not in "".join(line for output in outputs for line in output.get("text", ""))
    code = "".join(line for cell in cells if "outputs" in cell for line in cell["source"])
    assert set(re.findall(r"zaqlms\.(\w+)", code)) <= set(zaqlms.__all__)
