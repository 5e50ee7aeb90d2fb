import functools
import itertools
import os
import pickle
import platform
import subprocess
import sys

import independent
import numpy as np
import pytest
import quaternion
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import zaqlms
from zaqlms import L0QLMS, QLMS, RZAQLMS, ZAQLMS, DivergenceError, Filter, ProportionateQLMS

ONE, I, J, K = np.eye(4)  # noqa: E741
FAMILY = [(QLMS, {}), (ZAQLMS, {"rho": 1e-4}), (RZAQLMS, {"rho": 1e-4, "epsilon": 7.0})]
RIVALS = [(L0QLMS, {"kappa": 1e-5, "beta": 5.0}), (ProportionateQLMS, {"alpha": 0.3})]
pytestmark = pytest.mark.filterwarnings("error")


def signals(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(2, *shape, 4))


@pytest.mark.parametrize(
    ("kind", "attractor", "normalized", "wide"),
    [(*each, *both) for each in FAMILY for both in itertools.product([False, True], repeat=2)]
    + [(*each, normalized, not normalized) for each in RIVALS for normalized in (False, True)],
)
def test_family_matches_independent_code_alone_in_stacks_and_in_pieces(
    kind, attractor, normalized, wide
):
    for length in (1, 3, 13, 32):
        x, d = signals(10, 300, seed=length)
        start = signals(length * (4 if wide else 1))[0] if length == 13 else None
        settings = attractor | {
            "length": length,
            "mu": 0.4 if normalized else 1e-3,
            "normalized": normalized,
            "widely_linear": wide,
            "initial_weights": start,
        }
        stack, alone, pieces = (kind(**settings) for _ in range(3))
        whole = stack.run(x, d)
        expected = independent.lms(x[9], d[9], **settings)
        for ours, theirs in zip((*whole, stack.weights), expected, strict=True):
            assert_allclose(ours[9], theirs, rtol=0, atol=1e-10)

        assert_array_equal(alone.run(x[5], d[5]).e, whole.e[5])
        assert_array_equal(alone.weights, stack.weights[5])

        cuts = [0, 1, 2, 2, 9, 137, 299, 300]
        parts = [pieces.run(x[3:, a:b], d[3:, a:b]).e for a, b in itertools.pairwise(cuts)]
        assert_array_equal(np.concatenate(parts, axis=1), whole.e[3:])
        assert_array_equal(pieces.weights, stack.weights[3:])


@pytest.mark.parametrize("options", [{}, {"normalized": True, "widely_linear": True}])
def test_a_subclass_runs_its_own_update(options):
    class Counting(ZAQLMS):
        calls = 0

        def update(self, w, x, e):
            self.calls += 1
            return super().update(w, x, e)

    x, d = signals(2, 60)
    settings = {"length": 5, "mu": 0.01, "rho": 1e-4} | options
    counting = Counting(**settings)
    errors = np.concatenate([counting.run(x[:, s], d[:, s]).e for s in np.s_[:3, 3:]], axis=1)
    assert counting.calls == 60
    assert_allclose(errors[1], independent.lms(x[1], d[1], **settings)[1], rtol=0, atol=1e-10)


def test_an_update_that_returns_nothing_is_explained():
    class Forgetful(Filter):
        def update(self, w, x, e):
            w += 1

    with pytest.raises(ValueError, match="must return the new weights"):
        Forgetful(2, 0.1).run(*signals(3))


def test_weight_stands_on_the_left():
    assert_array_equal(QLMS(1, 0.1, initial_weights=[I]).run([J], [ONE]).y, [K])


def test_error_stands_on_the_left_of_the_conjugate():
    f = QLMS(1, 0.25)
    f.run([J], [K])
    assert_array_equal(f.weights, [0.25 * I])


def test_attractor_takes_each_old_tap_as_a_whole_and_spares_zero():
    f = ZAQLMS(2, mu=1.0, rho=0.5, initial_weights=[[3, 4, 0, 0], [0, 0, 0, 0]])
    f.run([ONE], [[3, 4, 7, 0]])
    assert_allclose(f.weights, [[2.7, 3.6, 7, 0], [0, 0, 0, 0]], rtol=1e-15)


def test_attractor_is_exact_at_every_scale():
    sizes = 10.0 ** np.linspace(-100, 40, 500)
    for size in sizes:
        f = ZAQLMS(1, 1.0, rho=size / 2, initial_weights=[size * J])
        f.run([0 * ONE], [0 * ONE])
        assert f.weights[0, 2] == pytest.approx(size / 2, rel=2e-15, abs=0)


