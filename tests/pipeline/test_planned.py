"""A job runs only the code that it was planned with, and publishes nothing if that changes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, write

from zaqlms.pipeline.jobs.planned import WHOLE_PLAN
from zaqlms.pipeline.planning.stamps import stamp, whole_plan

SCRIPT = """
import sys
from pathlib import Path
from zaqlms.storage import write_text

Path("started").touch()
if sys.argv[1:] == ["edit"]:
    Path("mine.py").write_text("GAIN = 22")
write_text("result.txt", "made")
"""
REFUSAL = "Error: mine.py changed during the run"


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """The stamp of a job that depends on mine.py, in a project that has only that job."""
    monkeypatch.chdir(tmp_path)
    runner = (ROOT / "workflow/scripts/job.py").read_text()
    write(tmp_path / "workflow/scripts", {"job.py": runner, "make.py": SCRIPT})
    write(tmp_path, {"mine.py": "GAIN = 1"})
    return stamped()


def stamped():
    return stamp("own", [Path("mine.py").absolute()])


def job(stamp, *arguments):
    """What it said, and the files that it left."""
    command = [sys.executable, "workflow/scripts/job.py", str(os.getpid()), "make", *arguments]
    ran = subprocess.run([*command, "--inputs", stamp], capture_output=True, text=True)
    assert bool(ran.returncode) == bool(ran.stderr)
    return ran.stderr, {file.name for file in Path().iterdir() if file.is_file()} - {"mine.py"}


def test_a_job_does_not_start_if_its_code_was_edited_while_it_waited(planned):
    Path("mine.py").write_text("GAIN = 22")
    said, left = job(planned)
    assert REFUSAL in said and left == set()


def test_a_result_does_not_take_its_name_if_the_code_was_edited_while_it_ran(planned):
    said, left = job(planned, "edit")
    assert REFUSAL in said and left == {"started"}


def test_on_a_cluster_a_job_is_held_to_the_plan_of_the_whole_run(planned, monkeypatch):
    monkeypatch.setenv(WHOLE_PLAN, whole_plan())
    Path("mine.py").write_text("GAIN = 22")
    said, left = job(stamped())  # as the node stamps it, on reading the Snakefile again
    assert REFUSAL in said and left == set()
    Path("mine.py").write_text("GAIN = 1")
    assert job(planned) == ("", {"started", "result.txt"})
