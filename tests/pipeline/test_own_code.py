"""A job that runs a user's code is skipped only if we know all that it reads."""

import subprocess
import sys
import time

import pytest
from helpers import notebook, only, write

from zaqlms.experiment.own_code import names_in
from zaqlms.pipeline import opened
from zaqlms.storage import read_csv

TABLE, TRIALS = "data/s/comparison.csv", "data/s/trials/0-1.npz"
WAITS = """
import os, time, zaqlms
class Mine(zaqlms.QLMS):
    def run(self, x, d):
        os.makedirs("started", exist_ok=True)
        while not os.path.exists("go"):
            time.sleep(0.02)
        return super().run(x, d)
"""
SIGNALS = """
import glob, platform, numpy as np, helper
class Notes:
    def __init__(self):
        self.file, self.cycle = open("left open.log", "a"), self
    def __del__(self):
        self.file.write("flushed"), self.file.flush()
def signals(rng, iterations):
    signals.notes = Notes()
    platform.platform()
    level = helper.GAIN * np.prod([np.loadtxt(file) for file in glob.glob("takes/*.txt")])
    x = rng.normal(size=iterations)
    return x, x + level * rng.normal(size=iterations)
"""
LAB = {"lab/mine.py": SIGNALS, "lab/helper.py": "GAIN = 1", "takes/a.txt": "0.01"}


def waiting_job(project):
    write(project.folder, {"lab/mine.py": WAITS})
    config = only(algorithms={"mine": {"filter": "lab/mine.py:Mine", "mu": 0.02}})
    run = project.start(TABLE, config=config, brief=True)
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


def test_without_reads_the_scenario_reruns_every_time_and_the_run_says_so_once(project):
    write(project.folder, LAB)
    config, levels = only(signals="lab/mine.py:signals"), []
    for level in ("0.01", "1"):
        write(project.folder, {"takes/a.txt": level})
        said = project.run(TABLE, config=config)
        assert said.count("Rerun every time") == 1 and "`reads`" in said and "Warning" not in said
        levels.append(read_csv(project.folder / TABLE)[0]["end_db"])
    assert levels[0] < -30 and levels[1] > -6
    assert (project.folder / "left open.log").read_text().count("flushed") >= 4  # one a trial


def test_with_reads_it_reruns_for_those_files_its_code_and_the_packages_alone(project, tmp_path):
    project.folder = project.root = project.root.rename(tmp_path / "work-packages")  # a clone

    def reruns():
        project.environment["PYTHONPATH"] = f"{project.root}/src:{tmp_path}/site-packages"
        return TRIALS in project.planned(TABLE, config=config)

    write(project.folder, LAB)
    config = only(signals="lab/mine.py:signals", reads=[])
    assert reruns()
    said = project.run(TABLE, config=config, succeeds=False)
    assert "your code opened takes/a.txt, which `reads` does not list" in said
    config = only(signals="lab/mine.py:signals", reads=["takes"])
    assert "every time" not in project.run(TABLE, config=config)
    project.folder = project.root = project.root.rename(tmp_path / "moved")
    write(project.folder, {"unrelated.txt": "", "takes/.DS_Store": ""})
    assert not reruns()
    package = "../site-packages/new-1.dist-info/METADATA"
    for name in ("takes/b.txt", "lab/other.py", package):
        write(project.folder, {name: "Name: new"})
        assert reruns(), name
        (project.folder / name).unlink()


def test_a_notebook_reruns_unless_it_has_reads_and_sees_no_scenario_that_has_left(project):
    code = (
        "from zaqlms.notebook import Results; name = open('a' + '.txt').read()\n"
        "print('SNR', Results().scenario(name).settings.snr_db)"
    )
    write(project.folder, {"mine.ipynb": notebook(code), "a.txt": "s"})
    page, config = "reports/mine.html", only(snr_db=17)
    listed = config | {"notebooks": [{"notebook": "mine.ipynb", "reads": ["a.txt"]}]}
    project.run(page, config=listed)
    assert "SNR 17" in (project.folder / page).read_text()
    assert project.planned(page, config=listed) == set()
    assert page in project.planned(page, config=config | {"notebooks": ["mine.ipynb"]})
    listed["scenarios"]["t"] = listed["scenarios"].pop("s")
    assert "'s': it is not in this run's config" in project.run(page, config=listed, succeeds=False)


@pytest.mark.parametrize(
    ("code", "read"),
    [
        ("np.load('a' + '.npy'); np.memmap('b', mode='r')", ["a.npy", "b"]),
        ("sys.path.append('far'); import away, json.tool, scipy", ["away.py"]),
        ("open('c', 'w').close(); open('c').close(); open('b', 'r+').close()", ["b"]),
        ("open('site-packages/lent.py'); open('work-packages/mine')", ["mine"]),
        ("os.wait() if os.fork() else open('b')", ["b"]),
        ("open('/proc/self/status'); open(os.path.expanduser('~/.cache/theirs'))", ["theirs"]),
    ],
)
def test_which_files_count_as_read(code, read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    write(tmp_path, {"far/away.py": "", "b": "1", "notes": "", "home/.cache/theirs": ""})
    write(
        tmp_path,
        {
            "site-packages/lent.py": "",
            "work-packages/mine": "",
            "site-packages/a.dist-info/RECORD": "",
        },
    )
    start = "import os, sys, numpy as np; from zaqlms.pipeline.opened import watch"
    program = f"{start}\nnp.save('a.npy', 1); watch('notes')\n{code}"
    subprocess.run([sys.executable, "-c", program], check=True)
    found = opened.files_in("notes", [str(tmp_path / "site-packages")])
    assert [file.name for file in found if tmp_path in file.parents] == read


def test_each_file_gets_the_helper_beside_it_wherever_it_imports_it(tmp_path):
    late = "def gain():\n    import helper\n    return helper.gain()\n"
    for name in "ab":
        write(tmp_path / name, {"mine.py": late, "parts/value.py": f"GAIN = {name!r}"})
        helper = "def gain():\n    from parts.value import GAIN\n    return GAIN\n"
        write(tmp_path / name, {"helper.py": helper})
    first, second = (names_in(tmp_path / name / "mine.py")["gain"] for name in "ab")
    assert [second(), first(), second()] == ["b", "a", "b"]
    assert not list(tmp_path.rglob("__pycache__"))
