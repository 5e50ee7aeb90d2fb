"""`zaqlms.compare`, and through it what the workflow shares: sweeps, divergence, the reports."""

import functools
import itertools
import os
import pickle
import signal
import subprocess
import sys
import time

import matplotlib
import numpy as np
import psutil
import pytest
from matplotlib.figure import Figure

import zaqlms
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import predict
from zaqlms.analysis.simulation import simulate, simulate_points
from zaqlms.experiment import parallel as workers
from zaqlms.filters import memory
from zaqlms.notebook.run import Run
from zaqlms.quaternion import conjugate, multiply
from zaqlms.report.style import line_style, styled

SMALL = {"active_taps": [2, 5], "input_power": 1, "colouring_length": 2}
SMALL |= {"runs": 6, "iterations": 100}


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("zaqlms.analysis.simulation._cores", lambda: 2)


@pytest.fixture(params=["forks", "threads"])
def forks(request, monkeypatch):
    """A test of the workers also runs in threads, as on macOS and Windows."""
    if request.param == "threads":
        monkeypatch.setattr(workers, "can_fork", lambda: False)
    return request.param == "forks"


class Plain(zaqlms.Filter):
    def update(self, w, x, e):
        return w + self.mu * multiply(e, conjugate(x))


def column(rows, name, key):
    return [row[key] for row in rows if row["algorithm"] == name]


@pytest.mark.usefixtures("forks")
def test_objects_give_the_numbers_of_a_config_and_are_left_unchanged(scenario):
    filters = {"qlms": zaqlms.QLMS(8, 0.02), "za_qlms": zaqlms.ZAQLMS(8, 0.02, 1e-5)}
    filters["qlms"].run(*np.ones((2, 3, 4)))
    before = filters["qlms"].weights
    result = zaqlms.compare(filters, name="small", seed=1, initial_weights="system", **SMALL)
    ensemble = Ensemble.simulate(scenario(mu=0.02, initial_weights="system", **SMALL))
    assert result.curves == list(ensemble.curve_rows())
    predicted = predict(ensemble.scenario, ensemble.system, "za_qlms")
    assert result.table[1]["predicted_floor_db"] == pytest.approx(predicted.floor_db)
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
    assert [row["mu"] for row in result.table] == [0.02, 0.01, 0.01, 0.02, 0.02]
    assert [row["widely_linear"] for row in result.table] == [False, False, True, False, True]
    np.testing.assert_allclose(
        column(result.curves, "mine mu=0.02 widely_linear=False", "mse_db"),
        column(result.curves, "qlms", "mse_db"),
    )


@pytest.mark.usefixtures("forks")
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
        ({"qlms": {"mu": 0.1}}, {"length": 8, "runs": [1, 2]}, r"vary: {runs: \[1, 2\]}"),
        ({"a": Plain(8, 0.1)}, {"vary": {"snr": [1]}}, "vary.snr.*Did you mean 'snr_db'"),
        ({"a": Plain(8, 0.1)}, {"vary": {"mu": [1]}}, "vary.mu.*sweep"),
        ({"a": Plain(8, 0.1)}, {"vary": {"length": [8, 9]}}, "keeps its length.*its class"),
        ({"a": Plain(8, 0.1)}, {"vary": {"snr_db": [1, 300]}}, "vary.snr_db = 300.*200"),
        ({"a": Plain(8, 0.1)}, {"vary": {"snr_db": 1}}, "a list of its values"),
        ({"a": Plain(8, 0.1)}, {"vary": {"snr_db": [1], "runs": [2]}}, "give one key"),
        ({"a": Plain(8, 0.1)}, {"vary": {"seed": range(1001)}}, "1,001 values.*at most 1,000"),
        ({"a": Plain(8, 0.1)}, {"table": {"rows": ["b"]}}, "table.rows.*no algorithm 'b'"),
        ({"a": Plain(8, 0.1)}, {"table": {"columns": ["recovery"]}}, "set change_at"),
        ({"a": Plain(8, 0.1, inputs=2)}, {}, "built-in signals have one input.*`signals`"),
        ({"a": Plain(8, 0.1, inputs=2), "b": Plain(8, 0.1)}, {}, "same `inputs`"),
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
    assert result.plot("msd").axes[0].get_legend().texts[1].get_text().endswith(r"\$x\$ 5%")


