"""Where machine code is kept, which files are trusted, and what other processes do meanwhile."""

import errno
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from importlib import import_module
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import event
from numpy.testing import assert_allclose

from zaqlms import QLMS, Filter
from zaqlms.compiler import engine
from zaqlms.compiler.writing import machine
from zaqlms.filters import looped, loops

VARIABLES = ["ZAQLMS_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"]


def test_each_variable_gives_way_to_the_one_before(tmp_path, monkeypatch):
    for name in VARIABLES:
        (tmp_path / name).mkdir()
        monkeypatch.setenv(name, str(tmp_path / name))
    for name, within in zip(VARIABLES, ["", "zaqlms", "zaqlms", ".cache/zaqlms"], strict=True):
        assert machine.cache_folder() == tmp_path / name / within
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path / "missing"))
    assert machine.cache_folder() is None
    monkeypatch.setenv("ZAQLMS_CACHE_DIR", "~/mine")
    assert machine.cache_folder() == tmp_path / "missing/mine"


def test_a_file_that_is_damaged_or_not_private_is_made_again(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("ZAQLMS_CACHE_DIR", str(tmp_path))
    caplog.set_level(logging.INFO, "zaqlms")

    def compiles():
        monkeypatch.setattr("zaqlms.compiler.engine._recent", ())
        monkeypatch.setattr("zaqlms.compiler.writing.compiled._loaded", {})
        caplog.clear()
        QLMS(3, 0.01).prepare()
        return caplog.messages == ["Compiling QLMS for this processor."]

    assert compiles() and not compiles()
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-99])
    assert compiles() and not compiles()
    file.chmod(0o666)
    assert compiles() and not compiles()
    monkeypatch.setattr(os, "geteuid", lambda: file.stat().st_uid + 1)
    assert machine.read_cached(file.name) is None


def test_cached_code_depends_on_every_file_of_the_compiler():
    folder = Path(engine.__file__).parent
    assert set(machine._sources(folder)) == set(folder.rglob("*.py"))


SCRIPT = """import numpy, zaqlms
print(zaqlms.QLMS(3, 0.1).run(*numpy.ones((2, 9, 4))).e[-1, 0])"""


def test_racing_jobs_a_home_that_cannot_be_written_and_compiling_switched_off(tmp_path):
    for home in ("shared", "blocked", "unused"):
        (tmp_path / home).mkdir()
    (tmp_path / "blocked/.cache").touch()  # unlike permissions, this stops even root
    common = {name: value for name, value in os.environ.items() if name not in VARIABLES}
    jobs = [
        subprocess.Popen(
            [sys.executable, "-W", "error", "-c", SCRIPT],
            env=common | {"HOME": str(tmp_path / home), "NUMBA_DISABLE_JIT": off},
            stdout=subprocess.PIPE,
        )
        for home, off in (("shared", "0"), ("shared", "0"), ("blocked", "0"), ("unused", "1"))
    ]
    errors = [job.communicate()[0].strip() for job in jobs]
    assert_allclose(np.array(errors, float), float(errors[-1]), rtol=1e-9)
    (file,) = tmp_path.rglob("rule-*")
    assert file.parent.relative_to(tmp_path) == Path("shared/.cache/zaqlms")


@pytest.mark.parametrize(
    ("variables", "config", "explanation"),
    [({"NUMBA_DISABLE_JIT": "false"}, "", "is compiled"), ({}, "disable_jit: 1", "runs in NumPy")],
)
def test_numbas_own_setting_decides_and_only_running_a_filter_imports_it(
    variables, config, explanation, tmp_path
):
    (tmp_path / ".numba_config.yaml").write_text(config)
    code = """import sys, zaqlms
adaptive = zaqlms.QLMS(3, 0.1)
assert not {"numba", "llvmlite"} & sys.modules.keys()
print(adaptive.explain())"""
    command, environment = [sys.executable, "-c", code], os.environ | variables
    assert explanation in subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)


