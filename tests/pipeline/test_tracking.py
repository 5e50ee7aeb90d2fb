"""Which reads of a user's code are seen, and which stored results a notebook trusts."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, write

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.scenario import scenario_from
from zaqlms.experiment.vary import points
from zaqlms.pipeline.by_hand.stored import Stored
from zaqlms.pipeline.jobs.opened import fingerprint
from zaqlms.pipeline.planning.own_files import changed_since_run, records, untracked
from zaqlms.pipeline.planning.plan import taps_stamps
from zaqlms.pipeline.planning.sources import sources
from zaqlms.project import PACKAGE

SCENARIO = {"signals": "mine.py:signals", "algorithms": {}}
NAMED = {"name": "s", "seed": 1}
JOB = """
import pathlib, runpy, sys
from zaqlms.pipeline.jobs.opened import Record, Watch
watch = Watch([Record(sys.argv[1])], pathlib.Path("workflow").absolute())
runpy.run_path("mine.py")
assert not watch.save()
"""
READS = """
import multiprocessing, os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
with ThreadPoolExecutor(1) as pool:
    pool.submit(Path("threaded").read_text).result()
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.map(Path.read_text, [Path("forked")])
(Path.home() / ".cache/cached").read_text()
Path("optional").exists(), os.path.isfile("other"), os.path.exists("no\\0name")
list(Path("absent").glob("*")), list(Path("data").rglob("*.wav"))
if not os.path.exists("out"):
    os.mkdir("out")
Path("out/log").write_text("")
"""
SIGNALS = """
import os
def signals(rng, iterations, gain=1):
    x = rng.normal(size=iterations)
    return x, x + 0.1 * rng.normal(size=iterations), [float(os.environ["TAP"])]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TAP", "1")


def watched(code):
    write(Path(), {"mine.py": code})
    subprocess.run([sys.executable, "-c", JOB, records(SCENARIO)[-1].token], check=True)


def test_each_way_to_read_is_seen():
    present = ["threaded", "forked", "home/.cache/cached"]
    write(Path(), dict.fromkeys([*present, "data/a.wav", "data/s/b.wav"], "old"))
    watched(READS)
    assert changed_since_run(SCENARIO) == list(untracked(SCENARIO)) == []
    write(Path(), dict.fromkeys([*present, "optional", "other", "absent/a", "data/s/c.wav"], "new"))
    assert changed_since_run(SCENARIO) == sorted(
        [*present, "optional", "other", "absent", "data/s"]
    )


def test_a_spawned_pool_is_warned_of():
    watched(
        "import multiprocessing as m\nwith m.get_context('spawn').Pool(1) as p: p.map(abs, [1])"
    )
    assert ["spawns processes" in text for text in untracked(SCENARIO)] == [True]


def test_the_outputs_of_the_rules_are_not_the_users_files():
    """If this fails for a new rule, add its output to `_OUTPUTS` in jobs/opened.py."""
    rules = "".join(file.read_text() for file in ROOT.glob("workflow/rules/*.smk"))
    outputs = "".join(re.findall(r"^ +output:.*?log:\s+\S+", rules, re.DOTALL | re.MULTILINE))
    names = re.findall(r'"((?:data|logs|figures|reports)/[^"]+)"', outputs)
    wildcards = {"{batch}": "0-7", "{kind}": "fair"}
    names = [re.sub(r"{.*?}", lambda found: wildcards.get(found[0], "s"), name) for name in names]
    assert "data/s/trials/0-7.npz" in names
    write(Path(), {"data/mine.wav": ""})
    folders = [Path(), Path("data"), Path("data/s"), Path("data/_kernels")]
    before = list(map(fingerprint, folders))
    write(Path(), dict.fromkeys([*names, "data/s/system.npz.77.zaqlms-part"], ""))
    assert list(map(fingerprint, folders)) == before
    write(Path(), {"data/s/mine.csv": ""})
    assert fingerprint(Path("data")) != before[1]


def stored_as(name, scenario):
    Ensemble.simulate(scenario).save(f"data/{name}/ensemble.npz")
    return Stored(name)


def small(**keys):
    write(Path(), {"mine.py": SIGNALS})
    keys |= {"signals": "mine.py:signals", "length": 1, "runs": 2, "iterations": 100}
    return scenario_from({"qlms": {"mu": 0.01}}, keys | NAMED)


def test_a_stale_weight_error_is_noticed(monkeypatch):
    stored = stored_as("s", small())
    assert stored.why_outdated() is None
    monkeypatch.setenv("TAP", "-1")
    assert "comes out differently" in stored.why_outdated()


def test_results_in_the_wrong_folder_are_refused():
    scenario = small(vary={"gain": [1, 2]})
    second = points(scenario)[1]
    assert stored_as("s", scenario).scenario.vary and stored_as("s@gain_2", second).scenario.point
    for name, other in (("t", scenario), ("s", second), ("s@gain_1", second)):
        with pytest.raises(ValueError, match=f"not of {name}. Move it"):
            stored_as(name, other)


def test_the_reader_is_an_input_only_where_a_file_is_named():
    header = PACKAGE / "recordings/header.py"
    jobs = [ROOT / f"workflow/scripts/{name}.py" for name in ("draw_system", "run_trials", "study")]
    assert header not in sources(*jobs, *PACKAGE.glob("studies/*.py"))
    write(Path(), {"h.txt": "1"})
    (stamp,) = taps_stamps(scenario_from({"qlms": {"mu": 0.01}}, NAMED | {"taps": "h.txt"}))
    assert "recordings/header.py" in Path(stamp).read_text()