def test_a_page_keeps_text_as_text_and_names_a_file_without_its_folder(scenario, tmp_path):
    (tmp_path / "taps.txt").write_text("0\n1\n")
    (tmp_path / "rule.py").write_text("import zaqlms\nclass Rule(zaqlms.QLMS): ...\n")
    mine = {"filter": f"{tmp_path}/rule.py:Rule", "mu": 0.1, "label": r"<b>\(x\)"}
    keys = {"active_taps": None, "runs": 2, "iterations": 100, "taps": f"{tmp_path}/taps.txt"}
    keys |= {"vary": {"taps": [keys["taps"]]}, "point": {"taps": keys["taps"]}}
    settings = scenario(algorithms={"qlms": {"filter": "qlms", "mu": 0.1}, "a": mine}, **keys)
    page = "".join(Run(simulate(settings), simulate_points(settings)).text.values())
    assert "taps.txt" in page and "rule.py:Rule" in page and tmp_path.parent.name not in page
    assert r"\<b\>&#92;(x&#92;)" in page and "<b>" not in page


def test_a_run_has_the_points_of_its_vary(scenario):
    settings = scenario(runs=2, iterations=100, vary={"snr_db": [30, 10]}, point={"snr_db": 30})
    run = Run(simulate(settings), simulate_points(settings))
    assert run.at(10).settings.snr_db == 10 and run.at(30).table == run.table


def test_a_result_with_a_sweep_pickles_once_it_has_been_printed():
    swept = {"filter": zaqlms.QLMS, "sweep": {"mu": [0.05, 0.1]}}
    result = zaqlms.compare({"a": swept}, length=8, **SMALL)
    assert repr(result) == repr(pickle.loads(pickle.dumps(result)))


def test_a_given_curve_is_compared_with_the_algorithm_that_has_exactly_its_name():
    filters = {"a (α = -0.9)": zaqlms.QLMS(8, 0.01), "a (α = 0.9)": zaqlms.QLMS(8, 0.02)}
    filters["b"] = {"filter": zaqlms.QLMS, "label": "Swept", "sweep": {"mu": [0.01, 0.02]}}
    overlay = dict.fromkeys(["a (α = 0.9)", "Swept"], ([0, 100], [0, -9]))
    text = " ".join(repr(zaqlms.compare(filters, overlay=overlay, **SMALL)).split())
    assert "our a (α = 0.9), and" in text and "our Swept, μ" in text


def test_a_label_is_shown_everywhere_and_stays_text():
    mine = {"filter": Plain, "label": "ℓ₁ & 5%", "sweep": {"mu": [0.01, 0.02]}}
    result = zaqlms.compare({"qlms": zaqlms.QLMS(8, 0.02), "mine": mine}, **SMALL)
    assert result.table[1]["algorithm"] == "mine mu=0.01"
    figures = map(result.plot, ("mse", "tradeoff"))
    legends = [each.axes[0].get_legend() or each.legends[0] for each in figures]
    for text in (repr(result), *(legend.texts[1].get_text() for legend in legends)):
        assert "ℓ₁ & 5%" in text and "mine" not in text
    assert r"$\ell$$_{1}$ \& 5\%" in result.latex("fair")


def test_a_class_that_takes_a_label_of_its_own_still_gets_it():
    class Named(Plain):
        def __init__(self, length, label):
            super().__init__(length, {"slow": 0.01}[label])

    assert zaqlms.compare({"a": {"filter": Named, "label": "slow"}}, length=8, **SMALL).table


