"""Several inputs, against a plain loop, least squares and padasip."""

import itertools
import warnings

import numpy as np
import pytest
import quaternion
from numpy.testing import assert_allclose, assert_array_equal

from zaqlms import QLMS, QRLS, ZAQLMS, AffineProjectionQLMS, DivergenceError, Filter
from zaqlms.quaternion import conjugate, involutions, multiply, right_matrix, sgn

pytestmark = pytest.mark.filterwarnings("error")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def plain_loop(x, d, length, mu, rho, normalized, widely_linear):
    x, d = quaternion.as_quat_array(x), quaternion.as_quat_array(d)
    lines = np.zeros((x.shape[1], length), np.quaternion)
    w, errors = np.zeros(lines.size * (4 if widely_linear else 1), np.quaternion), []
    for sample, wanted in zip(x, d, strict=True):
        lines = np.column_stack([sample, lines[:, :-1]])
        u = lines.ravel()
        if widely_linear:
            u = np.concatenate(
                [u, *(-i * u * i for i in (quaternion.x, quaternion.y, quaternion.z))]
            )
        errors.append(wanted - np.sum(w * u))
        step = mu / (1e-12 + np.sum(np.abs(u) ** 2)) if normalized else mu
        w = w + step * errors[-1] * np.conjugate(u) - rho * w / np.maximum(np.abs(w), 1e-300)
    return quaternion.as_float_array(errors), quaternion.as_float_array(w)


@pytest.mark.parametrize(("inputs", "both"), [(3, False), (3, True), (4, False)])
@pytest.mark.parametrize("length", [1, 5])
def test_each_input_has_its_own_delay_line_alone_in_stacks_and_in_pieces(inputs, length, both):
    x, d = noise(10, 80, inputs, 4), noise(10, 80, 4, seed=1)
    settings = {"length": length, "mu": 0.4 if both else 0.002, "rho": 1e-4}
    settings |= {"normalized": both, "widely_linear": both}
    stack, alone, pieces = (ZAQLMS(inputs=inputs, **settings) for _ in range(3))
    whole = stack.run(x, d).e
    errors, weights = plain_loop(x[9], d[9], **settings)
    assert_allclose(whole[9], errors, rtol=0, atol=1e-10)
    assert_allclose(stack.weights[9], weights, rtol=0, atol=1e-10)
    assert_array_equal(alone.run(x[5], d[5]).e, whole[5])
    cuts = itertools.pairwise([0, 1, 1, 3, 7, 80])
    assert_array_equal(np.hstack([pieces.run(x[:, a:b], d[:, a:b]).e for a, b in cuts]), whole)


