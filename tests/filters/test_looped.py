"""QRLS and affine projection, against least squares, padasip and their complex textbook forms."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import zaqlms
from zaqlms import QLMS, QRLS, AffineProjectionQLMS, DivergenceError
from zaqlms.quaternion import convolve, involutions, right_matrix

pytestmark = pytest.mark.filterwarnings("error")

LENGTH = 4
TAPS = np.random.default_rng(1).normal(size=(LENGTH, 4))
BOTH = pytest.mark.parametrize(
    "make",
    [
        lambda **options: QRLS(LENGTH, 0.95, **options),
        lambda **options: AffineProjectionQLMS(LENGTH, 0.5, 3, **options),
    ],
    ids=["rls", "affine projection"],
)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 4))


def output(x, taps=TAPS):
    return convolve(taps, x)[: len(x)] + 0.01 * noise(len(x), seed=2)


def regressors(x):
    """(samples, LENGTH, ...), the newest first."""
    padded = np.concatenate([np.zeros_like(x[: LENGTH - 1]), x])
    return np.moveaxis(sliding_window_view(padded, LENGTH, axis=0)[..., ::-1], -1, 1)


def as_equations(rows):
    """The real matrix that takes the weights to the outputs of these regressors."""
    return right_matrix(rows).swapaxes(1, 2).reshape(4 * len(rows), -1)


def least_squares(rows, d, forgetting, delta=0.0, start=0.0):
    scale = np.sqrt(forgetting ** np.arange(len(d))[::-1]).repeat(4)
    prior = np.sqrt(delta * forgetting ** len(d)) * np.eye(rows[0].size)
    matrix = np.vstack([scale[:, None] * as_equations(rows), prior])
    wanted = np.concatenate([scale * d.ravel(), prior.diagonal() * np.ravel(start)])
    return np.linalg.lstsq(matrix, wanted)[0].reshape(-1, 4)


def assert_close(found, expected, tolerance=1e-10):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def weights_after(adaptive, x, d):
    adaptive.run(x, d)
    return adaptive.weights


@pytest.mark.parametrize("forgetting", [0.9, 1])
@pytest.mark.parametrize("samples", [3, 60])
def test_rls_is_weighted_least_squares(forgetting, samples):
    x, d = noise(2, samples)
    found = weights_after(QRLS(LENGTH, forgetting, 0.5, initial_weights=TAPS), x, d)
    assert_close(found, least_squares(regressors(x), d, forgetting, 0.5, TAPS))


def test_widely_linear_rls_is_weighted_least_squares():
    x, d = noise(2, 80)
    rows = regressors(involutions(x)).swapaxes(1, 2).reshape(80, -1, 4)
    found = weights_after(QRLS(LENGTH, 0.98, widely_linear=True), x, d)
    assert_close(found, least_squares(rows, d, 0.98, 1e-2))


def test_rls_is_still_least_squares_after_100_000_samples():
    x = convolve(noise(3), noise(100_000, seed=3))
    d = output(x)
    expected = least_squares(regressors(x)[-2000:], d[-2000:], 0.95)
    assert_close(weights_after(QRLS(LENGTH, 0.95), x, d), expected, 1e-12)


def test_rls_keeps_its_weights_through_a_silence_and_then_learns_on():
    x = np.concatenate([noise(300), np.zeros((4000, 4)), noise(300, seed=3)])
    d, adaptive = output(x), QRLS(LENGTH, 0.8)  # 0.8⁻⁴⁰⁰⁰ overflows
    assert np.abs(adaptive.run(x, d).e[100:]).max() < 0.1
    assert_close(adaptive.weights, least_squares(regressors(x), d, 0.8))


def test_a_short_silence_is_forgotten_as_any_samples_are():
    x, d = noise(2, 40)
    x[:5] = x[20:35] = 0
    expected = least_squares(regressors(x), d, 0.95, 1e-2)
    assert_close(weights_after(QRLS(LENGTH, 0.95), x, d), expected)


@pytest.mark.parametrize(
    ("x", "widely_linear"),
    [(np.outer(np.sin(np.arange(2000)), TAPS[0]), False), (noise(2000) * [1, 0, 0, 0], True)],
    ids=["tone", "real and widely linear"],
)
def test_rls_tracks_a_change_on_input_that_leaves_directions_out(x, widely_linear):
    d = np.concatenate([output(x)[:1500], output(x, -TAPS)[1500:]])
    adaptive = QRLS(LENGTH, 0.9, widely_linear=widely_linear)
    e = adaptive.run(x, d).e
    assert max(np.abs(e[200:1500]).max(), np.abs(e[1700:]).max()) < 0.1
    assert np.abs(adaptive.weights).max() < 10


@pytest.mark.parametrize("scale", [1e-30, 32768, 1e30])
def test_rls_finds_the_same_weights_in_any_units(scale):
    x = noise(1000)
    found = weights_after(QRLS(LENGTH, 0.8), scale * x, scale * output(x))
    assert_close(found, least_squares(regressors(x), output(x), 0.8))


@pytest.mark.parametrize("order", [1, 3])
def test_a_whole_projection_is_the_least_change_that_fits_the_latest_samples(order):
    x, d = noise(2, 30)
    adaptive = AffineProjectionQLMS(LENGTH, 1, order, delta=1e-12)
    before = weights_after(adaptive, x[:-1], d[:-1]).ravel()
    equations = as_equations(regressors(x)[-order:])
    change = np.linalg.pinv(equations) @ (d[-order:].ravel() - equations @ before)
    assert_close(weights_after(adaptive, x[-1:], d[-1:]).ravel(), before + change, 1e-9)


def test_a_projection_of_order_one_is_normalized_qlms():
    x, d = noise(2, 100)
    projection = AffineProjectionQLMS(LENGTH, 0.5, 1, 0.1, widely_linear=True)
    normalized = QLMS(LENGTH, 0.5, normalized=True, delta=0.1, widely_linear=True)
    assert_close(projection.run(x, d), normalized.run(x, d))


def test_a_projection_on_equal_loud_regressors_is_not_singular():
    x = np.full((100, 4), 1e6)
    assert np.abs(AffineProjectionQLMS(LENGTH, 1, 8).run(x, x).e[20:]).max() < 1e-3


def test_real_signals_agree_with_padasip():
    with warnings.catch_warnings(action="ignore"):  # its docstrings have invalid escapes
        import padasip

    x, d = noise(200)[:, :2].T
    rls = padasip.filters.FilterRLS(LENGTH, mu=0.99, eps=0.1, w="zeros")
    projection = padasip.filters.FilterAP(LENGTH, order=3, mu=0.5, ifc=0.1, w="zeros")
    for ours, theirs in [
        (QRLS(LENGTH, 0.99, 0.1), rls),
        (AffineProjectionQLMS(LENGTH, 0.5, 3, 0.1), projection),
    ]:
        assert_close(ours.run(x, d).e, np.outer(theirs.run(d, regressors(x))[1], [1, 0, 0, 0]))


def test_complex_signals_agree_with_the_textbook_recursions():
    """They are written for y = wᴴ x, so their weights are the conjugates of ours."""
    x, d = noise(200).view(complex).T
    rows = np.concatenate([np.zeros((2, LENGTH)), regressors(x)])
    wanted = np.concatenate([[0, 0], d])
    rls, projection = np.zeros((2, LENGTH), complex)
    p = np.eye(LENGTH) / 0.1
    for n in range(2, len(rows)):
        u, latest = rows[n], rows[n - 2 : n + 1].T
        gain = p @ u / (0.99 + u.conj() @ p @ u)
        rls += gain * np.conj(wanted[n] - rls.conj() @ u)
        p = (p - np.outer(gain, u.conj() @ p)) / 0.99
        errors = wanted[n - 2 : n + 1] - projection.conj() @ latest
        gram = latest.conj().T @ latest + 0.1 * np.eye(3)
        projection += 0.5 * latest @ np.linalg.solve(gram, errors.conj())
    for ours, theirs in [
        (QRLS(LENGTH, 0.99, 0.1), rls),
        (AffineProjectionQLMS(LENGTH, 0.5, 3, 0.1), projection),
    ]:
        assert_close(weights_after(ours, x, d).view(complex), np.outer(theirs.conj(), [1, 0]))


@BOTH
def test_no_bit_depends_on_the_stack_the_calls_or_a_copy(make):
    x, d = noise(2, 3, 600)
    x[1, 50:200], x[2] = 0, 1  # each safeguard acts on one trial alone
    whole = make().run(x, d).e
    for trial in range(3):
        np.testing.assert_array_equal(make().run(x[trial], d[trial]).e, whole[trial])
    adaptive = make()
    adaptive.prepare()
    adaptive.run(x[:, :1], d[:, :1])
    adaptive.run(x[:, 1:100], d[:, 1:100])
    for each in (pickle.loads(pickle.dumps(adaptive)), copy.deepcopy(adaptive), adaptive):
        np.testing.assert_array_equal(each.run(x[:, 100:], d[:, 100:]).e, whole[:, 100:])
    adaptive.reset()
    np.testing.assert_array_equal(adaptive.run(x[0], d[0]).e, whole[0])


@pytest.mark.parametrize("split", [1, 150, 200, 250, 399])
def test_no_bit_of_real_rls_depends_on_the_stack_or_the_calls(split):
    x, d = noise(2, 5, 400)
    x[:4, :, 1:] = 0
    x[1, :, 0] = np.sin(np.arange(400))  # its matrix is capped
    x[2, 200:] = noise(200)  # it stops being real
    x[3, :100], x[3, 100:140] = np.roll(x[3, :100], 1, axis=-1), 0  # imaginary, with a real matrix
    stack = QRLS(20, 0.9)
    whole = stack.run(x, d).e
    for trial in range(5):
        alone = QRLS(20, 0.9)
        first = alone.run(x[trial, :split], d[trial, :split]).e
        rest = pickle.loads(pickle.dumps(alone)).run(x[trial, split:], d[trial, split:]).e
        np.testing.assert_array_equal(np.concatenate([first, rest]), whole[trial])
    assert not stack._root[:2, ..., 1:].any()


@pytest.mark.parametrize("real_samples", [30, 60])
@pytest.mark.parametrize("carry_on", [copy.deepcopy, lambda adaptive: in_numpy(adaptive)])
def test_rls_is_least_squares_on_input_that_starts_real(real_samples, carry_on):
    x, d = noise(2, 60)
    x[:real_samples, 1:] = 0
    adaptive = QRLS(LENGTH, 0.95)
    adaptive.run(x[:20], d[:20])
    assert adaptive._root.shape[-1] == 1
    found = weights_after(carry_on(adaptive), x[20:], d[20:])
    assert_close(found, least_squares(regressors(x), d, 0.95, 1e-2))


@BOTH
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
def test_bad_input_is_named_and_leaves_the_filter_as_it_was(make, bad):
    x, d = noise(2, 60)
    adaptive, spoilt = make(), x.copy()
    spoilt[50] = bad
    adaptive.run(x[:30], d[:30])
    with pytest.raises(ValueError, match=r"x holds .* at sample 20"):
        adaptive.run(spoilt[30:], d[30:])
    np.testing.assert_array_equal(adaptive.run(x[30:], d[30:]).e, make().run(x, d).e[30:])


def in_numpy(adaptive):
    """The same filter, as a subclass with an `update` of its own that counts its calls."""

    class Counting(type(adaptive)):
        calls = 0

        def update(self, w, x, e):
            self.calls += 1
            return super().update(w, x, e)

    twin = copy.deepcopy(adaptive)
    twin.__class__ = Counting
    return twin


@BOTH
@pytest.mark.parametrize("options", [{}, {"inputs": 3, "widely_linear": True}])
def test_the_loop_agrees_with_update_and_either_carries_on_from_the_other(make, options):
    looped = make(**options)
    x, d = noise(2, 120, looped.inputs), noise(2, 120, seed=1)
    x[1, 20:60] = 0
    stepwise = in_numpy(looped)
    assert "Numba" in looped.explain() and "NumPy" in stepwise.explain()
    assert_close(looped.run(x[:, :70], d[:, :70]), stepwise.run(x[:, :70], d[:, :70]), 1e-8)
    assert stepwise.calls == 70
    looped.__class__, stepwise.__class__ = type(stepwise), type(looped)
    assert_close(looped.run(x[:, 70:], d[:, 70:]), stepwise.run(x[:, 70:], d[:, 70:]), 1e-8)
    assert_close(looped.weights, stepwise.weights, 1e-8)


@pytest.mark.parametrize("direction", [TAPS[0], [1, 0, 0, 0]])
def test_the_loop_and_update_cap_rls_alike(direction):
    x = np.outer(np.sin(np.arange(400)), direction)
    looped, stepwise = QRLS(LENGTH, 0.8), in_numpy(QRLS(LENGTH, 0.8))
    assert_close(looped.run(x, output(x)), stepwise.run(x, output(x)), 1e-6)
    sizes = [np.linalg.norm(each._root) for each in (looped, stepwise)]
    assert sizes[0] == pytest.approx(sizes[1], rel=1e-6) and sizes[0] < 1e6


def test_divergence_is_reported_at_its_first_sample_and_changes_nothing():
    x, d = noise(2, 3, 300)
    adaptive = AffineProjectionQLMS(LENGTH, 2.2, 2)
    with pytest.raises(DivergenceError) as diverged:
        adaptive.run(x, d)
    sample, trial = diverged.value.sample, diverged.value.trial
    adaptive.run(x[:, :sample], d[:, :sample])
    with pytest.raises(DivergenceError, match=f"at sample 0 of trial {trial}"):
        adaptive.run(x[:, sample:], d[:, sample:])


def test_a_setting_takes_effect_at_the_next_call_even_with_a_value_for_each_trial():
    x, d = noise(2, 2, 40)
    adaptive, alone = QRLS(LENGTH, 0.9), QRLS(LENGTH, 0.9)
    adaptive.run(x, d), alone.run(x[1], d[1])
    adaptive.forgetting, alone.forgetting = np.array([0.9, 1]), 1
    assert_close(adaptive.run(x, d).e[1], alone.run(x[1], d[1]).e)


def test_a_new_order_needs_a_reset():
    x, d = noise(2, 20)
    adaptive = AffineProjectionQLMS(LENGTH, 0.5, 2)
    adaptive.run(x, d)
    adaptive.order = 3
    with pytest.raises(ValueError, match=r"order was changed .* reset"):
        adaptive.run(x, d)
    adaptive.reset()
    assert_close(adaptive.run(x, d), AffineProjectionQLMS(LENGTH, 0.5, 3).run(x, d), 0)


def test_too_large_a_step_diverges():
    x, d = noise(2, 300)
    with pytest.raises(DivergenceError, match="AffineProjectionQLMS diverged") as diverged:
        AffineProjectionQLMS(LENGTH, 2.2, 2).run(x, d)
    advised = AffineProjectionQLMS(LENGTH, diverged.value.advised_mu, 2)
    assert np.abs(advised.run(x, output(x)).e[100:]).max() < 0.1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: QRLS(4, 1.01), "forgetting must be above 0 and at most 1"),
        (lambda: QRLS(4, 0), "forgetting must be above 0"),
        (lambda: QRLS(4, delta=0), "delta must be positive"),
        (lambda: AffineProjectionQLMS(4, 0.5, 0), "order must be a whole number"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_both_are_compared_and_swept_by_name():
    algorithms = {
        "qrls": {"sweep": {"forgetting": [0.9, 0.95]}},
        "affine_projection_qlms": {"order": 2, "sweep": {"mu": [0.5, 3]}},
        "object": QRLS(LENGTH, 0.9),
    }
    result = zaqlms.compare(algorithms, active_taps=2, runs=16, iterations=300)
    short_memory, long_memory, stable, unstable, from_object = result.table
    for row, forgetting in [(short_memory, 0.9), (long_memory, 0.95)]:
        misadjustment = LENGTH * (1 - forgetting) / (1 + forgetting)
        assert row["end_db"] == pytest.approx(-30 + 10 * np.log10(1 + misadjustment), abs=0.3)
    assert from_object["end_db"] == short_memory["end_db"]
    assert stable["end_db"] < -25 and unstable["diverged_at"] < 300