def test_the_caller_chooses_rows_and_columns():
    swept = {"filter": Plain, "sweep": {"mu": [0.03, 0.04]}}
    filters = {"qlms": zaqlms.QLMS(8, 0.05), "other": Plain(8, 0.01), "swept": swept}
    result = zaqlms.compare(filters, **SMALL | {"iterations": 1500})
    (fair,) = result.fair
    (chosen,) = (row for row in result.table if row["chosen"])
    assert (fair["sweep"], fair["mu"], fair["speed_up"]) == ("swept", 0.04, chosen["fair_speed_up"])
    lines = result.latex(rows=["swept", "qlms"], columns=["end_msd_db"]).splitlines()
    assert lines[6].startswith(f"swept & $-${-chosen['end_msd_db']:.2f} ") and "0.04" in lines[7]
    assert lines[8].startswith("QLMS & ") and len(lines) == 12
    assert f"{fair['speed_up']:.3f} \\\\" in result.latex("fair", columns=["speed_up"])
    for choice, message in [({"rows": ["qlsm"]}, "'qlms'"), ({"columns": ["mse"]}, "end_db")]:
        with pytest.raises(ValueError, match=message):
            result.latex(**choice)


@pytest.mark.parametrize(
    ("key", "values", "settings"),
    [
        ("length", [6, 9], [{"length": 6}, {"length": 9}]),
        ("colouring.pole", [0, 0.5], [{"colouring": {"pole": 0}}, {"colouring": {"pole": 0.5}}]),
    ],
)
def test_each_point_of_vary_is_the_comparison_at_that_value(key, values, settings):
    filters = {
        "b": {"filter": Plain, "mu": 0.05},
        "a": {"filter": Plain, "sweep": {"mu": [0.03, 0.04]}},
    }
    keys = {"length": 8, "active_taps": 2, "input_power": 1, "runs": 4, "iterations": 100}
    result = zaqlms.compare(filters, vary={key: values}, criterion="msd", **keys)
    alone = [zaqlms.compare(filters, criterion="msd", **keys | each) for each in settings]
    for rows in ("table", "curves", "fair"):
        points = zip(values, alone, strict=True)
        assert getattr(result, rows) == [{key: v} | r for v, p in points for r in getattr(p, rows)]
    assert repr(result.at(values[1])) == repr(alone[1])


def test_vary_marks_a_point_that_diverges_or_is_not_flat():
    filters = {"qlms": zaqlms.QLMS(8, 0.02), "slow": zaqlms.QLMS(8, 0.001)}
    keys = SMALL | {"iterations": 1500, "colouring_length": 1}
    result = zaqlms.compare(filters, vary={"input_power": [1, 1e4]}, **keys)
    assert [row["iterations"] for row in result.table[1:]] == ["not reached", *["diverged"] * 2]
    ax = Figure().subplots()
    result.plot("msd", ax=ax)
    crosses = [line.get_xdata().tolist() for line in ax.lines if line.get_marker() == "x"]
    opened = [
        y for n in ax.lines if n.get_markerfacecolor() != n.get_color() for y in n.get_ydata()
    ]
    assert crosses == [[1e4], [1e4]] and opened == [result.table[1]["end_msd_db"]]
    assert result.latex("msd").count("dagger") == 2  # on the number, and in the note
    with pytest.raises(zaqlms.DivergenceError, match="input_power = 10000"):
        result.at(1e4)
    with pytest.raises(zaqlms.DivergenceError):
        zaqlms.compare(filters, vary={"input_power": [1e4, 1e5]}, **keys)


def test_signals_get_the_varied_keyword_and_the_number_of_their_trial():
    def signals(rng, iterations, trial, snr_db):
        x = rng.normal(size=iterations)
        return x, x + (trial + 1) * 10 ** (-snr_db / 20) * rng.choice([-1, 1], iterations)

    keys = {"runs": 4, "iterations": 1000, "db_reference": "one", "vary": {"snr_db": [20, 40]}}
    result = zaqlms.compare({"qlms": zaqlms.QLMS(1, 0.02)}, signals=signals, **keys)
    expected = 10 * np.log10(np.mean([1, 4, 9, 16])) - np.array([20, 40])
    assert [row["end_db"] for row in result.table] == pytest.approx(expected, abs=0.2)


