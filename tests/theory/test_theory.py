import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

from zaqlms import theory
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import predict
from zaqlms.colouring import correlation
from zaqlms.errors import DivergenceError
from zaqlms.experiment.system import draw_system
from zaqlms.quaternion import conjugate, convolve, left_matrix, multiply, sgn
from zaqlms.storage import read_csv
from zaqlms.theory.model import sign_moments

WHITE = [[0.5, 0, 0, 0]]  # unit power
TAPS = [[0, 0, 0, 0], [0.6, 0, 0.8, 0]]


def forecast(ensemble, name):
    return predict(ensemble.scenario, ensemble.system, name, ensemble.centres)


def test_white_input_has_the_closed_form():
    mu, n = 1e-4, np.array([0, 5000, 20_000, 60_000])
    floor = 1e-3 / (1 - mu)
    predicted = theory.predict(TAPS, WHITE, mu, iterations=n)
    expected = 10 * np.log10((1 - mu) ** (2 * n) + floor)
    np.testing.assert_allclose(predicted.mse_db, expected, atol=0.05)
    assert predicted.floor_db == pytest.approx(10 * np.log10(floor))
    assert predicted.stable_mu == pytest.approx(0.8)  # 2 μ / (2 − μ/2) = 1


def test_bias_on_white_input_is_rho_over_mu():
    bias = theory.predict(TAPS, WHITE, mu=1e-3, rho=1e-5).bias
    np.testing.assert_allclose(bias, -0.01 * np.array(TAPS), atol=1e-9)


def test_theory_follows_a_simulation(scenario):
    ensemble = Ensemble.simulate(scenario(mu=5e-4, rho=5e-6, iterations=50_000, runs=64))
    for name in ensemble.names:
        assert np.abs(forecast(ensemble, name).mse_db - ensemble.curve(name).db)[1:].max() < 0.4
    measured = ensemble.weights("za_qlms").mean(axis=0) - ensemble.system.taps
    assert np.abs(measured).max() > 4e-3
    np.testing.assert_allclose(forecast(ensemble, "za_qlms").bias, measured, atol=4e-4)


@pytest.mark.parametrize("name", ["scenario1", "scenario2"])
def test_theory_is_within_its_stated_gap_in_the_papers_scenarios(name):
    rows = read_csv(ROOT / "reference/data" / name / "comparison.csv")
    assert max(row["theory_gap_db"] for row in rows) < 0.3


def test_stable_step_divides_settling_from_running_away(scenario):
    limit = theory.stable_step(draw_system(scenario(length=32)).colouring, 32)
    settled = Ensemble.simulate(scenario(mu=0.7 * limit, length=32))
    assert settled.curve("qlms").db[-50:].mean() < -20
    with pytest.raises(DivergenceError):
        Ensemble.simulate(scenario(mu=1.3 * limit, length=32))


def test_correlation_gives_the_power_of_any_filtered_input():
    random = np.random.default_rng(0)
    for length, taps in [(1, 1), (3, 9), (9, 3)]:
        v, colouring = random.normal(size=(length, 4)), random.normal(size=(taps, 4))
        quadratic = v.ravel() @ correlation(colouring, length) @ v.ravel()
        assert quadratic == pytest.approx(4 * np.square(convolve(v, colouring)).sum())


@pytest.mark.parametrize("size", [0, 0.7, 2, 8])
def test_moments_of_the_sign_are_those_of_a_sample(size):
    direction, across = np.array([[0.6, 0, 0.8, 0], [0, 1, 0, 0]])
    normal = np.random.default_rng(0).normal(size=(200_000, 4))
    signs = sgn(3 * (size * direction + normal))
    slopes = (signs - signs.mean(axis=0)).T @ normal / len(normal) / 3  # Stein's lemma
    found = sign_moments(3 * size * direction[None], np.array([3.0]))
    np.testing.assert_allclose(found.mean[0], signs.mean(axis=0), atol=4e-3)
    assert found.along[0] == pytest.approx(direction @ slopes @ direction, abs=1.5e-3)
    assert found.across[0] == pytest.approx(across @ slopes @ across, abs=1.5e-3)
    assert found.variance[0] == pytest.approx(signs.var(axis=0).mean(), rel=0.01)


