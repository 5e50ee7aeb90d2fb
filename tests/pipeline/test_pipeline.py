"""The parts of the workflow that can be tried without running it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, write

from zaqlms.pipeline.config import load_config
from zaqlms.pipeline.jobs import made_with, signal_files
from zaqlms.pipeline.jobs.job import trials_in
from zaqlms.pipeline.planning import plan
from zaqlms.pipeline.planning.own_files import own_files
from zaqlms.pipeline.planning.sources import sources
from zaqlms.pipeline.record.conda import conda_environment, rebuilding_files
from zaqlms.pipeline.session.preflight import preflight
from zaqlms.project import PACKAGE


@pytest.mark.parametrize("name", ["generate_signals", "run_trials"])
def test_a_jobs_sources_cover_what_python_loads_and_leave_out_the_theory(name):
    script = ROOT / f"workflow/scripts/{name}.py"
    imports = script.read_text().partition("\nwith job()")[0]
    listing = (
        "import sys; print(*(getattr(m, '__file__', '') for m in sys.modules.values()), sep='|')"
    )
    ran = subprocess.run([sys.executable, "-c", f"{imports}\n{listing}"], capture_output=True)
    loaded = {Path(file) for file in ran.stdout.decode().strip().split("|")}
    ours, found = {file for file in loaded if PACKAGE in file.parents}, sources(script)
    assert len(ours) > 5 and ours <= found
    assert not [file for file in found if {"theory", "report"} & set(file.parts[-3:])]


def test_a_users_files_include_what_they_import(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = {
        "mine/rule.py": "import zaqlms\n\ndef update():\n    from parts import gain\n",
        "mine/parts/__init__.py": "",
        "mine/parts/gain.py": "from .limits import LIMIT\n",
        "mine/parts/limits.py": "LIMIT = 1\n",
    }
    write(tmp_path, code | {"mine/unused.py": "", "echo.txt": "1\n"})
    algorithms = {"a": {"filter": "mine/rule.py:A"}, "qlms": {"filter": "qlms"}}
    config = {"scenarios": {"s": {"taps": "echo.txt", "algorithms": algorithms}}}
    assert own_files(config) == sorted([*code, "echo.txt"])


def test_files_that_a_users_code_opens_or_is_handed_are_tracked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "import numpy as np\nGAINS = np.loadtxt('tables/gains.txt')\nNAME = 'no such file'\n"
    write(
        tmp_path, {"rule.py": code, "tables/gains.txt": "1\n", "mask.txt": "0\n", "other.txt": ""}
    )
    config = {
        "scenarios": {
            "s": {"algorithms": {"a": {"filter": "rule.py:A", "masks": {"a": ["mask.txt"]}}}}
        }
    }
    assert own_files(config) == ["mask.txt", "rule.py", "tables/gains.txt"]


def test_a_result_is_refused_with_other_settings_other_bytes_or_no_note(tmp_path):
    table = tmp_path / "table.csv"
    made_with.write_table(table, [{"a": 1}], "these")
    assert made_with.read_table(table, "these") == [{"a": 1}]
    with pytest.raises(ValueError, match="made with other settings"):
        made_with.read_table(table, "those")
    for name in ("table.csv", "copy.csv"):
        (tmp_path / name).write_text("a\n2\n")
        with pytest.raises(ValueError, match="made with other settings"):
            made_with.read_table(tmp_path / name, "these")


@pytest.mark.parametrize("iterations", [250_000, 2_500_000])
def test_eight_batches_or_more_each_fit_one_cores_allowance(iterations):
    longer = {"scenarios": {s: {"iterations": iterations} for s in ("scenario1", "scenario2")}}
    config = load_config([ROOT / "config/config.yaml"], longer | {"batch_size": 64})
    batches = [
        trials_in(Path(f).stem) for s in config.scenarios for f in plan.batch_files(config, s)
    ]
    assert len(batches) >= 8 and sum(map(len, batches)) == 200
    assert max(map(len, batches)) * iterations * 4 * 8 <= 300e6


def test_signals_past_the_allowance_are_left_to_the_trials(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(signal_files.ALLOWANCE, "1")
    Path(".snakemake").mkdir()
    x = np.ones((2, 10_000, 4))
    for name in ("0-1", "2-3"):
        signal_files.write_blocks(f"data/s/signals/{name}.bin", [x], x.nbytes)
    assert Path("data/s/signals/0-1.bin").stat().st_size == 640_000
    assert signal_files.stored_blocks("data/s/signals/2-3.bin", 10_000, range(2, 4)) is None


def test_a_conda_environment_is_listed_in_order_without_secrets(tmp_path):
    site = "lib/python3.12/site-packages"
    notes = {
        "numpy": {"depends": ["python >=3.12"], "files": [f"{site}/numpy-2.0.dist-info/METADATA"]},
        "pip": {"depends": ["python"], "url": "https://me:secret@c.example/t/token/pip.conda"},
        "python": {"depends": ["zlib>=1", "pip"]},
        "zlib": {},
    }
    assert conda_environment(tmp_path) is None
    for name, note in notes.items():
        note = {"name": name, "url": f"https://c.example/{name}.conda", "md5": "ab"} | note
        write(tmp_path, {f"conda-meta/{name}.json": json.dumps(note)})
    for name in ("numpy", "tqdm"):
        write(tmp_path, {f"{site}/{name}-2.0.dist-info/METADATA": f"Name: {name}\nVersion: 2.0\n"})
    files = rebuilding_files(conda_environment(tmp_path))
    addresses = [
        f"https://c.example/{name}.conda#ab" for name in ("zlib", "pip", "python", "numpy")
    ]
    assert files["conda-explicit.txt"].splitlines()[1:] == ["@EXPLICIT", *addresses]
    assert files["conda-pip.txt"].splitlines()[1:] == ["tqdm==2.0"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("seed: 1\n# café\n".encode("latin-1"), r"not UTF-8 text \(line 2\)"),
        ("seed: 1\n".encode("utf-16"), "UTF-16"),
        (b"scenarios:\n\tscenario1: null\n", "a tab on line 2"),
    ],
)
def test_a_badly_saved_config_is_named_for_its_cause(data, cause, tmp_path):
    (tmp_path / "mine.yaml").write_bytes(data)
    with pytest.raises(SystemExit, match=cause):
        preflight(["--cores", "2", "--configfile", str(tmp_path / "mine.yaml")])
