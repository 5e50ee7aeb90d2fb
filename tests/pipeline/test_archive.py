import json
import os
import re
import subprocess
import sys
import tarfile
from importlib.metadata import version
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
from rocrate.rocrate import ROCrate

from zaqlms.experiment.settings import point_folder
from zaqlms.pipeline.planning.own_files import own_files
from zaqlms.pipeline.record.experiment import Experiment
from zaqlms.pipeline.record.verify import RENAMED, verify
from zaqlms.project import archive_sources
from zaqlms.storage import checksum

RULE = """
from pathlib import Path
import numpy as np, zaqlms
class Mine(zaqlms.QLMS):
    def __init__(self, length, mu, gain):
        beside = np.loadtxt(Path(__file__).parent / "tables/c.txt")
        super().__init__(length, mu * float(beside * np.loadtxt(gain)))
"""
NOTES = "../my lab/my notes.ipynb"


def notebook(code):
    return nbformat.writes(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def recorded(**algorithm):
    config = {"scenarios": {"s": {"algorithms": {"a": algorithm}}}}
    return {"config": config, "own_files": {file: checksum(file) for file in own_files(config)}}


def test_an_own_scenario_is_described_and_verified_by_its_own_page(project, tmp_path):
    files = {"mine.py": RULE, "tables/c.txt": "0.5", "gain #1.txt": "0.5"}
    files |= {"my notes.ipynb": notebook("print(open('note.txt').read())"), "note.txt": "a note"}
    write(tmp_path / "my lab", files)  # outside the working folder, as with `zaqlms reproduce`
    mine = {"filter": "../my lab/mine.py:Mine", "mu": 0.04, "gain": "../my lab/gain #1.txt"}
    own = {"length": 2, "active_taps": 1, "input_power": 1, "runs": 2, "iterations": 500}
    scenarios = {"scenario1": None, "scenario2": None, "trial": own | {"algorithms": {"a": mine}}}
    write(project.folder, {"figures/drawn.svg": "<svg/>", "figures/.DS_Store": "x"})
    said = project.run("archive", config={"scenarios": scenarios, "notebooks": [NOTES]})
    assert "It leaves out, newest first: figures/drawn.svg.\n" in said
    with tarfile.open(project.folder / "reports/archive.tar.gz") as archive:
        archive.extractall(tmp_path / "referee", filter="data")
    (tmp_path / "my lab").rename(tmp_path / "gone")
    top = tmp_path / "referee/zaqlms"

    page = (top / "README.md").read_text()
    assert "trial" in page.splitlines()[0] and not re.search("paper|claim|verdict", page)
    assert not (top / "reference").exists() and not (top / "SOFTWARE.md").exists()
    links = {unquote(link) for link in re.findall(r"\]\((.*?)\)", page)}
    assert {"results/reports/trial.html", *(f"experiment/my lab/{f}" for f in files)} <= links
    assert "results/reports/my notes.html" in links
    assert all((top / link).exists() for link in links)
    for doc in top.glob("*/*.md"):
        targets = re.findall(r"\]\((?!http)([^)#]+)", doc.read_text())
        assert [each for each in targets if not (doc.parent / each).exists()] == [], doc.name
    assert "](workflow.md" in (top / "docs/extending.md").read_text()
    pythons = re.search(r"take Python 3\.(\d+),.*? or 3\.(\d+),", page)
    allowed = f"python>=3.{pythons[1]},<3.{int(pythons[2]) + 1}"
    assert allowed in (top / "environment.yml").read_text()

    crate = ROCrate(top)
    assert "ComputationalWorkflow" in crate.mainEntity.type
    language = crate.mainEntity["programmingLanguage"]
    assert language["url"] and language["version"] == version("snakemake")
    assert "results/data/trial/comparison.csv" in [each.id for each in crate.get("#run")["result"]]
    assert all((top / unquote(each.id)).is_file() for each in crate.data_entities)

    def follow(command):
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        options = {"cwd": top, "env": os.environ | {"PATH": path}, "text": True}
        return subprocess.run(command, shell=True, capture_output=True, **options)

    sums, _offline, _online, _rerun, check = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    assert follow(sums).returncode == 0
    ran = follow(check)
    assert "data/trial/comparison.csv: identical" in ran.stdout, ran.stderr
    (top / "experiment/my lab/tables/c.txt").write_text("0.4")
    assert follow(sums).returncode != 0
    assert "DIFFERS" in follow(check).stderr


def test_an_absolute_path_is_made_relative_in_the_config_and_reported_in_code(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    code = f"GAINS = '{tmp_path}/gains.txt'\nUNIT = '/s'\n"
    write(tmp_path, {"rule.py": code, "gains.txt": "1", "mask.txt": "0", "other.py": "A = '/s'"})
    experiment = Experiment(recorded(filter="rule.py:A", mask=f"{tmp_path}/mask.txt", u="/s"), [])
    algorithm = experiment.config["scenarios"]["s"]["algorithms"]["a"]
    assert algorithm == {"filter": "rule.py:A", "mask": "mask.txt", "u": "/s"}
    assert experiment.working_folder == "experiment"
    assert experiment.unportable == ["experiment/rule.py"]
    assert Experiment(recorded(filter="other.py:A"), []).unportable == []
    write(tmp_path, {"n.ipynb": notebook(f'open("{tmp_path}/gains.txt")')})
    experiment = Experiment(recorded(filter="qlms"), [], ["n.ipynb", "gains.txt"])
    assert experiment.unportable == ["experiment/n.ipynb"]


def test_results_that_are_named_after_absolute_paths_are_verified(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"own.py": "", "a.txt": "1"})
    path = f"{tmp_path}/a.txt"
    scenario = {"algorithms": {}, "signals": "own.py:f", "vary": {"gain": [path]}}
    config = {"scenarios": {"s": scenario}}
    sums = {file: checksum(file) for file in own_files(config)}
    experiment = Experiment({"config": config, "own_files": sums}, [])
    assert experiment.config["scenarios"]["s"]["vary"] == {"gain": ["a.txt"]}

    def table(value, level):
        name = f"data/{point_folder('s', 'gain', value)}/t.csv"
        return {name: f"gain,algorithm,end_db\n{value},mine scale={value},{level}\n"}

    write(tmp_path / "results", table(path, -20) | {RENAMED: json.dumps(experiment.renamed)})
    write(tmp_path, table("a.txt", -20))
    assert "t.csv: within tolerance" in verify(table("a.txt", -20), "results")
    write(tmp_path, table("a.txt", -21))
    with pytest.raises(ValueError, match="end_db: 1 of 1 rows"):
        verify(table("a.txt", -21), "results")


def test_code_in_a_linked_folder_keeps_its_helper(tmp_path, monkeypatch):
    write(tmp_path, {"lab/rule.py": "import helper", "lab/helper.py": "", "run/mine.json": "{}"})
    (tmp_path / "run/code").symlink_to(tmp_path / "lab")
    monkeypatch.chdir(tmp_path / "run")
    files = Experiment(recorded(filter="code/rule.py:A"), ["mine.json"]).files
    kept = {f"experiment/run/{name}" for name in ("code/rule.py", "code/helper.py", "mine.json")}
    assert kept <= set(files)


def test_a_file_that_changed_after_the_run_is_not_archived(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"rule.py": "A = 1"})
    provenance = recorded(filter="rule.py:A")
    write(tmp_path, {"rule.py": "A = 2"})
    with pytest.raises(ValueError, match=r"rule\.py has changed.*again"):
        Experiment(provenance, [])


@pytest.mark.parametrize("present", [[], ["README.md"], ["README.md", "SOFTWARE.md"]])
def test_our_readme_makes_way_for_the_archives_page(present, tmp_path, monkeypatch):
    monkeypatch.setattr("zaqlms.project.project_root", lambda: tmp_path)
    write(tmp_path, dict.fromkeys(present, ""))
    pages = {name: file.name for name, file in archive_sources(tmp_path).items() if "/" not in name}
    assert pages == ({"SOFTWARE.md": present[-1]} if present else {})