def gradient_scatter(r, k):
    """The covariance of e x* in docs/theory.md, for weight errors with the second moment k."""
    turns = [np.kron(np.eye(len(r) // 4), left_matrix(unit)) for unit in np.eye(4)[1:]]
    return (r @ (k - sum(j @ k @ j.T for j in turns)) @ r + r * np.trace(r @ k)) / 4


def test_the_gradient_scatters_as_derived():
    random = np.random.default_rng(0)
    colouring, v = random.normal(size=(2, 2, 4))
    signal = convolve(colouring, random.normal(size=(300_000, 4)))
    x = np.stack([signal[1:], signal[:-1]], axis=1)
    gradients = multiply(multiply(v, x).sum(axis=1, keepdims=True), conjugate(x)).reshape(-1, 8)
    expected = gradient_scatter(correlation(colouring, 2), np.outer(v, v))
    np.testing.assert_allclose(np.cov(gradients.T), expected, atol=0.02 * expected.max())


@pytest.mark.parametrize("rho", [0, 1e-4, 1e-3])
def test_strides_follow_the_plain_recursion(rho):
    """One iteration at a time, in real matrices, with each tap's full Jacobian."""
    h, mu, noise = np.array([[0, 0, 0.01, 0], *TAPS, [0, 0, 0, 0]]), 0.04, 1.0001e-3
    w, c, levels = np.zeros((4, 4)), 1e-12 * np.eye(16), []
    for n in range(700):
        r, m = np.diag(np.repeat(np.arange(4) <= n, 4) * 1.0), (w - h).ravel()
        k = c + np.outer(m, m)
        levels.append([np.trace(k) + noise, np.trace(k)])
        spread = np.sqrt(np.diag(c).reshape(4, 4).mean(axis=1))
        moments, g = sign_moments(w, spread), np.zeros((4, 4, 4, 4))
        for tap, (u, (_, a, b)) in enumerate(zip(sgn(w), zip(*moments, strict=True), strict=True)):
            g[tap, :, tap] = a * np.eye(4) + (b - a) * np.outer(u, u)
        rest = moments.variance - spread**2 * (3 * moments.across**2 + moments.along**2) / 4
        a = np.eye(16) - mu * r - rho * g.reshape(16, 16)
        c = a @ c @ a.T + mu**2 * (gradient_scatter(r, k) + r * noise / 4)
        c += rho**2 * np.diag(rest.repeat(4))
        w = w - mu * (r @ m).reshape(4, 4) - rho * moments.mean
    mse, msd = 10 * np.log10(levels).T
    predicted = theory.predict(h, WHITE, mu, rho, iterations=range(700))
    np.testing.assert_allclose(predicted.mse_db, mse, atol=0.06)
    np.testing.assert_allclose(predicted.msd_db, msd, atol=0.1)
    assert predicted.floor_db == pytest.approx(mse[-1], abs=0.003)
    np.testing.assert_allclose(predicted.bias, w - h, atol=2e-5)


def test_curves_hold_when_successive_inputs_are_alike(scenario):
    """Independence theory misses this MSE by 0.9 dB, and the weight error by 2."""
    alike = {"colouring": {"pole": 0.5}, "colouring_length": None, "length": 16}
    ensemble = Ensemble.simulate(scenario(0.3 / 16, 3e-5, iterations=1000, runs=400, **alike))

    def smooth(db):
        return 10 * np.log10((10 ** (db[10:] / 10)).reshape(-1, 10).mean(axis=1))

    for name in ensemble.names:
        predicted = forecast(ensemble, name)
        assert np.abs(smooth(predicted.mse_db) - smooth(ensemble.curve(name).db)).max() < 0.3
        assert np.abs(predicted.msd_db - ensemble.curve(name, "msd").db).max() < 0.5


def test_best_rho_is_best_in_simulation(scenario):
    mu = 0.6 / 16
    base = scenario(mu, length=16, colouring_length=16, initial_weights="system", runs=32)
    system = draw_system(base)
    best = theory.best_rho(system.taps, system.colouring, mu)
    rhos = {"none": 0, "less": best.rho / 2, "best": best.rho, "more": 1.6 * best.rho}
    rhos["largest"] = best.largest_rho
    filters = {name: {"filter": "za_qlms", "mu": mu, "rho": rho} for name, rho in rhos.items()}
    ensemble = Ensemble.simulate(base.changed(algorithms=filters))
    floor = {name: 10 * np.log10(ensemble.mse(name)[:, 100:].mean()) for name in rhos}
    assert min(floor, key=floor.get) == "best"
    assert floor["none"] - floor["best"] == pytest.approx(best.gain_db, abs=0.03)
    assert floor["largest"] == pytest.approx(floor["none"], abs=0.06)
    predicted = theory.predict(system.taps, system.colouring, mu, best.rho)
    assert predicted.floor_db == pytest.approx(floor["best"], abs=0.05)
    msd = 10 * np.log10(ensemble.msd("best")[:, 100:].mean())
    assert predicted.floor_msd_db == pytest.approx(msd, abs=0.2)


def test_no_rho_helps_a_dense_system():
    assert theory.best_rho([0.5, -0.5, 0.5, 0.5], WHITE, 0.05) == (0, 0, 0)


def test_only_the_scale_of_rho_follows_the_units():
    times, colouring = [0, 30, 300], np.array([[0.4, 0.1, 0, 0], [0, 0, 0.2, 0.1]])
    plain = theory.predict(TAPS, colouring, 0.02, 1e-4, iterations=times)
    taps = 1e-9 * np.array(TAPS)
    scaled = theory.predict(taps, 1e6 * colouring, 0.02e-12, 1e-13, iterations=times)
    np.testing.assert_allclose(
        [scaled.mse_db, scaled.msd_db], [plain.mse_db, plain.msd_db], 0, 1e-6
    )
    np.testing.assert_allclose(scaled.bias, 1e-9 * plain.bias, atol=1e-17)


@pytest.mark.parametrize(
    ("colouring", "load", "snr_db"),
    [
        (0.999 ** np.arange(20_000), 0.1, 30),
        (np.hanning(40) ** 2, 0.1, 60),
        ([1, 0.5], 1e-12, 30),
        ([1, 0.5], 0.05, 200),
        ([1, 0.5], 0.05, -100),
    ],
    ids=["long", "nearly singular", "slow", "quiet", "loud"],
)
def test_curves_end_on_their_floors_in_hard_cases(colouring, load, snr_db):
    mu = load / 4 / theory.power(colouring)
    rho = 0.01 * mu * theory.power(colouring) * 10 ** (-max(snr_db, 0) / 20)
    p = theory.predict([0, 1, 0, -0.1], colouring, mu, rho, snr_db=snr_db, iterations=[0, 1e40])
    assert p.mse_db[0] == pytest.approx(10 * np.log10(1 + 10 ** (-snr_db / 10)), abs=1e-6)
    assert (p.mse_db[1], p.msd_db[1]) == pytest.approx((p.floor_db, p.floor_msd_db), abs=0.01)


NARROW = 0.3 * 0.8 ** np.arange(60)  # unit power
SIXTEEN = np.eye(16)[3]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((TAPS, WHITE, 0.6), "μLP is 1.2"),
        ((TAPS, WHITE, 0.5), "this short .* the steady state only"),
        ((SIXTEEN, NARROW, 1 / 16), "narrow-band, .* the steady state only"),
        ((SIXTEEN, NARROW, 0.3 / 16, 5e-4), "at so large a ρ"),
        ((TAPS, WHITE, 1e-3, 0.1), "chatter"),
        ((np.ones(129), WHITE, 1e-3), "128 taps"),
        ((np.ones(257), WHITE, 1e-6), "256 taps"),
        ((TAPS, np.ones((200_001, 4)), 1e-12), "200,000 taps"),
    ],
)
def test_theory_declines_where_it_would_be_wrong(arguments, reason):
    with pytest.raises(theory.OutsideTheoryError, match=reason):
        theory.predict(*arguments)


def test_theory_declines_a_system_that_changes(scenario):
    with pytest.raises(theory.OutsideTheoryError, match="does not change"):
        forecast(Ensemble.simulate(scenario(change_at=50, iterations=100)), "qlms")


def test_a_refused_curve_names_a_step_that_is_answered():
    assert theory.predict(SIXTEEN, NARROW, 0.3 / 16).floor_db < -29
    with pytest.raises(theory.OutsideTheoryError, match="whole curve") as refusal:
        theory.predict(SIXTEEN, NARROW, 0.3 / 16, iterations=[100])
    assert theory.predict(
        SIXTEEN, NARROW, float(str(refusal.value).split()[-1]) / 16, iterations=[9]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"taps": [[0, 0, 0, 0]]}, "not zero"),
        ({"colouring": [np.nan]}, "colouring holds NaN"),
        ({"mu": 0}, "mu must be positive"),
        ({"snr_db": np.nan}, "snr_db must be"),
        ({"snr_db": "30"}, "snr_db must be"),
    ],
)
@pytest.mark.parametrize("function", [theory.predict, theory.best_rho])
def test_bad_arguments_are_named(function, changes, message):
    with pytest.raises(ValueError, match=message):
        function(**{"taps": TAPS, "colouring": WHITE, "mu": 0.01} | changes)


@pytest.mark.parametrize("colouring", [[1, 0.5, 0, 2], [1, 0.5j]], ids=["real", "complex"])
def test_every_function_takes_flat_taps(colouring):
    by_hand = np.array([[tap.real, tap.imag, 0, 0] for tap in colouring])
    assert theory.power(colouring) == theory.power(by_hand)
    assert theory.stable_step(colouring, 3) == theory.stable_step(by_hand, 3)
    assert theory.best_rho(colouring, colouring, 1e-3) == theory.best_rho(by_hand, by_hand, 1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.power([1, np.nan]), "colouring holds NaN"),
        (lambda: theory.power(["a"]), "colouring must hold numbers"),
        (lambda: theory.predict(TAPS, WHITE, 0.01, snr_db=[10, 20]), "snr_db must be one number"),
        (lambda: theory.predict(TAPS, WHITE, 0.01, iterations="all"), "iterations must be numbers"),
    ],
)
def test_values_of_the_wrong_kind_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_importing_the_theory_loads_no_scipy():
    code = "import sys, zaqlms.theory; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