def test_without_attraction_the_family_is_one_filter():
    x, d = signals(200)
    assert_array_equal(ZAQLMS(8, 0.01, 0).run(x, d).e, QLMS(8, 0.01).run(x, d).e)
    assert_array_equal(RZAQLMS(8, 0.01, 1e-3, 0).run(x, d).e, ZAQLMS(8, 0.01, 1e-3).run(x, d).e)


def test_only_the_widely_linear_filter_identifies_any_real_system():
    x = signals(4000)[0]
    system = np.random.default_rng(3).normal(size=(4, 4, 3))
    d = np.stack([sum(lfilter(row[b], 1, x[:, b]) for b in range(4)) for row in system], axis=1)
    left = {
        wide: np.mean(QLMS(3, 0.5, normalized=True, widely_linear=wide).run(x, d).e[-500:] ** 2)
        for wide in (False, True)
    }
    assert left[True] < 1e-20
    assert left[False] > 0.3 * np.mean(d**2)


def test_reset_and_weights_copy():
    x, d = signals(50)
    f = QLMS(4, 0.01, initial_weights=np.ones((4, 4)))
    first = f.run(x, d)
    f.weights[:] = np.nan
    assert np.isfinite(f.weights).all()
    with pytest.raises(ValueError, match=r"one signal.*stack of 1.*reset"):
        f.run(x[None], d[None])
    f.reset()
    assert_array_equal(f.run(x[None], d[None]).e[0], first.e)


def frozen(a):
    a = a.copy()
    a.flags.writeable = False
    return a


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.astype(np.int16),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        np.ndarray.tolist,
        np.asfortranarray,
        frozen,
        lambda a: np.repeat(a, 2, axis=0)[::2],
        quaternion.as_quat_array,
        lambda a: list(quaternion.as_quat_array(a)),
        lambda a: a[:, 1:],
    ],
)
def test_any_array_gives_the_same_result_and_is_left_alone(convert):
    x, d = np.random.default_rng(0).integers(-32768, 32768, size=(2, 40, 4)) * [0.0, 1, 1, 1]
    given = convert(x.copy()), convert(d.copy())
    result = QLMS(4, 1e-11).run(*given)
    assert_array_equal(result.e, QLMS(4, 1e-11).run(x, d).e)
    assert_array_equal(given, (convert(x), convert(d)))


def test_nullable_columns_of_pandas():
    pandas = pytest.importorskip("pandas")
    x, d = signals(9)
    frame = pandas.DataFrame(x).astype("Float64")
    assert_array_equal(QLMS(4, 0.01).run(frame, d).e, QLMS(4, 0.01).run(x, d).e)
    frame.iloc[3, 1] = pandas.NA
    with pytest.raises(ValueError, match="x holds NaN at sample 3"):
        QLMS(4, 0.01).run(frame, d)


@pytest.mark.parametrize("normalized", [False, True])
def test_silence_and_nothing(normalized):
    f = RZAQLMS(4, 0.5, 0.1, 10, normalized=normalized)
    assert f.run([], []).y.shape == (0, 4)
    assert not np.any(f.run(np.zeros((9, 4)), np.zeros((9, 4))))
    assert not f.weights.any()


def test_a_normalized_filter_survives_a_leap_in_level():
    x, d = signals(200)
    x[:100] *= 1e-6
    assert np.isfinite(QLMS(4, 1.0, normalized=True).run(x, d).e).all()


@pytest.mark.parametrize(
    ("x", "d", "message"),
    [
        (np.ones((4, 9)), np.ones((4, 9)), r"shape \(4, 9\).*Transpose"),
        (np.ones((9, 4)), np.ones((8, 4)), "equal lengths"),
        (np.ones(4), np.ones(4), r"shape \(4,\)"),
        (np.ones((9, 4), complex), np.ones((9, 4)), "complex"),
        ([[1, 2, 3, 4], [1, 2]], np.ones((2, 4)), "unequal length"),
        (np.ma.masked_equal(np.eye(4), 1), np.eye(4), "masked"),
    ],
)
def test_bad_signals_are_named(x, d, message):
    with pytest.raises(ValueError, match=message):
        QLMS(4, 0.01).run(x, d)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize(("name", "sample"), [*itertools.product("xd", [0, 130, 199])])
def test_a_bad_value_is_located(name, sample, value):
    given = dict(zip("xd", signals(3, 200), strict=True))
    given[name][2, sample, 1] = value
    with pytest.raises(ValueError, match=f"{name} holds (NaN|inf.*) at sample {sample} of trial 2"):
        ZAQLMS(4, 0.01, 1e-4).run(**given)


