import json
import os
import subprocess
import sys
import tomllib
import zipfile
from itertools import chain

import numpy as np
import pytest
import yaml
from conftest import ROOT
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from zaqlms.experiment.ensemble import Ensemble
from zaqlms.pipeline.config import load_config
from zaqlms.pipeline.provenance import git_state
from zaqlms.pipeline.verify import differences
from zaqlms.project import WORKFLOW, files_under
from zaqlms.storage import read_csv

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LOCK = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
STORED = ROOT / "tests/format1"  # written by version 1.0.0: never regenerate it


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_the_library_and_its_command_load_no_extra():
    loaded = python("-c", "import sys, zaqlms, zaqlms.cli; print(*sys.modules)").stdout.split()
    assert "zaqlms" in loaded
    assert not {"matplotlib", "snakemake", "pydantic", "yaml"} & set(loaded)


def test_the_wheel_carries_the_workflow_and_runs_it(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    command = ["-m", "zaqlms", "reproduce", "my run", "data/scenario1/system.npz"]
    ran = python(*command, cwd=tmp_path, env=environment)
    assert (tmp_path / "my run/data/scenario1/system.npz").exists(), ran.stderr
    assert str(tmp_path / "site") in ran.stderr
    for name, file in files_under(ROOT, WORKFLOW).items():
        assert (tmp_path / "my run" / name).read_bytes() == file.read_bytes()


def test_the_lock_meets_every_requirement():
    for text in chain(PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        wanted = Requirement(text)
        pins = [next(iter(pin.specifier)).version for pin in LOCK if pin.name == wanted.name]
        assert pins and all(pin in wanted.specifier for pin in pins), text


def test_the_conda_environment_is_in_step_with_the_lock():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    *packages, pip = environment["dependencies"]
    conda = dict(package.replace("_", "-").partition("=")[::2] for package in packages)
    direct = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["workflow"]
    assert set(conda) == {Requirement(text).name for text in direct} | {"python", "pip", "jupyter"}
    assert pip == {"pip": ["-e ."]}
    for pin in LOCK:
        applies = not pin.marker or pin.marker.evaluate({"python_full_version": conda["python"]})
        if pin.name in conda and applies:
            assert str(pin.specifier).startswith(f"=={conda[pin.name]}.")


@pytest.mark.parametrize("notebook", sorted((ROOT / "notebooks").iterdir()), ids=lambda p: p.name)
def test_notebooks_are_kept_without_outputs(notebook):
    cells = json.loads(notebook.read_text())["cells"]
    assert not any(cell.get("outputs") for cell in cells)
    assert sum("parameters" in cell["metadata"].get("tags", []) for cell in cells) == 1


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


def test_provenance_tells_a_dirty_tree_from_a_clean_one(tmp_path):
    git = ["git", "-C", tmp_path, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run([*git, "init", "--quiet"], check=True)
    subprocess.run([*git, "commit", "--quiet", "--allow-empty", "--message", "Start"], check=True)
    clean = git_state(tmp_path)
    assert len(clean["commit"]) == 40 and clean["dirty"] is False
    (tmp_path / "new").touch()
    assert git_state(tmp_path) == clean | {"dirty": True}