@pytest.mark.parametrize("widely_linear", [False, True])
def test_rls_finds_the_least_squares_weights(widely_linear):
    x, d = noise(200, 3, 4), noise(200, 4, seed=1)
    rows = np.stack([x, np.concatenate([0 * x[:1], x[:-1]])], axis=2).reshape(200, 6, 4)
    if widely_linear:
        rows = involutions(rows).swapaxes(1, 2).reshape(200, 24, 4)
    expected = np.linalg.lstsq(right_matrix(rows).swapaxes(1, 2).reshape(800, -1), d.ravel())[0]
    adaptive = QRLS(2, forgetting=1, delta=1e-9, inputs=3, widely_linear=widely_linear)
    adaptive.run(x, d)
    assert_allclose(adaptive.weights.ravel(), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("columns", [4, 40])
def test_a_matrix_of_regressors_is_learnt_as_padasip_learns_it(columns):
    with warnings.catch_warnings(action="ignore"):  # its docstrings have invalid escapes
        from padasip import filters

    x, d, options = noise(200, columns), noise(200, seed=1), {"inputs": columns}
    for ours, theirs in [
        (QLMS(1, 0.01, **options), filters.FilterLMS(columns, 0.01, w="zeros")),
        (QRLS(1, 0.99, 0.1, **options), filters.FilterRLS(columns, 0.99, 0.1, w="zeros")),
        (
            AffineProjectionQLMS(1, 0.5, 3, 0.1, **options),
            filters.FilterAP(columns, order=3, mu=0.5, ifc=0.1, w="zeros"),
        ),
    ]:
        assert_allclose(ours.run(x, d).e[:, 0], theirs.run(d, x)[1], rtol=0, atol=1e-9)
        assert_allclose(ours.weights[:, 0], theirs.w, rtol=0, atol=1e-9)


@pytest.mark.parametrize("shape", [(9, 3), (2, 9, 3), (3, 3, 3), (3, 3), (9, 1)])
def test_real_complex_and_pure_inputs_run_as_their_quaternions_do(shape):
    q, d = noise(*shape, 4), noise(*shape[:-1], 4, seed=1)
    for given, by_hand in [
        (q[..., 0], q * [1, 0, 0, 0]),
        (q[..., 0] + 1j * q[..., 1], q * [1, 1, 0, 0]),
        (q[..., 1:], q * [0, 1, 1, 1]),
        (quaternion.as_quat_array(q), np.asfortranarray(q)),
    ]:
        found, expected = (QLMS(2, 0.01, inputs=shape[-1]).run(x, d) for x in (given, by_hand))
        assert_array_equal(found, expected)


def test_an_update_of_ones_own_is_compiled_unchanged():
    class SignError(Filter):
        def update(self, w, x, e):
            return w + self.mu * multiply(sgn(e), conjugate(x))

    x, taps = noise(3000, 3, 4), noise(3, 4, seed=1)
    adaptive = SignError(1, 1e-3, inputs=3, initial_weights=taps / 2)
    assert "is compiled" in adaptive.explain()
    adaptive.run(x, multiply(taps, x).sum(axis=1))
    assert_allclose(adaptive.weights, taps, rtol=0, atol=0.02)


@pytest.mark.parametrize(
    ("inputs", "x", "d", "message"),
    [
        (1, noise(9, 8), noise(9), "give the filter inputs=8"),
        (1, noise(9, 8) * 1j, noise(9) * 1j, "give the filter inputs=8"),
        (1, noise(9, 3) * 1j, noise(9) * 1j, "give the filter inputs=3"),
        (1, noise(9, 3, 4), noise(9, 4), "give the filter inputs=3"),
        (1, noise(2, 9, 3, 4), noise(2, 9, 4), "give the filter inputs=3"),
        (2, noise(9, 3, 4), noise(9, 4), "give the filter inputs=3"),
        (3, noise(9), noise(9), r"inputs=3 .* must be \(9, 3\) .* \(9, 3, 4\)"),
        (3, noise(8, 3), noise(9), "d has 9 samples"),
        (3, noise(3, 9), noise(9), "Transpose"),
        (3, noise(9, 3, 5), noise(9), "must be"),
        (3, noise(9, 3, 4) * 1j, noise(9), "must be"),
        (3, noise(9, 3) * [1, 1, np.nan], noise(9), "x holds NaN at sample 0"),
        (0, noise(9), noise(9), "inputs must be a whole number"),
    ],
)
def test_what_does_not_fit_is_refused(inputs, x, d, message):
    with pytest.raises(ValueError, match=message):
        QLMS(2, 0.01, inputs=inputs).run(x, d)


def test_four_columns_for_a_real_output_bring_a_warning_that_names_the_option():
    x, d = noise(9, 4), noise(9, seed=1)
    with pytest.warns(UserWarning, match="inputs=4"):
        warned = QLMS(1, 0.01).run(x, d)
    assert_array_equal(QLMS(1, 0.01).run(x, d.astype(complex)), warned)


def test_the_step_advised_after_divergence_allows_for_every_input():
    x, d = noise(500, 3, 4) * [[0], [1], [30]], noise(500, 4, seed=1)
    with pytest.raises(DivergenceError) as diverged:
        QLMS(2, 0.01, inputs=3).run(x, d)
    assert np.abs(QLMS(2, diverged.value.advised_mu, inputs=3).run(x, d).e).max() < 20
    QLMS(1, 1e-5, inputs=3, initial_weights=[0, 0, 1]).run(x, 0 * d)  # x alone explains its error


def test_the_limit_on_the_error_allows_for_the_attractor_on_every_input():
    """The error grows by 1.1 a step, so a limit on |e|² 16 times as high is met 15 steps later."""
    x, d, samples = np.ones(400), np.full(400, 1e-6), []
    for inputs, given in ((1, x), (16, np.outer(x, np.eye(16)[0]))):
        with pytest.raises(DivergenceError) as caught:
            ZAQLMS(1, 2.1, rho=0.01, inputs=inputs).run(given, d)
        samples.append(caught.value.sample)
    assert samples[1] - samples[0] == pytest.approx(np.log(4) / np.log(1.1), abs=1.5)
