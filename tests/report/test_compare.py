"""`zaqlms.compare`, and through it what the workflow shares: sweeps, divergence, the reports."""

import os
import signal
import subprocess
import sys

import matplotlib
import numpy as np
import psutil
import pytest
from matplotlib.figure import Figure

import zaqlms
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment import workers
from zaqlms.quaternion import conjugate, multiply
from zaqlms.report.formatting.canvas import line_style, styled

SMALL = {"active_taps": [2, 5], "input_power": 1, "colouring_length": 2}
SMALL |= {"runs": 6, "iterations": 200}


class Plain(zaqlms.Filter):
    def update(self, w, x, e):
        return w + self.mu * multiply(e, conjugate(x))


def column(rows, name, key):
    return [row[key] for row in rows if row["algorithm"] == name]


@pytest.mark.parametrize("forks", [True, False])  # processes, and threads
def test_objects_give_the_numbers_of_a_config_and_are_left_unchanged(scenario, forks, monkeypatch):
    monkeypatch.setattr(workers, "can_fork", lambda: forks)
    monkeypatch.setattr("zaqlms.analysis.simulation._cores", lambda: 3)
    filters = {"qlms": zaqlms.QLMS(8, 0.02), "za_qlms": zaqlms.ZAQLMS(8, 0.02, 1e-5)}
    filters["qlms"].run(*np.ones((2, 3, 4)))
    before = filters["qlms"].weights
    result = zaqlms.compare(filters, name="small", seed=1, initial_weights="system", **SMALL)
    ensemble = Ensemble.simulate(scenario(mu=0.02, initial_weights="system", **SMALL))
    assert result.curves == list(ensemble.curve_rows())
    assert result.table[1]["predicted_floor_db"] == pytest.approx(
        ensemble.predict("za_qlms").floor_db
    )
    np.testing.assert_array_equal(filters["qlms"].weights, before)
    assert not filters["za_qlms"].weights.any()


def test_each_setting_of_a_sweep_is_that_filter_alone_on_the_same_signals():
    class Local(Plain):
        pass

    swept = {
        "filter": Local,
        "sweep": {"mu": np.array([0.01, 0.02]), "widely_linear": (False, True)},
    }
    result = zaqlms.compare({"qlms": zaqlms.QLMS(8, 0.02), "mine": swept}, **SMALL)
    assert len(result.table) == 5
    np.testing.assert_allclose(
        column(result.curves, "mine mu=0.02 widely_linear=False", "mse_db"),
        column(result.curves, "qlms", "mse_db"),
    )


def test_a_filter_that_diverges_is_marked_and_changes_no_other():
    alone = zaqlms.compare({"good": zaqlms.QLMS(8, 0.02)}, **SMALL)
    result = zaqlms.compare({"qlms": zaqlms.QLMS(8, 3), "good": zaqlms.QLMS(8, 0.02)}, **SMALL)
    lost, kept = result.table
    assert (kept, result.curves) == (alone.table[0], alone.curves)
    assert (lost["iterations"], lost["end_db"], lost["baseline"]) == ("diverged", None, "good")
    assert f"diverged at {lost['diverged_at']} " in repr(result)
    with pytest.raises(zaqlms.DivergenceError, match="no other is left"):
        zaqlms.compare({"a": zaqlms.QLMS(8, 3), "b": zaqlms.QLMS(8, 4)}, **SMALL)


@pytest.mark.parametrize(
    ("filters", "keys", "message"),
    [
        ([Plain(8, 0.1)], {}, "in a dict"),
        ({"a": Plain}, {}, "algorithms.a: give a filter object"),
        ({"a": Plain(8, 0.1), "b": Plain(9, 0.1)}, {}, "a: 8, b: 9"),
        ({"qlms": {"mu": 0.1}}, {"length": 8, "runs": [1, 2]}, "in a loop over runs"),
        ({"a": Plain(8, 0.1)}, {"length": 9}, "a: 8, length: 9"),
        ({"a": Plain(8, 0.1)}, {"iteratons": 300}, "Did you mean 'iterations'"),
        ({"a": Plain(8, 0.1)}, {"taps": np.ones(4)}, "active_taps.*contradicts `taps`"),
        ({"a": {"filter": Plain, "sweep": {"mu": 0.1}}}, {"length": 8}, "a.sweep.*give a list"),
        ({"a": {"filter": Plain, "sweep": {"muu": [1]}}}, {"length": 8}, "Did you mean 'mu'"),
    ],
)
def test_a_mistake_is_named(filters, keys, message):
    with pytest.raises(ValueError, match=message):
        zaqlms.compare(filters, **SMALL | keys)


def test_names_stay_text_in_every_form():
    name = "_<b>a&b $x$ 5%"
    result = zaqlms.compare({"qlms": zaqlms.QLMS(8, 0.02), name: Plain(8, 0.01)}, **SMALL)
    assert r"\_$<$b$>$a\&b \$x\$ 5\% & " in result.latex()
    assert "<td>_&lt;b&gt;a&amp;b $x$ 5%</td>" in result._repr_html_()
    assert result.plot("msd").axes[0].get_legend().texts[1].get_text().endswith(name)


