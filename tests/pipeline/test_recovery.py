"""Runs that are really killed, and writes that really fail."""

import os
import resource
import signal
import socket
import time

import pytest
from helpers import write

from zaqlms.pipeline.seals import reserved

RESULTS = ["data/scenario2/learning_curves.csv", "figures/figure3.png", "figures/figure3.pdf"]


def as_in_a_terminal():
    os.setsid()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background shell hands it down ignored


def start_and_wait_for(project, pattern):
    process = project.start(*RESULTS, cores=1, preexec_fn=as_in_a_terminal)
    while not list(project.folder.glob(pattern)):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.005)
    return process


def finished_trials(project):
    return {file: file.stat().st_mtime_ns for file in project.folder.glob("data/*/trials/*.npz")}


def test_a_run_that_is_stopped_at_each_stage_finishes_with_the_same_bytes(project, finished):
    stops = [
        ("data/*/signals/*", signal.SIGKILL),
        ("data/*/trials/*.npz", signal.SIGINT),
        ("logs/aggregate/*", signal.SIGKILL),
        ("figures/figure3.png", signal.SIGKILL),
    ]
    for pattern, how in stops:
        process = start_and_wait_for(project, pattern)
        os.killpg(process.pid, how)
        process.communicate(timeout=120)
        assert process.returncode != 0
        if "aggregate" in pattern:
            kept = finished_trials(project)
    project.run(*RESULTS)
    assert project.read(*RESULTS) == finished.read(*RESULTS)
    assert len(kept) == 2 and finished_trials(project) == kept
    assert not list(project.folder.rglob("*.zaqlms-part"))


def test_a_live_run_keeps_its_lock_but_can_be_looked_at(project):
    process = start_and_wait_for(project, "data/*/trials/*.npz")
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        output = project.run(succeeds=False)
        assert "Directory cannot be locked" in output
        assert "dry-run" in project.run("--executor", "dryrun")
        project.run("data/scenario2/steady_state.csv", "--nolock")
        for question, answer in (("--summary", "pending"), ("--dag", "digraph"), ("-l", "verify")):
            assert answer in project.run(question)
        assert list(project.folder.glob(".snakemake/locks/*"))
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def test_a_write_that_runs_out_of_room_leaves_nothing(project):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    longer = {"scenarios": {"scenario2": {"iterations": 20_000, "runs": 4}}}
    output = project.run(
        *RESULTS, config=longer, succeeds=False, fork=False, preexec_fn=limit_files
    )
    assert ".bin: File too large" in output
    assert not list(project.folder.glob("data/*/signals/*"))


@pytest.mark.parametrize("host", [socket.gethostname(), "elsewhere"])
def test_a_lock_is_cleared_only_after_a_run_on_this_host(project, host):
    target = "data/scenario2/system.npz"
    names = [".snakemake/locks/0.output.lock", f".snakemake/runs/{host}.1", "data/a.zaqlms-part"]
    write(project.folder, dict.fromkeys(names, f"{target}\n"))
    left = [project.folder / name for name in names]
    if host == "elsewhere":
        assert "cannot be locked" in project.run(target, succeeds=False)
        assert all(file.exists() for file in left)
        project.run("--unlock")
    project.run(target)
    assert not any(file.exists() for file in left)


def test_a_job_that_is_stopped_before_it_seals_its_result_leaves_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(KeyboardInterrupt), reserved(["result.csv"]):
        write(tmp_path, {"result.csv": "whole"})
        raise KeyboardInterrupt
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]
