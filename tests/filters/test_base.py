"""Copying a filter, assigning its options, and the memory that it needs."""

import copy
import pickle
import pickletools
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from zaqlms import L0QLMS, QLMS, QRLS, RZAQLMS, AffineProjectionQLMS, ProportionateQLMS
from zaqlms.filters import memory
from zaqlms.filters.base import fill_delay_line

pytestmark = pytest.mark.filterwarnings("error")
X, D = np.random.default_rng(0).normal(size=(2, 40, 4))


class Momentum(QLMS):
    runs_in_numpy = True

    def __init__(self):
        super().__init__(3, 0.01)
        self.velocity, self.log = np.zeros((1, 3, 4)), sys.stderr  # a file cannot be copied

    def update(self, w, x, e):
        self.velocity *= 0.5
        self.velocity += super().update(w, x, e) - w
        return w + self.velocity


@pytest.mark.parametrize("make", [lambda: QRLS(3), Momentum])
@pytest.mark.parametrize("start", [0, 4])
def test_a_shallow_copy_and_its_original_go_their_own_ways(make, start):
    expected, original = make().run(X, D).e[start:], make()
    original.run(X[:start], D[:start])
    for each in (copy.copy(original), original):
        assert_array_equal(each.run(X[start:], D[start:]).e, expected)


@pytest.mark.parametrize(("name", "value"), [("widely_linear", True), ("length", 5)])
@pytest.mark.parametrize("make", [QRLS, lambda **sizes: QLMS(mu=0.01, **sizes)])
def test_a_size_can_be_assigned_unless_the_filter_holds_weights(make, name, value):
    changed, expected = make(length=3), make(**{"length": 3, name: value})
    changed.run(X, D)
    changed.length = 3
    with pytest.raises(ValueError, match=f"{name} cannot be changed.*reset"):
        setattr(changed, name, value)
    changed.reset()
    setattr(changed, name, value)
    assert repr(changed) == repr(expected)
    assert_array_equal(changed.run(X, D), expected.run(X, D))
    with pytest.raises(ValueError, match=r"initial weights.*new filter"):
        setattr(make(length=3, initial_weights=X[:3]), name, value)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("length", 0, "whole number"),
        ("initial_weights", X[:3], "with_initial_weights"),
    ],
)
def test_a_refused_assignment_changes_nothing(name, value, message):
    adaptive = QLMS(3, 0.01)
    with pytest.raises(ValueError, match=message):
        setattr(adaptive, name, value)
    assert_array_equal(adaptive.run(X, D), QLMS(3, 0.01).run(X, D))


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (RZAQLMS, {"mu": 0.1, "rho": 0, "epsilon": 1, "normalized": False, "delta": 1}),
        (L0QLMS, {"mu": 0.1, "kappa": 0, "beta": 1, "inputs": 1, "widely_linear": False}),
        (ProportionateQLMS, {"mu": 0.1, "alpha": 0}),
        (QRLS, {"forgetting": 1, "delta": 1}),
        (AffineProjectionQLMS, {"mu": 0.1, "order": 2, "delta": 1}),
    ],
)
def test_an_assigned_setting_is_checked_as_by_the_constructor(kind, settings):
    settings = settings | {"length": 3}
    for name in settings:
        for value in (-2, 0, 1.5, 3.0, np.nan, "1", None, True):
            adaptive = kind(**settings)
            try:
                expected = repr(kind(**settings | {name: value}))
            except ValueError:
                if name == "mu" and value == 0:
                    continue
                expected = repr(adaptive)
                with pytest.raises(ValueError, match=f"{name} must .*{value}"):
                    setattr(adaptive, name, value)
            else:
                setattr(adaptive, name, value)
            assert repr(adaptive) == expected