@styled
def test_a_hundred_lines_all_differ():
    looks = [line_style(index) for index in range(100)]
    assert len({(look["color"], look["linestyle"], look.get("marker")) for look in looks}) == 100


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_long_work_shows_progress_without_the_extras_and_leaves_no_process(ending):
    script = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.modules.update(dict.fromkeys(["snakemake", "IPython", "matplotlib", "yaml"]))
import zaqlms.analysis.simulation as simulation, zaqlms
simulation.QUIET_SECONDS, simulation._cores = 0.01, lambda: 2
zaqlms.compare({"qlms": zaqlms.QLMS(8, 1e-6)}, active_taps=2, iterations=1e8)
"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        try:
            assert b"0% |" in process.stderr.read(8)
            children = psutil.Process(process.pid).children()
            os.kill(process.pid, ending)
            process.communicate(timeout=30)  # which waits for all who hold its pipe
        finally:
            process.kill()
    assert len(children) == (2 if sys.platform == "linux" else 0)


def test_a_rule_that_is_not_compiled_is_warned_of_once_with_threads_too(monkeypatch):
    class Sorting(Plain):
        def update(self, w, x, e):
            return super().update(w, x, e) + 0 * np.sort(w, axis=1)

    monkeypatch.setattr(workers, "can_fork", lambda: False)
    monkeypatch.setattr("zaqlms.analysis.simulation._cores", lambda: 2)
    with pytest.warns(zaqlms.NotCompiledWarning) as caught:
        zaqlms.compare({"a": {"filter": Sorting, "sweep": {"mu": [0.01, 0.02]}}}, length=8, **SMALL)
    assert len(caught) == 1


def test_a_list_of_snrs_is_sent_to_the_recipe():
    with pytest.raises(ValueError, match=r"snr_db = \[10, 20\]: .*Steady-state MSE against SNR"):
        zaqlms.compare({"a": Plain(8, 0.1)}, snr_db=[10, 20], **SMALL)


def test_plot_draws_on_the_callers_axes_in_the_callers_style():
    result = zaqlms.compare({"qlms": zaqlms.QLMS(8, 0.02)}, **SMALL)
    with matplotlib.rc_context({"axes.prop_cycle": "cycler(color=['#123456'])"}):
        figure = Figure()
        ax = figure.subfigures(2)[0].subplots()
        assert result.plot("msd", ax=ax) is figure
    assert figure.axes == [ax] and ax.lines[0].get_color() == "#123456"
    assert ax.lines[0].get_ydata().tolist() == column(result.curves, "qlms", "msd_db")


def test_it_forks_only_when_no_other_thread_is_at_work_and_leaves_the_process_as_it_was():
    script = """
import multiprocessing, os, threading, zaqlms
import zaqlms.analysis.simulation as simulation
simulation._cores, simulation.QUIET_SECONDS = lambda: 2, 0
threads_at_fork, lock = [], threading.Lock()
os.register_at_fork(before=lambda: threads_at_fork.append(threading.active_count()))

def signals(rng, iterations):
    with lock:
        return (rng.normal(size=iterations),) * 2

def curves():
    return zaqlms.compare({"a": zaqlms.QLMS(2, 0.1)}, signals=signals, iterations=100).curves

alone = curves()
assert curves() == alone and threads_at_fork == [1] * 4, threads_at_fork
assert multiprocessing.get_start_method(allow_none=True) is None
lock.acquire()  # a fork would now inherit a lock that nothing there releases
threading.Timer(0.5, lock.release).start()
assert curves() == alone and len(threads_at_fork) == 4
"""
    if sys.platform != "linux":
        pytest.skip("only Linux forks")
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert ran.returncode == 0, ran.stderr


def test_an_edit_to_a_users_file_or_its_imports_is_seen_by_the_next_call(tmp_path):
    files = {
        "rules.py": "import zaqlms\nfrom near import STEP\n"
        "class Rule(zaqlms.QLMS):\n"
        "    def __init__(self, length): super().__init__(length, 1 * STEP)\n",
        "near.py": "from far.away import STEP\n",
        "far/away.py": "STEP = 0.01\n",
        "source.py": "def signals(rng, n):\n    from late import GAIN\n"
        "    x = rng.normal(size=n)\n    return GAIN * x, x\n",
        "late.py": "GAIN = 1\n",
    }
    (tmp_path / "far").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def final_db(algorithm):
        keys = {"signals": f"{tmp_path}/source.py:signals", "runs": 1, "iterations": 100}
        return zaqlms.compare({"a": algorithm}, length=1, **keys).table[0]["end_db"]

    levels = []
    for name, old, new, step in [
        ("rules.py", "", "", 0.01),
        ("rules.py", "1 * STEP", "2 * STEP", 0.02),
        ("far/away.py", "0.01", "0.02", 0.04),
        ("late.py", "1", "2", 0.04),
    ]:
        times = (tmp_path / name).stat()
        (tmp_path / name).write_text(files[name].replace(old, new))
        os.utime(tmp_path / name, ns=(times.st_atime_ns, times.st_mtime_ns))  # a very quick edit
        levels.append(final_db({"filter": f"{tmp_path}/rules.py:Rule"}))
        assert levels[-1] == pytest.approx(final_db(zaqlms.QLMS(1, step)))
    assert (np.diff(levels) < -3).all()