def test_saving_leaves_other_files_alone_and_follows_no_link(tmp_path, monkeypatch):
    monkeypatch.setenv("ZAQLMS_CACHE_DIR", str(tmp_path))
    (tmp_path / "notes.bin").write_text("mine")
    (tmp_path / "rule-0.bin").symlink_to("notes.bin")
    machine.save_cached("rule-0.bin", b"code")
    assert machine.read_cached("rule-0.bin") == b"code"
    assert (tmp_path / "notes.bin").read_text() == "mine"
    assert {file.name for file in tmp_path.iterdir()} == {"notes.bin", "rule-0.bin"}


def test_a_loop_comes_from_its_present_source_whatever_befalls_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ZAQLMS_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    assert Path(loops.__file__).read_bytes() == loops.SOURCE
    monkeypatch.setitem(loops.SIGNATURES, "small", "f8(f8)")

    def run(factor):
        """A small function stands in for a loop, which would take seconds to compile."""
        monkeypatch.setattr(loops, "SOURCE", f"def small(x): return {factor} * x".encode())
        (tmp_path / "small_loop.py").write_bytes(loops.SOURCE)
        monkeypatch.delitem(sys.modules, "small_loop", raising=False)
        monkeypatch.setattr(loops, "small", import_module("small_loop").small, raising=False)
        with event.install_recorder("numba:compile") as compilations:
            loop = looped._compiled.__wrapped__("small")
        assert loop(1.0) == factor
        return "compiled" if compilations.buffer else "loaded"

    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert [run(2), run(2)] == ["compiled", "loaded"]
    (file,) = (tmp_path / "cache").iterdir()
    whole = file.read_bytes()
    for damaged in (b"", whole[:2000] + bytes(2000) + whole[4000:]):
        file.write_bytes(damaged)
        assert [run(2), run(2)] == ["compiled", "loaded"]
    for factor, write in ((3, "os.replace"), (4, "pathlib.Path.replace")):  # Numba's, and ours
        with monkeypatch.context() as patch:
            patch.setattr(write, full_disk)
            assert run(factor) == "compiled"
        assert [run(factor), run(factor)] == ["compiled", "loaded"]
    assert not list(tmp_path.rglob("*.nb?"))
    assert os.environ.get("NUMBA_CACHE_DIR", "") == numba.config.CACHE_DIR


class Frozen(Filter):
    def update(self, w, x, e):
        return w


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_a_trace_can_compile(monkeypatch):
    tracing, trace = threading.Event(), engine.trace

    def slow_trace(*arguments, **options):
        tracing.set()
        time.sleep(0.3)
        return trace(*arguments, **options)

    monkeypatch.setattr(engine, "trace", slow_trace)
    thread = threading.Thread(target=Frozen(2, 0.1).prepare)
    thread.start()
    assert tracing.wait(60)
    child = os.fork()
    if not child:
        status = 1
        try:
            signal.alarm(60)  # ends a child that hangs
            status = 0 if "is compiled" in Frozen(3, 0.1).explain() else 1
        finally:
            os._exit(status)
    thread.join()
    assert os.waitpid(child, 0)[1] == 0


FORBIDDEN = """import ctypes, sys
SET_MDWE, REFUSE_EXEC_GAIN = 65, 1  # Linux 6.3 or later; it binds this process only
if sys.platform != "linux" or ctypes.CDLL(None).prctl(SET_MDWE, REFUSE_EXEC_GAIN, 0, 0, 0):
    sys.exit(77)
import numpy, zaqlms
for adaptive in (zaqlms.QLMS(3, 0.1), zaqlms.QRLS(3), zaqlms.AffineProjectionQLMS(3, 0.5, 2)):
    print(adaptive.run(*numpy.ones((2, 40, 4))).y[-1, 0])"""


def test_a_process_that_may_not_make_memory_executable_runs_in_numpy_and_warns():
    done = subprocess.run([sys.executable, "-c", FORBIDDEN], capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip("this system cannot forbid it")
    assert done.stderr.count("may not make memory executable") == 3, done.stderr
    assert_allclose(np.array(done.stdout.split(), float), [1, 1, 1], atol=1e-3)
    accepting = os.environ | {"NUMBA_DISABLE_JIT": "1"}  # as the warning advises
    subprocess.run([sys.executable, "-W", "error", "-c", FORBIDDEN], env=accepting, check=True)
