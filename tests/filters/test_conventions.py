"""Each convention in docs/replication.md and docs/library.md, written out beside our filter."""

from functools import partial

import numpy as np
import pytest
import quaternion
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

import zaqlms
from zaqlms.colouring import power
from zaqlms.quaternion import conjugate

LENGTH, MU, RHO = 3, 0.01, 1e-3
X, D = np.random.default_rng(0).normal(size=(2, 100, 4))
REAL = np.array([1, 0, 0, 0])
star = np.conjugate


def theirs(step, output=lambda w, u: w * u, x=X, d=D, rho=0.0):
    w, u = np.zeros((2, LENGTH), dtype=np.quaternion)
    for sample, wanted in zip(*map(quaternion.as_quat_array, (x, d)), strict=True):
        u = np.concatenate([[sample], u[:-1]])
        e = wanted - output(w, u).sum()
        w = w + MU * step(e, u) - rho * w / np.maximum(np.abs(w), 1e-300)
    return quaternion.as_float_array(w)


def ours(mu=MU, x=X, d=D, rho=0.0):
    adaptive = zaqlms.ZAQLMS(LENGTH, mu, rho)
    adaptive.run(x, d)
    return adaptive.weights


def same(a, b):
    return np.allclose(a, b, rtol=0, atol=1e-12)


def test_took_and_mandics_is_ours_on_real_signals_only():
    def step(e, u):
        return 2 * e * star(u) - star(u) * star(e)

    assert same(theirs(step, x=X * REAL, d=D * REAL), ours(x=X * REAL, d=D * REAL))
    target = theirs(step)
    nearest = minimize_scalar(lambda mu: np.linalg.norm(ours(mu) - target), bounds=(1e-4, 0.1))
    assert nearest.fun > 0.1 * np.linalg.norm(target)


def test_iqlms_is_ours_at_three_quarters_of_its_step():
    assert same(theirs(lambda e, u: 0.75 * e * star(u)), ours(0.75 * MU))


def test_a_hermitian_product_conjugates_the_weights():
    weights = theirs(lambda e, u: u * star(e), lambda w, u: star(w) * u, rho=RHO)
    assert same(weights, conjugate(ours(rho=RHO)))


def test_weights_on_the_right_conjugate_everything():
    weights = theirs(lambda e, u: star(u) * e, lambda w, u: u * w, rho=RHO)
    assert same(weights, conjugate(ours(x=conjugate(X), d=conjugate(D), rho=RHO)))
    assert not same(weights, ours(rho=RHO))


def test_unit_variance_in_each_part_is_a_power_of_four():
    assert power(np.array([REAL], float)) == 4 == pytest.approx(np.square(X).sum(1).mean(), rel=0.2)


def test_real_signals_give_the_real_za_lms():
    w, u = np.zeros((2, LENGTH))
    for sample, wanted in zip(X[:, 0], D[:, 0], strict=True):
        u = np.r_[sample, u[:-1]]
        w = w + MU * (wanted - w @ u) * u - RHO * np.sign(w)
    assert same(np.outer(w, REAL), ours(x=X * REAL, d=D * REAL, rho=RHO))


def regressors(x, length=LENGTH):
    """Shape (samples, ..., length), the newest sample first."""
    padded = np.concatenate([np.zeros((length - 1, *x.shape[1:])), x])
    return sliding_window_view(padded, length, axis=0)[..., ::-1]


