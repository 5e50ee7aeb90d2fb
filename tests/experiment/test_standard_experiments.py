"""`domain`, `redraw`, `record` and `overlay`, against closed forms and plain loops."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import yaml
from helpers import ROOT
from matplotlib.figure import Figure

import zaqlms
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.settings import points
from zaqlms.experiment.signals import generate
from zaqlms.experiment.system import draw_system, trial_systems
from zaqlms.experiment.trials import Trials, prepare_trials, run_trials
from zaqlms.pipeline.config import load_config
from zaqlms.quaternion import convolve, sgn
from zaqlms.report.style import encode, line_style, styled
from zaqlms.storage import read_csv, write_csv

LMS = {"qlms": zaqlms.QLMS(8, 0.05)}
SMALL = {"active_taps": 2, "colouring": [0.5], "runs": 4, "iterations": 200}


@pytest.mark.parametrize(("domain", "parts"), [("real", 1), ("complex", 2), ("quaternion", 4)])
def test_each_domain_has_the_steady_state_of_lms(domain, parts):
    """With white input of unit power, E‖w − h‖² = L μ σ² / (2 − μ (L − 1 + E|x|⁴))."""
    keys = {"active_taps": 3, "colouring": [parts**-0.5], "runs": 32, "iterations": 5000}
    result = zaqlms.compare(LMS, domain=domain, redraw=["taps"], record="weights", **keys)
    expected = 8 * 0.05 * 1e-3 / (2 - 0.05 * (7 + 1 + 2 / parts))
    late = [10 ** (row["msd_db"] / 10) for row in result.curves[200:]]
    assert 10 * np.log10(np.mean(late) / expected) == pytest.approx(0, abs=0.15)
    used = [any(row[f"mean{part}"] for row in result.recorded) for part in ("", "_i", "_j", "_k")]
    assert used == [part < parts for part in range(4)]


@pytest.mark.parametrize("redraw", [["taps"], ["colouring"], ["taps", "colouring"]])
def test_each_redrawn_trial_has_its_own_systems_and_the_same_snr(scenario, redraw):
    keys = {"input_power": None, "iterations": 6000, "change_at": 3000, "active_taps": 4}
    settings = scenario(
        redraw=redraw, runs=3, mu=1e-4, colouring_length=8, delay_line="empty", **keys
    )
    system = draw_system(settings)
    systems = trial_systems(settings, system, range(3))
    for key in ("taps", "later_taps"):
        shapes = {sgn(getattr(each, key)).round(6).tobytes() for each in systems}
        assert len(shapes) == (3 if "taps" in redraw else 1)
    blocks = zip(*generate(settings, system, range(3)), strict=True)
    for own, x, d in zip(systems, *(np.concatenate(each, axis=1) for each in blocks), strict=True):
        assert own._replace(taps=own.later_taps).output_power == pytest.approx(own.output_power)
        for taps, half in ((own.taps, slice(3000)), (own.later_taps, slice(3000, 6000))):
            y = convolve(taps, x)[half]
            snr = np.square(y).sum() / np.square(d[half] - y).sum()
            assert 10 * np.log10(snr) == pytest.approx(30, abs=0.4)


def test_redrawn_trials_do_not_depend_on_batches_and_may_start_from_their_systems(scenario):
    keys = {"iterations": 100, "change_at": 50, "redraw": ["taps", "colouring"]}
    settings = scenario(runs=3, **keys)
    system = draw_system(settings)
    together = run_trials(settings, system, range(3))
    apart = Trials.join(run_trials(settings, system, batch) for batch in (range(1), range(1, 3)))
    for name, array in together.arrays().items():
        np.testing.assert_array_equal(array, apart.arrays()[name])
    from_truth = Ensemble.simulate(settings.changed(initial_weights="system"))
    assert from_truth.msd("qlms")[:, 0].max() < 1e-4


def test_the_noise_floor_of_redrawn_trials_counts_the_impulses(scenario):
    impulses = {"probability": 0.09, "power_db": 20}  # nine times the noise's power
    settings = scenario(redraw=["taps"], impulses=impulses, runs=2, iterations=100)
    assert Ensemble.simulate(settings).noise_floor_db == pytest.approx(-20)


def test_a_table_says_when_it_is_for_one_system_or_mixes_kinds():
    assert "for one system" in repr(zaqlms.compare(LMS, **SMALL))
    assert "for one" not in repr(zaqlms.compare(LMS, **SMALL, redraw=["taps"]))
    given = SMALL | {"active_taps": None, "taps": np.array([0, 1j])}
    assert "set domain: complex" in " ".join(repr(zaqlms.compare(LMS, **given)).split())
    assert "domain" not in repr(zaqlms.compare(LMS, **given, domain="complex"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"domain": "real", "colouring": [1, 1j]}, "colouring: it is not real"),
        ({"domain": "complex", "taps": [[0, 0, 1, 0]], "active_taps": None}, "taps: it is not com"),
        ({"domain": "real", "initial_weights": np.ones((8, 4))}, "initial_weights: it is not real"),
        ({"redraw": ["colouring"]}, "`colouring` is given, so it cannot be drawn anew"),
        ({"redraw": ["noise"]}, "list taps, colouring or both"),
        ({"record": ["wieghts"]}, "no filter has 'wieghts'. Did you mean 'weights'"),
        ({"record": ["run"]}, "run of QLMS cannot be recorded"),
        ({"record": ["msd"]}, "one of our figures"),
        ({"vary": {"mu": [1, 2]}}, "vary.mu: .*give that a sweep"),
        ({"vary": {"delta": [1, 2]}}, "belongs to an algorithm"),
        ({"overlay": {"a": ([1, 2], [3])}}, "two lists of one length"),
        ({"overlay": {"a": ([1], [np.nan])}}, "finite numbers"),
        ({"overlay": {"a": "absent.csv"}}, "there is no file absent.csv"),
        ({"table": {"columns": ["speedup"]}}, "no column 'speedup'"),
    ],
)
def test_a_mistake_is_named_before_any_trial(keys, message, monkeypatch):
    monkeypatch.setattr("zaqlms.analysis.simulation.run_batches", None)
    with pytest.raises(ValueError, match=message):
        zaqlms.compare(LMS, **SMALL | keys)


def test_too_much_to_record_and_a_name_that_a_sweep_takes_are_refused():
    many = {"qlms": {"sweep": {"mu": np.geomspace(1e-4, 1e-3, 33)}}}
    with pytest.raises(ValueError, match="2,112 curves"):
        zaqlms.compare(many, length=64, record=["weights"], **SMALL)
    with pytest.raises(ValueError, match=r"'qlms mu=0.1' names a sweep's setting and another"):
        zaqlms.compare({"qlms": {"sweep": {"mu": [0.1]}}, "qlms mu=0.1": LMS["qlms"]}, **SMALL)


def test_the_example_agrees_with_a_plain_numpy_script(monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    config = load_config([ROOT / "examples/sparse_lms.yaml"])
    ensemble = Ensemble.simulate(config.scenarios["lms"].changed(iterations=1500))

    rng, runs, length = np.random.default_rng(0), 400, 32
    h = rng.permuted(rng.normal(size=(runs, length)) * (np.arange(length) < 3), axis=1)
    h /= np.linalg.norm(h, axis=1, keepdims=True)
    w, u, step, msd = np.zeros((4, runs, length)), np.zeros((runs, length)), 0.02, []
    for _ in range(1500):
        u = np.column_stack([rng.normal(size=runs), u[:, :-1]])
        e = (h * u).sum(axis=1) + 0.1 * rng.normal(size=runs) - (w * u).sum(axis=2)
        step = np.minimum(0.99 * step + 0.004 * e[3] ** 2, 0.02)
        w[1] -= 1e-4 * np.sign(w[1])
        w[2] -= 3e-4 * np.sign(w[2]) / (1 + 10 * abs(w[2]))
        w += (np.vstack([np.full((3, runs), 0.01), step]) * e)[..., None] * u
        msd.append(np.square(w - h).sum(axis=2).mean(axis=1))
    names = ["qlms", "za_qlms rho=0.0001", "rza_qlms rho=0.0003", "vss"]
    ratios = [ensemble.final(name, "msd").mean() for name in names] / np.mean(msd[-150:], axis=0)
    np.testing.assert_allclose(10 * np.log10(ratios), 0, atol=0.4)
    assert list(ensemble.recorded("step")) == ["vss"]
    assert ensemble.recorded("step")["vss"][-1].item() == pytest.approx(step.mean(), rel=0.03)


def test_recorded_weights_are_the_mean_at_each_windows_end_in_any_batches(scenario, tmp_path):
    settings = scenario(
        record=["weights", "rho"], runs=3, iterations=1500, mu=0.02, delay_line="empty"
    )
    system = draw_system(settings)
    batches = (run_trials(settings, system, batch) for batch in (range(1), range(1, 3)))
    Ensemble.join(settings, system, batches).save(tmp_path / "ensemble.npz")
    rows = list(Ensemble.load(tmp_path / "ensemble.npz").recorded_rows())
    x, d = (np.hstack(each) for each in zip(*generate(settings, system, range(3)), strict=True))
    plain = zaqlms.QLMS(8, 0.02)
    plain.run(x[:, :30], d[:, :30])
    (row,) = (r for r in rows if (r["algorithm"], r["iteration"], r.get("tap")) == ("qlms", 30, 5))
    assert list(row.values())[-4:] == pytest.approx(plain.weights[:, 4].mean(axis=0))
    rho = {"algorithm": "za_qlms", "name": "rho", "iteration": 1500, "mean": pytest.approx(1e-5)}
    assert rows[-1] == rho and len(rows) == 500 * (2 * 8 + 1)


def test_an_overlay_is_drawn_and_its_gap_reported(tmp_path):
    plain = zaqlms.compare(LMS, **SMALL)
    n, db = np.transpose([(row["iteration"], row["mse_db"] + 2) for row in plain.curves[20::30]])
    np.savetxt(tmp_path / "clicked.csv", np.transpose([[*n, 999], [*db, 0]]), delimiter=",")
    overlay = {"QLMS": tmp_path / "clicked.csv", "My theory": (n, db)}
    result = zaqlms.compare(LMS, **SMALL, overlay=overlay)
    assert result.table == plain.table
    text = " ".join(repr(result).split())
    assert (
        "2.00 dB above our QLMS" in text and "its 7 points, 6 lie" in text and "theory" not in text
    )
    lines = {line.get_label(): line for line in result.plot().axes[0].lines}
    assert lines["QLMS, given"].get_color() == lines["QLMS"].get_color()
    np.testing.assert_array_equal(lines["My theory"].get_xydata().T, [n, db])


def test_the_gap_to_an_overlay_does_not_depend_on_the_runs_length():
    keys = SMALL | {"criterion": "msd"}
    curve = zaqlms.compare(LMS, **keys).curves[10:60:10]
    overlay = {"qlms": np.transpose([(row["iteration"], row["msd_db"] - 1) for row in curve])}
    longer = zaqlms.compare(LMS, **keys | {"iterations": 50_000}, overlay=overlay)
    gap = re.search(r"average (\S+) dB below .* 5 lie", " ".join(repr(longer).split()))
    assert float(gap[1]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("iterations", "is_doubted"), [(100, True), (2000, False)])
def test_a_fair_choice_against_a_falling_baseline_is_not_made(iterations, is_doubted):
    filters = {"qlms": {"mu": 0.01}, "twin": {"filter": "qlms", "sweep": {"mu": [0.02, 0.04]}}}
    result = zaqlms.compare(filters, length=8, **SMALL | {"iterations": iterations})
    assert ("baseline still falling" in repr(result)) == is_doubted


def test_an_edited_overlay_file_is_a_changed_setting(tmp_path):
    body = {"scenarios": {"scenario1": {"overlay": "both.csv"}}}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(body))
    for level in (-3, -4):
        (tmp_path / "both.csv").write_text(f"QLMS,,ZA-QLMS,\nX,Y,X,Y\n1,0,1,0\n9,-2,8,{level}\n")
        config = load_config([ROOT / "config/config.yaml", tmp_path / "mine.yaml"])
        assert config.scenarios["scenario1"].overlay["ZA-QLMS"] == [[1, 8], [0, level]]


def echo(rng, iterations):
    x = rng.normal(size=iterations)
    return x, x + 0.1 * rng.normal(size=iterations)


@pytest.mark.parametrize("key", ["value", "domain", "record", "reads", "delay_line"])
def test_vary_hands_signals_each_value_as_it_was_listed(key, monkeypatch):
    monkeypatch.setattr("zaqlms.analysis.simulation._cores", lambda: 1)
    listed, seen = [1.0, (1, 2), np.array([1, 0.5]), "007"], []

    def signals(rng, iterations, value=None, domain=None, record=None, reads=None, delay_line=None):
        seen.append(locals()[key])
        return echo(rng, iterations)

    result = zaqlms.compare(LMS, signals=signals, vary={key: listed}, runs=1, iterations=100)
    assert list(map(repr, seen)) == list(map(repr, listed))
    assert result.at(listed[2]).table[0]["algorithm"] == "qlms"


def test_varying_one_key_of_impulses_keeps_the_other(scenario):
    impulses = {"probability": 0.1, "power_db": 7}
    varied = points(scenario(impulses=impulses, vary={"impulses.probability": [0.2, 0.3]}))
    assert [tuple(dict(each.impulses).values()) for each in varied] == [(0.2, 7), (0.3, 7)]


def test_judging_by_weight_error_without_taps_is_refused_at_the_first_trial(scenario):
    calls = []

    def counted(rng, iterations):
        calls.append(0)
        return echo(rng, iterations)

    settings = scenario(active_taps=None, input_power=None, colouring_length=None, signals=counted)
    with pytest.raises(ValueError, match="returns no taps"):
        Ensemble.simulate(settings.changed(criterion="msd"))
    assert len(calls) == 1
    with pytest.raises(ValueError, match="returns no taps"):
        prepare_trials(settings, "msd")


@pytest.mark.parametrize(("reference", "scale"), [("taps", 1), ("one", 4)])
def test_an_early_weight_error_does_not_depend_on_later_taps(reference, scale):
    def staged(rng, iterations):
        taps = np.repeat([0, 2.0, 0, 20], [5, 95, 5, iterations - 105])
        x = rng.normal(size=iterations)
        return x, taps * x + 0.01 * rng.normal(size=iterations), taps[:, None]

    frozen = {"qlms": zaqlms.QLMS(1, 1e-12)}
    result = zaqlms.compare(frozen, signals=staged, runs=1, iterations=400, msd_reference=reference)
    levels = [row["msd_db"] for row in result.curves]
    assert levels[50] == pytest.approx(10 * np.log10(scale), abs=1e-6) and np.isfinite(levels).all()
    assert ("normalised MSD" in repr(result)) == (reference == "taps")


def test_a_change_at_only_some_points_has_one_table_and_one_notation():
    filters = {"qlms": {"mu": 0.05}, "NLMS, fast": zaqlms.QLMS(8, 0.5, normalized=True)}
    filters["za_qlms"] = {"mu": 0.05, "sweep": {"rho": [3e-5, 3e-4]}}
    keys = SMALL | {"iterations": 400, "vary": {"change_at": [None, 200]}}
    result = zaqlms.compare(filters, **keys)
    fair = repr(result).split("Fair choices")[1].splitlines()
    assert "Speed-up  " in fair[1] and "Speed-up for both" in fair[1]
    assert "ρ = 3e-4" in repr(result) and "0.0003" not in repr(result)
    assert "NLMS, fast" in [line.get_label() for line in result.plot().axes[0].lines]


def test_labels_stay_text_in_figures_spreadsheets_and_latex(tmp_path):
    labels = ["=1+1", "'=a", r"$\nonsense$", "Δ Σ² ≥ µ é"]
    filters = {f"f{k}": {"filter": "qlms", "mu": 0.05, "label": t} for k, t in enumerate(labels)}
    result = zaqlms.compare(filters, length=8, **SMALL)
    for kind in ("mse", "tradeoff"):
        encode(result.plot(kind), "pdf")  # which fails if a label is typeset
    write_csv(tmp_path / "table.csv", result.table)
    assert ",'=1+1" in (tmp_path / "table.csv").read_text()
    assert [row["label"] for row in read_csv(tmp_path / "table.csv")] == labels
    assert r"$\Delta$ $\Sigma$$^{2}$ $\geq$ $\mu$ é" in result.latex()
    if shutil.which("pdflatex"):
        page = rf"\documentclass{{article}}\begin{{document}}{result.latex()}\end{{document}}"
        (tmp_path / "page.tex").write_text(page)
        subprocess.run(["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, check=True, input=b"")


@styled
def test_the_style_typesets_mathematics_and_gives_each_curve_its_own_dashes():
    axes = Figure().subplots()
    plain, typeset = (axes.text(0, 0, text).get_window_extent() for text in ("kappa", r"$\kappa$"))
    assert typeset.width < plain.width / 2
    assert len({repr(line_style(k)["linestyle"]) for k in range(7)}) == 7
