"""The fit to clicked points, on a short filter whose curves come from simulation."""

import json
import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from helpers import ROOT, run_cells
from matplotlib.figure import Figure

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.notebook.printed import Printed
from zaqlms.paper.printed import Fit, MisfitError, _fit_baseline, fit_curves
from zaqlms.pipeline.config import load_config

SHORT = {
    "length": 8,
    "active_taps": 2,
    "colouring_length": 1,  # so that all the draws are alike, and two are enough
    "algorithms": {"qlms": {"mu": 4e-7}, "za_qlms": {"mu": 4e-7, "rho": 8e-7}},
}
POWER, TAP_SIZE, OFFSET = 4000.0, 0.03, 12


@pytest.fixture(autouse=True)
def in_a_project(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr("zaqlms.paper.printed.DRAWS", 2)
    monkeypatch.setattr("zaqlms.paper.printed.KEPT", 1)
    monkeypatch.setattr("zaqlms.paper.printed.SAMPLES", 1e5)
    monkeypatch.setattr("zaqlms.paper.printed.CARRIED", 2)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("printed")
    config = json.dumps({"scenarios": {"scenario1": SHORT, "scenario2": SHORT}})
    for name, text in (("config/config.yaml", config), ("workflow/rules/trials.smk", "")):
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def scenario(folder):
    return load_config([folder / "config/config.yaml"]).scenarios["scenario2"]


@pytest.fixture(scope="module")
def clicks(scenario):
    truth = scenario.changed(seed=1, input_power=POWER, tap_size=TAP_SIZE, iterations=6000, runs=40)
    run, random = Ensemble.simulate(truth), np.random.default_rng(0)
    levels = (random.normal(run.curve(name).db[::16] + OFFSET, 0.1) for name in run.names)
    return run.centres[::16], *levels


def saved(path, *columns):
    np.savetxt(path, np.transpose(columns), delimiter=",")
    return str(path)


def test_the_scale_is_recovered_and_its_config_gives_the_points(clicks, tmp_path):
    n, plain, attracted = clicks
    files = saved(tmp_path / "ZA-QLMS.csv", n, attracted), saved(tmp_path / "other.csv", n, plain)
    fit = Printed("scenario2", ",".join(files))
    assert fit.ranges["input_power"] == pytest.approx([POWER] * 3, rel=0.1)
    assert fit.ranges["tap_size"] == pytest.approx([TAP_SIZE] * 3, rel=0.2)
    assert fit.ranges["offset_db"][0] == pytest.approx(OFFSET, abs=0.3)
    lead = np.mean(attracted[-10:] - plain[-10:])
    assert fit.ranges["steady_db"][0] == pytest.approx(lead, abs=0.2) and lead > 0.5

    for _ in ("written", "replaced"):
        fit.write_config(tmp_path / "fitted.yaml")
    config = load_config([Path.cwd() / "config/config.yaml", tmp_path / "fitted.yaml"])
    run = Ensemble.simulate(config.scenarios["scenario2"].changed(runs=16))
    assert np.std(attracted - np.interp(n, run.centres, run.curve("za_qlms").db)) < 0.5
    with (tmp_path / "fitted.yaml").open("a") as file:
        file.write("batch_size: 5\n")
    for precious in (Path(files[0]), tmp_path / "fitted.yaml"):
        before = precious.read_bytes()
        with pytest.raises(ValueError, match="is no fitted config or has been edited"):
            fit.write_config(precious)
        assert precious.read_bytes() == before


def test_a_short_plot_leaves_open_what_the_tap_size_then_decides(clicks, tmp_path):
    """The whole plot ends over 0.5 dB apart, but its first part hides that."""
    n = np.linspace(20, 1300, 12)
    plain, attracted = (
        np.interp(n, clicks[0], db) + np.resize([0.4, -0.4], 12) for db in clicks[1:]
    )
    files = saved(tmp_path / "a.csv", n, plain), saved(tmp_path / "b.csv", n, attracted)
    vague, given = Printed("scenario1", files), Printed("scenario1", files, TAP_SIZE)
    best, low, high = vague.ranges["steady_db"]
    own = f" to {high:+.2f} dB** in scenario 1"
    assert low < 0.5 < high and f"{best:.2f}" not in vague.steady_state
    assert re.search(f"{re.escape(own)}.*your points cannot decide", vague.steady_state)
    assert str(tmp_path) not in vague.source + vague.write_config(tmp_path / "fitted.yaml")
    assert "your points cannot decide this claim" in (tmp_path / "fitted.yaml").read_text("utf-8")
    assert given.ranges["tap_size"] == (TAP_SIZE,) * 3 and given.ranges["steady_db"][1] > 0.5
    assert "cannot decide" not in given.steady_state


def test_a_misfit_is_drawn_beside_the_nearest_curves(clicks, tmp_path):
    n, plain, attracted = clicks
    files = saved(tmp_path / "a.csv", n, plain), saved(tmp_path / "b.csv", n, attracted)
    fit, axes = Printed("scenario2", files, TAP_SIZE / 3), Figure().subplots()
    fit.plot(axes)
    nearest, biased, points, _ = (line.get_data() for line in axes.lines)
    assert "this tap size" in fit.misfit and biased[1][-1] > nearest[1][-1] + 3
    assert np.std(points[1] - np.interp(n, *nearest)) < 1


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda n, q, z: (n, q / 2, z / 2), "10 log₁₀"),
        (lambda n, q, z: (n, 2 * q, 2 * z), "20 log₁₀"),
        (lambda n, q, z: (n / 1e3, q, z), "multiplier"),
        (lambda n, q, z: (n, -n / 200, -n / 190), "No input power"),
        (lambda n, q, z: (n, q, q - 0.7 * n / n[-1]), "gains more"),
        (lambda n, q, z: (n, q, np.interp(0.8 * n, n, q)), "swapped"),
    ],
)
def test_curves_that_the_experiment_cannot_make_do_not_fit(scenario, clicks, spoil, reason):
    n, plain, attracted = spoil(*clicks)
    with pytest.raises(MisfitError, match=reason) as misfit:
        fit_curves(scenario, (n, plain), (n, attracted))
    assert misfit.value.nearest.curves_db