def steady_state_db(e):
    return 10 * np.log10(np.square(e[len(e) // 2 :]).mean())


def test_complex_signals_give_the_complex_lms():
    x, d = X.view(complex)[:, 0], D.view(complex)[:, 0]
    w = np.zeros(LENGTH, complex)
    for u, wanted in zip(regressors(x), d, strict=True):
        w += MU * (wanted - w @ u) * u.conj()
    assert same(np.outer(w, [1, 0]), ours(x=x, d=d).view(complex))


def test_ipnlms_is_ours_with_its_delta_times_the_length():
    x, d, mu, alpha, delta = X[:, 0], D[:, 0], 0.5, -0.5, 0.2
    w, errors = np.zeros(LENGTH), []
    for u, wanted in zip(regressors(x), d, strict=True):
        gains = (1 - alpha) / (2 * LENGTH) + (1 + alpha) * abs(w) / (2 * abs(w).sum() + 1e-100)
        errors.append(wanted - w @ u)
        w += mu * errors[-1] * gains * u / (u @ (gains * u) + delta)

    def our_errors(delta):
        return zaqlms.ProportionateQLMS(LENGTH, mu, alpha, delta=delta).run(x, d).e[:, 0]

    assert same(errors, our_errors(LENGTH * delta))
    assert not same(errors, our_errors(delta))


def test_four_channel_real_lms_is_widely_linear_at_a_quarter_of_its_step():
    w, errors = np.zeros((4, 4 * LENGTH)), []
    for u, wanted in zip(regressors(X).reshape(len(X), -1), D, strict=True):
        errors.append(wanted - w @ u)
        w += MU * np.outer(errors[-1], u)
    assert same(errors, zaqlms.QLMS(LENGTH, MU / 4, widely_linear=True).run(X, D).e)


def test_augmented_complex_lms_is_widely_linear_at_half_its_step():
    x, d = X.view(complex)[:, 0], D.view(complex)[:, 0]
    (h, g), errors = np.zeros((2, LENGTH), complex), []
    for u, wanted in zip(regressors(x), d, strict=True):
        errors.append(wanted - h @ u - g @ u.conj())
        h += MU * errors[-1] * u.conj()
        g += MU * errors[-1] * u
    found = zaqlms.QLMS(LENGTH, MU / 2, widely_linear=True).run(x, d).e
    assert same(np.outer(errors, [1, 0]), found.view(complex))


@pytest.mark.parametrize(("kappa", "gaps_db"), [(3e-6, [0, 0]), (3e-5, [0.8, 2.6])])
def test_the_piecewise_linear_l0_attractor_settles_as_ours_does_only_if_weak(kappa, gaps_db):
    length, mu, alpha = 32, 0.02, 10
    x, noise = np.random.default_rng(0).normal(size=(2, 20_000))
    taps = np.zeros(length)
    taps[[1, 7, 15, 30]] = 0.8, -0.5, 0.3, 0.05
    d = regressors(x, length) @ taps + 0.03 * noise
    w, errors, deviations = np.zeros(length), [], []
    for u, wanted in zip(regressors(x, length), d, strict=True):
        errors.append(wanted - w @ u)
        deviations.append(w - taps)
        pull = 2 * kappa * alpha * np.maximum(1 - alpha * abs(w), 0)
        w += mu * errors[-1] * u - pull * np.sign(w)

    def our_db(kappa):
        """The MSE, and the weight error at every 50th sample."""
        adaptive, e, off = zaqlms.L0QLMS(length, mu, kappa, 2 * alpha), [], []
        for block in np.reshape([x, d], (2, -1, 50)).swapaxes(0, 1):
            off.append(adaptive.weights[:, 0] - taps)
            e.append(adaptive.run(*block).e[:, 0])
        return np.array([steady_state_db(e), steady_state_db(off)])

    gaps = [steady_state_db(errors), steady_state_db(deviations[::50])] - our_db(kappa)
    assert gaps == pytest.approx(gaps_db, rel=0.1, abs=0.1)
    assert our_db(kappa)[0] < our_db(0)[0] - 0.3  # so the attractor matters here


@pytest.mark.parametrize(
    ("make", "share", "documented"),
    [
        (partial(zaqlms.QLMS, mu=0.5, normalized=True), 0.1, [25.6, 9.0, 0.9]),
        (partial(zaqlms.ProportionateQLMS, mu=0.5), 0.1, [22.2, 8.2, 0.9]),
        (partial(zaqlms.AffineProjectionQLMS, mu=0.5, order=4), 1, [28.7, 17.2, 1.4]),
    ],
    ids=["normalized", "proportionate", "affine projection"],
)
def test_input_with_pauses_needs_a_delta_that_grows_with_the_length(make, share, documented):
    """Bursts with pauses 40 dB down, as in speech, and an output that is always noisy."""

    def above_the_noise_db(length, pole):
        rng = np.random.default_rng(0)
        source, noise = rng.normal(size=(2, 60_000))
        x = lfilter([1], [1, -pole], source) * np.tile(np.repeat([1, 0.01], 2000), 15)
        y = lfilter(rng.normal(size=length) * np.exp(-8 * np.arange(length) / length), 1, x)
        noise *= y.std() * 10 ** (-30 / 20)
        power = np.square(x).mean()
        return [
            steady_state_db(make(length, **options).run(x, y + noise).e[:, 0])
            - steady_state_db(noise)
            for options in ({}, {"delta": power}, {"delta": share * length * power})
        ]

    assert above_the_noise_db(512, pole=0) == pytest.approx(documented, abs=0.1)
    for length, pole in ((16, 0), (128, 0.9)):
        default, _, advised = above_the_noise_db(length, pole)
        assert default > 10 and advised < 1.5