def test_a_step_of_zero_holds_a_filter_still_and_each_tap_may_have_its_own():
    adaptive = QLMS(2, 0.01)
    adaptive.mu = 0
    adaptive.run(X, D)
    assert not adaptive.weights.any()
    adaptive.mu = np.array([[0.01], [0]])
    adaptive.run(X, D)
    assert adaptive.weights.any(axis=1).tolist() == [True, False]
    with pytest.raises(ValueError, match=r"mu must be zero or positive, not -0\.01"):
        adaptive.mu = -adaptive.mu


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: QLMS(2, 0.5, normalized=True), "mu"),
        (lambda: RZAQLMS(2, 0.01, 1e-3, 10), "rho"),
        (lambda: L0QLMS(2, 0.01, 1e-3, 5), "kappa"),
        (lambda: AffineProjectionQLMS(2, 0.5, 2), "mu"),
    ],
)
def test_a_setting_for_each_tap_does_what_one_number_does(make, name):
    adaptive = make()
    setattr(adaptive, name, np.full((2, 1), getattr(adaptive, name)))
    assert_allclose(adaptive.run(X, D), make().run(X, D), rtol=0, atol=1e-9)


@pytest.mark.parametrize("adaptive", [RZAQLMS(3, 0.01, 1e-3, 10), QRLS(3)], ids=repr)
def test_a_pickle_names_nothing_of_ours_but_the_class(adaptive):
    adaptive.run(X, D)
    words = [word for _, word, _ in pickletools.genops(pickle.dumps(adaptive)) if type(word) is str]
    assert [word for word in words if "zaqlms" in word] == [type(adaptive).__module__]


@pytest.mark.parametrize("length", [1, 5])
def test_a_filled_delay_line_is_what_a_step_of_zero_leaves(length):
    x, d = np.array([X, D]), np.zeros((2, 40, 4))
    x[:, : length - 1] *= 1e5  # only these samples explain the first errors
    filled, held = (QLMS(length, 1e-13, initial_weights=X[:length]) for _ in "ab")
    fill_delay_line(filled, x[:, : length - 1])
    held.mu = 0
    held.run(x[:, : length - 1], d[:, : length - 1])
    held.mu = filled.mu
    rest = x[:, length - 1 :], d[:, length - 1 :]
    assert_array_equal(filled.run(*rest), held.run(*rest))


def test_a_first_call_that_fails_fixes_no_size():
    adaptive = QLMS(3, 0.01)
    with pytest.raises(ValueError, match="NaN"):
        adaptive.run([X, X], [D, np.nan * D])
    assert_array_equal(adaptive.run(X, D), QLMS(3, 0.01).run(X, D))


def test_the_names_of_our_settings_are_free_for_other_uses():
    class Mine(AffineProjectionQLMS):
        pass

    mine, built_in = Mine(3, 0.5, 2), QLMS(3, 0.01)
    mine.alpha = mine.delta = built_in.order = "last"
    assert mine.alpha == mine.delta == built_in.order == "last"
    mine.delta, mine.order = 1, 0
    with pytest.raises(ValueError, match="order must be a whole number"):
        mine.run(X, D)


@pytest.mark.parametrize("in_numpy", [False, True])
@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (ProportionateQLMS, (4000, 0.5)),
        (QRLS, (200,)),
        (AffineProjectionQLMS, (1000, 0.5, 30)),
        (AffineProjectionQLMS, (8, 0.5, 100)),
    ],
)
def test_the_memory_foretold_covers_the_peak(kind, settings, in_numpy):
    class InNumPy(kind):
        runs_in_numpy = True

        def update(self, w, x, e):
            return super().update(w, x, e)

    adaptive = (InNumPy if in_numpy else kind)(*settings)
    adaptive.prepare()
    tracemalloc.start()
    for x in (X[:2] * [1, 0, 0, 0], X[:2], X[:2]):
        adaptive.run(x, D[:2])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < memory.bytes_per_trial(adaptive) < 6 * peak


def test_what_cannot_fit_is_refused_at_once(monkeypatch):
    assert 1e8 < memory.limit() < 1e15
    monkeypatch.setattr(memory, "limit", lambda: 5e8)
    with pytest.raises(ValueError, match=r"4,096 weights needs .* only 0.5 GB: use fewer taps"):
        QRLS(1024, widely_linear=True)
    with pytest.raises(ValueError, match=r"8 weights needs .* lower order"):
        AffineProjectionQLMS(8, 0.5, 100_000)
    with pytest.raises(ValueError, match=r"100 trials.* fewer trials"):
        QRLS(1024).run(*np.ones((2, 100, 5, 4)))
    resized = QLMS(3, 0.01)
    resized.length = 10**15
    with pytest.raises(ValueError, match="memory"):
        resized.run(X, D)