@pytest.mark.parametrize(("rms_db", "is_close"), [(0.80, True), (0.82, False)])
def test_unsteady_clicks_are_allowed_for(scenario, rms_db, is_close):
    """A scatter of 0.6 dB in 17 points allows √(0.6² (1 + 2 / √17) + 0.35²) = 0.811 dB."""
    gaps = np.resize([1, -1], 17) * 0.6 / np.sqrt(2)
    assert Fit(scenario, POWER, OFFSET, gaps, rms_db).is_close == is_close


def test_colourings_of_other_lengths_are_tried_only_if_none_is_given(scenario, clicks, monkeypatch):
    monkeypatch.setattr("zaqlms.paper.printed.DRAWS", 4)
    for given, tried in [(1, {1}), (None, {None, 4, 2})]:
        fits = _fit_baseline(scenario.changed(colouring_length=given), clicks[:2])
        assert {fit.draw.colouring_length for fit in fits} == tried


def test_two_equal_curves_fit_down_to_the_weakest_attractor(scenario, clicks):
    fits = fit_curves(scenario, clicks[:2], clicks[:2])
    kappas = [8e-7 / (4e-7 * fit.input_power * fit.tap_size) for fit in fits]
    assert min(kappas) == pytest.approx(2e-4) and max(kappas) < 0.01


def test_bad_parameters_are_explained(clicks, tmp_path):
    n, plain, _ = clicks
    one, few = saved(tmp_path / "qlms.csv", n, plain), saved(tmp_path / "a.csv", n[:5], plain[:5])
    for scenario, curves, message in [
        ("figure3", one, "scenario2 for Figure 3"),
        ("scenario2", one, "one curve of QLMS and one of ZA-QLMS"),
        ("scenario2", [one, one], "one curve of QLMS and one of ZA-QLMS"),
        ("scenario2", [one, few], "too few points"),
        ("scenario2", "lost.csv", "there is no file lost.csv"),
    ]:
        with pytest.raises(ValueError, match=message):
            Printed(scenario, curves)
    for tap_size in ("0.1, 0.2", 0, -1, float("nan")):
        with pytest.raises(ValueError, match=r"tap_size .* Figure 1"):
            Printed("scenario2", [one, one], tap_size)


@pytest.mark.parametrize("words", ["does not fit", "points are made up"])
def test_the_notebook_writes_no_config_without_a_fit_to_real_points(words, clicks, tmp_path, shown):
    n, plain, _ = clicks
    curves = [saved(tmp_path / "half.csv", n, plain / 2)] * 2 if "fit" in words else None
    with matplotlib.rc_context():
        run_cells(ROOT / "notebooks/original.ipynb", curves=curves, config_file="fitted.yaml")
    text = " ".join(each.data for each in shown if isinstance(each.data, str))
    assert words in text and "No config was written" in text
    assert ("The steady state" in text) == (curves is None)
    assert not (Path.cwd() / "fitted.yaml").exists()
