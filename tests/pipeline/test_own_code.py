"""A result matches the user's code and data, whenever they change and however they are named."""

import subprocess
import sys
import time

import pytest
from helpers import write

from zaqlms.experiment.own_code import names_in
from zaqlms.pipeline.planning.own_files import opened_files, untracked
from zaqlms.storage import read_csv

TABLE = "data/s/comparison.csv"
WAITS = """
import os, time, zaqlms
class Mine(zaqlms.QLMS):
    def run(self, x, d):
        os.makedirs("start" + "ed", exist_ok=True)
        while not os.path.exists("g" + "o"):
            time.sleep(0.02)
        return super().run(x, d)
"""
OPENS = """
from pathlib import Path
import numpy as np, zaqlms
HERE = Path(__file__).parent
class Mine(zaqlms.QLMS):
    def __init__(self, length, mu, gain):
        files = [HERE / gain, *(HERE / "more").glob("*.txt")]
        with open("notes" + ".log", "a") as log:
            log.write("made")
        super().__init__(length, mu * np.prod([np.loadtxt(file) for file in files]))
"""


def config(**options):
    algorithms = {
        "qlms": {"mu": 0.02},
        "mine": {"filter": "lab/mine.py:Mine", "mu": 0.02} | options,
    }
    tiny = {"length": 2, "active_taps": 1, "input_power": 1, "runs": 2, "iterations": 200}
    return {
        "scenarios": {"scenario1": None, "scenario2": None, "s": tiny | {"algorithms": algorithms}}
    }


def waiting_job(project):
    write(project.folder, {"lab/mine.py": WAITS})
    run = project.start(TABLE, config=config(), brief=True)
    while not (project.folder / "started").exists():
        assert run.poll() is None, run.communicate()[0]
        time.sleep(0.02)
    return run


def test_a_job_keeps_nothing_if_its_code_was_edited_and_put_back(project):
    run = waiting_job(project)
    for text in ("", WAITS):
        write(project.folder, {"lab/mine.py": text})
    (project.folder / "go").touch()
    assert "Error: lab/mine.py changed during the run" in run.communicate(timeout=120)[0]
    assert run.returncode and not list(project.folder.glob("data/s/trials/*"))


def test_a_job_ends_with_its_run(project):
    run = waiting_job(project)
    run.kill()
    try:
        run.communicate(timeout=60)  # the job holds the pipe open for as long as it lives
    finally:
        (project.folder / "go").touch()
    assert not list(project.folder.glob("data/s/trials/*"))


def test_what_the_code_opens_is_tracked_and_a_moved_project_reruns_nothing(project):
    def agrees():
        project.run(TABLE, config=config(gain="a.txt"))
        ours, theirs = read_csv(project.folder / TABLE)
        return ours["end_db"] == theirs["end_db"]

    project.folder = project.root  # as in a clone
    write(project.folder, {"lab/mine.py": OPENS})
    write(project.folder, {"lab/a.txt": "0.5", "lab/more/b.txt": "1"})
    assert not agrees()
    write(project.folder, {"lab/more/c.txt": "2"})
    assert agrees()

    project.folder = project.root = project.root.rename(project.root.with_name("moved"))
    project.environment["PYTHONPATH"] = str(project.root / "src")
    assert project.planned(TABLE, config=config(gain="a.txt")) == set()
    write(project.folder, {"lab/a.txt": "0.25"})
    assert "data/s/trials/0-1.npz" in project.planned(TABLE, config=config(gain="a.txt"))


@pytest.mark.parametrize(
    ("code", "opened", "warning"),
    [
        ("np.load('a' + '.npy'); np.memmap('b' + '.bin')", ["a.npy", "b.bin"], None),
        ("sys.path.append('far'); import away, json.tool", ["far/away.py"], None),
        ("os.system('true')", [], "starts another program"),
        ("os.listdir()", [], "lists the working folder"),
        ("if False: import h5py", [], "imports h5py"),
        ("open('c', 'w').close(); open('c').close()", [], "writes and reads c"),
    ],
)
def test_a_file_is_tracked_or_warned_of(code, opened, warning, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"mine.py": f"import os, sys, numpy as np\n{code}", "far/away.py": ""})
    write(tmp_path, {"b.bin": "1"})
    scenario = {"signals": "mine.py:signals", "algorithms": {}}
    job = f"""
import pathlib, numpy
from zaqlms.experiment.own_code import names_in
from zaqlms.pipeline.jobs.opened import Watch
from zaqlms.pipeline.planning.own_files import records
numpy.save("a.npy", 1)
watch = Watch(records({scenario}), pathlib.Path("workflow").absolute())
names_in(pathlib.Path("mine.py").absolute())
watch.save()
"""
    subprocess.run([sys.executable, "-c", job], check=True, stdout=subprocess.DEVNULL)
    assert opened_files(scenario) == opened
    assert [warning in text for text in untracked(scenario)] == ([True] if warning else [])


def test_each_file_gets_the_helper_beside_it_wherever_it_imports_it(tmp_path):
    late = "def gain():\n    import helper\n    return helper.gain()\n"
    for name in "ab":
        write(tmp_path / name, {"mine.py": late, "parts/value.py": f"GAIN = {name!r}"})
        helper = "def gain():\n    from parts.value import GAIN\n    return GAIN\n"
        write(tmp_path / name, {"helper.py": helper})
    first, second = (names_in(tmp_path / name / "mine.py")["gain"] for name in "ab")
    assert [second(), first(), second()] == ["b", "a", "b"]
    assert not list(tmp_path.rglob("__pycache__"))