@pytest.mark.parametrize(
    "setting",
    [
        {"mu": 0},
        {"mu": -1},
        {"mu": np.nan},
        {"mu": "1"},
        {"rho": -1},
        {"epsilon": -1},
        {"delta": 0},
        {"length": 0},
        {"length": 2.5},
        {"normalized": "no"},
        {"initial_weights": np.ones((3, 4))},
        {"initial_weights": np.full((4, 4), np.nan)},
    ],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=f"^{next(iter(setting))} "):
        RZAQLMS(**{"length": 4, "mu": 0.1, "rho": 0.1, "epsilon": 1} | setting)


@pytest.mark.parametrize(("mu", "normalized"), [(0.08, False), (50, False), (2.5, True)])
def test_divergence_names_the_sample_and_a_stable_step_and_changes_nothing(mu, normalized):
    x, d = signals(3000)
    f, twin = (QLMS(8, mu, normalized=normalized) for _ in range(2))
    for each in (f, twin):
        each.run(x[:1], d[:1])
    with pytest.raises(DivergenceError, match=r"at sample \d+ .* would be stable") as caught:
        f.run(x[1:], d[1:])
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.advised_mu == error.stable_mu
    sound = slice(1, 1 + error.sample)
    assert_array_equal(f.run(x[sound], d[sound]).e, twin.run(x[sound], d[sound]).e)
    with pytest.raises(DivergenceError, match="at sample 0 "):
        f.run(x[sound.stop :], d[sound.stop :])
    assert np.abs(QLMS(8, error.stable_mu, normalized=normalized).run(x, d).e).max() < 20


def test_divergence_names_the_trial():
    x, d = signals(12, 500)
    x[10] *= 30
    with pytest.raises(DivergenceError, match="of trial 10 "):
        QLMS(8, 0.01).run(x, d)


# The code for AVX-512, on any processor: LLVM splits the vectors, and a division with that
# instruction's error stands in for its reciprocal root.
WIDE = """
from zaqlms.compiler.writing import machine
real, machine.TARGET = machine.TARGET, ("", "", "+avx512f")
from zaqlms.compiler.writing.lanes import Builder, splat
machine.TARGET, call = real, Builder._call
rough = lambda b, a: b.fdiv(splat(1 + 2**-14), b.operate("sqrt", a))
Builder._call = lambda b, f, a, *more: rough(b, a) if "rsqrt14" in f else call(b, f, a, *more)
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 processors")
@pytest.mark.parametrize("code", [WIDE, ""], ids=["eight lanes", "SSE alone"])
def test_kernel_is_right_for_other_processors(code, tmp_path):
    chosen = "exact_at_every_scale or (matches_independent and L0QLMS and True-False)"
    variables = {"NUMBA_CACHE_DIR": str(tmp_path)} | ({} if code else {"NUMBA_CPU_NAME": "generic"})
    options = ["-q", "-p", "no:cacheprovider", __file__, "-k", chosen]
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\nimport pytest\npytest.main({options})"],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert "2 passed" in done.stdout, done.stdout + done.stderr


def test_a_copy_with_other_initial_weights_starts_afresh():
    x, d = signals(20)
    f = QLMS(2, 0.01)
    f.run(x, d)
    learnt = f.weights
    twin = f.with_initial_weights([I, J])
    assert_array_equal(twin.run(x, d).e, QLMS(2, 0.01, initial_weights=[I, J]).run(x, d).e)
    assert_array_equal(f.weights, learnt)


def test_a_filter_meant_for_numpy_is_neither_traced_nor_warned_of():
    class Matrix(Filter):
        runs_in_numpy = True
        total = None

        def update(self, w, x, e):
            assert type(x) is np.ndarray
            if self.total is None:
                self.total = np.zeros((len(x), 4, 4))
            self.total += x.swapaxes(1, 2) @ x
            return w

    x, d = signals(9)
    f = Matrix(1, 1.0)
    f.prepare()
    f.run(x, d)
    with pytest.raises(ValueError, match="NaN"):
        f.run(x, np.vstack([d[1:], np.nan * ONE]))
    assert_allclose(f.total, [x.T @ x])
    f.reset()
    assert f.total is None


def test_a_rule_of_ones_own_is_not_held_to_the_error_limit_of_qlms():
    class SignError(QLMS):
        @functools.wraps(QLMS.update)  # which gives it the module and the name of ours
        def update(self, w, x, e):
            return super().update(w, x, zaqlms.quaternion.sgn(e))

    x = np.random.default_rng(0).normal(size=(200, 4))
    assert np.abs(SignError(4, 0.01).run(x, 5e-7 * x).e).max() < 1