@pytest.mark.usefixtures("forks")
def test_a_function_that_counts_its_calls_is_warned_of():
    counter = itertools.count()

    def signals(rng, iterations):
        return (np.full(iterations, 1.0 + next(counter) % 4),) * 2

    with pytest.warns(UserWarning, match="order of its calls.*`trial`"):
        zaqlms.compare({"a": zaqlms.QLMS(1, 0.01)}, signals=signals, runs=4, iterations=100)


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("forks")
def test_a_function_may_refill_its_arrays():
    kept = np.empty((200, 4))

    def signals(rng, iterations, out=None):
        x = rng.standard_normal((iterations, 4), out=out)
        time.sleep(0.005)  # another thread's turn
        return x, x

    fresh, refilled = (
        zaqlms.compare({"a": Plain(1, 0.01)}, signals=each, runs=4, iterations=200).curves
        for each in (signals, functools.partial(signals, out=kept))
    )
    assert fresh == refilled


@pytest.mark.usefixtures("forks")
def test_batches_fit_the_memory_and_what_one_trial_cannot_fit_is_refused(monkeypatch):
    class Limited(zaqlms.QRLS):
        def run(self, x, d):
            assert len(x) <= most or np.abs(x).max() < 0.01  # a rehearsal is faint
            return super().run(x, d)

    filters, most = {"a": Limited(8), "b": Limited(8)}, 3
    whole, one = zaqlms.compare(filters, **SMALL).curves, memory.bytes_per_trial(filters["a"])
    most = 1
    monkeypatch.setattr(memory, "limit", lambda: 9 * one)
    assert zaqlms.compare(filters, **SMALL).curves == whole
    monkeypatch.setattr(memory, "limit", lambda: 1.5 * one)
    with pytest.raises(ValueError, match=r"one trial.*memory.*fewer filters"):
        zaqlms.compare(filters, **SMALL)


@styled
def test_a_hundred_lines_all_differ():
    looks = [line_style(index) for index in range(100)]
    assert len({(look["color"], look["linestyle"], look.get("marker")) for look in looks}) == 100


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_long_work_shows_progress_without_the_extras_and_leaves_no_process(ending, forks):
    script = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.modules.update(dict.fromkeys(["snakemake", "IPython", "matplotlib", "yaml"]))
import zaqlms.analysis.simulation as simulation, zaqlms
simulation.QUIET_SECONDS, simulation._cores = 0.01, lambda: 2
if sys.argv[1] == "False":
    zaqlms.experiment.parallel.can_fork = lambda: False
zaqlms.compare({"qlms": zaqlms.QLMS(8, 1e-6)}, active_taps=2, iterations=1e8)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script, str(forks)], stderr=subprocess.PIPE
    ) as process:
        try:
            assert b"0% |" in process.stderr.read(8)
            children = psutil.Process(process.pid).children()
            os.kill(process.pid, ending)
            process.communicate(timeout=30)  # which waits for all who hold its pipe
        finally:
            process.kill()
    assert len(children) == (2 if forks and sys.platform == "linux" else 0)


@pytest.mark.usefixtures("forks")
def test_a_rule_that_is_not_compiled_is_warned_of_once():
    class Sorting(Plain):
        def update(self, w, x, e):
            return super().update(w, x, e) + 0 * np.sort(w, axis=1)

    with pytest.warns(zaqlms.NotCompiledWarning) as caught:
        zaqlms.compare({"a": {"filter": Sorting, "sweep": {"mu": [0.01, 0.02]}}}, length=8, **SMALL)
    assert len(caught) == 1


def test_curves_on_the_callers_axes_differ_without_their_colours():
    filters = {str(index): Plain(8, 0.01) for index in range(9)}
    ax = Figure().subplots()
    zaqlms.compare(filters, **SMALL).plot("msd", ax=ax)
    assert len({(str(line._unscaled_dash_pattern), line.get_marker()) for line in ax.lines}) == 9


def test_plot_draws_on_the_callers_axes_in_the_callers_style():
    result = zaqlms.compare({"qlms": zaqlms.QLMS(8, 0.02)}, **SMALL)
    with matplotlib.rc_context({"axes.prop_cycle": "cycler(color=['#123456'])"}):
        figure = Figure()
        ax = figure.subfigures(2)[0].subplots()
        assert result.plot("msd", ax=ax) is figure
    assert figure.axes == [ax] and ax.lines[0].get_color() == "#123456"
    assert ax.lines[0].get_ydata().tolist() == column(result.curves, "qlms", "msd_db")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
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
