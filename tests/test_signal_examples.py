"""The examples of a user's own signals, run as they stand and checked against closed forms."""

import runpy

import numpy as np
import pytest
from helpers import ROOT

from zaqlms.quaternion import right_matrix


@pytest.fixture
def example(tmp_path, monkeypatch, coarse_figures):
    """Runs an example as a script, and gives the names that it defined."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        names = runpy.run_path(str(ROOT / f"examples/{name}.py"), run_name="__main__")
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert "Caution" not in repr(names["result"])
        return names

    return run


def db(ratio):
    return 10 * np.log10(ratio)


def level(result, name, key, start, stop):
    """A curve's mean over a range of iterations, in dB."""
    rows = (row for row in result.curves if row["algorithm"] == name)
    return db(np.mean([10 ** (row[key] / 10) for row in rows if start <= row["iteration"] < stop]))


def steady_weight_error(mu, length, noise, walk=0.0, kurtosis=1.5):
    """E‖w − h‖² of LMS on white Gaussian input of unit power, if regressors are independent.

    `walk` is the power of each tap's step. `kurtosis` is E|x|⁴: 1.5 for a quaternion, 3 if real.
    """
    return length * (mu**2 * noise + walk) / (2 * mu - mu**2 * (length - 1 + kurtosis))


def test_a_strictly_linear_filter_is_left_with_what_x_cannot_explain(example):
    names = example("widely_linear")
    widely, strictly = names["result"].table
    variances, noise = np.square(names["DEVIATIONS"]), 4 * 0.02**2
    power = variances.sum()
    correlation = variances @ [1, 1, -1, -1] / power  # of −ixi with x
    output = power * (1 + 0.5**2 + 0.3**2)
    unexplained = 0.3**2 * power * (1 - correlation**2)
    assert strictly["end_db"] == pytest.approx(db((unexplained + noise) / output), abs=0.15)
    assert widely["end_db"] == pytest.approx(db(noise / output), abs=0.2)


def test_qlms_feels_only_the_power_of_heavy_tailed_noise(example):
    result = example("heavy_tails")["result"]
    noise = 4 * 0.05**2 * 3  # Student's t with 3 degrees of freedom has variance 3
    expected = db(steady_weight_error(0.01, 8, noise))
    assert level(result, "qlms", "msd_db", 1000, 2000) == pytest.approx(expected, abs=0.4)


def test_tracking_a_random_walk_trades_lag_against_noise(example):
    result = example("random_walk")["result"]
    energy = 16 * (0.25**2 + 4000 * 5e-4**2)  # of the taps, amid the iterations below
    for mu in (0.002, 0.01, 0.05):
        expected = db(steady_weight_error(mu, 4, 4 * 0.05**2, walk=4 * 5e-4**2) / energy)
        assert level(result, f"μ = {mu}", "msd_db", 3000, 5000) == pytest.approx(expected, abs=0.3)


def test_the_attractor_helps_only_while_the_system_is_sparse(example):
    result = example("staged_sparsity")["result"]
    plain, attracted, reweighted = (
        np.array([level(result, name, "msd_db", end - 200, end - 3) for end in (500, 1000, 1500)])
        for name in ("qlms", "za_qlms", "rza_qlms")
    )
    expected = db(steady_weight_error(0.05, 16, 1e-3, kurtosis=3))
    assert plain == pytest.approx(expected, abs=0.3)
    assert np.sign(attracted - plain).tolist() == [-1, 1, 1]
    assert (reweighted[:2] < plain[:2] - 1).all() and abs(reweighted[2] - plain[2]) < 0.3


def test_the_lorenz_system_is_predicted_about_as_well_as_by_least_squares(example):
    names = example("lorenz")
    random, left, power = np.random.default_rng(0), 0.0, 0.0
    for _ in range(8):
        x, d = (np.pad(each, ((0, 0), (1, 0))) for each in names["signals"](random, 2000))
        regressors = np.concatenate([right_matrix(x[3 - k : 2000 - k]) for k in range(4)], axis=-1)
        left += np.linalg.lstsq(regressors.reshape(-1, 16), d[3:].ravel())[1][0]
        power += np.square(d[3:]).sum()
    plain, own = (row["end_db"] for row in names["result"].table)
    noise = 3 * 0.1**2 / (power / (8 * 1997))  # no filter can predict the noise in d
    assert db(noise) < own < plain - 1
    assert own == pytest.approx(db(left / power), abs=2)  # adapting gains a little on fixed taps
