"""A long call on real or complex signals leaves out the parts that stay zero."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from zaqlms import QLMS, ZAQLMS, DivergenceError
from zaqlms.compiler.writing import compiled
from zaqlms.quaternion import conjugate, multiply

pytestmark = pytest.mark.filterwarnings("error")
X, D = np.random.default_rng(0).normal(size=(2, 9, 40, 4))  # eight side by side, and one alone


def only(parts, signal):
    return np.where(np.arange(4) < parts, signal, 0)


@pytest.fixture
def folds(monkeypatch):
    """Fold every call of more than one sample, and note the columns that each new rule writes."""
    written, fold = [], compiled.folded

    def noting(*arguments):
        rule = fold(*arguments)
        written.append([write.column for write in rule.writes if write.per_tap])
        return rule

    monkeypatch.setattr("zaqlms.compiler.engine._recent", ())
    monkeypatch.setattr(compiled, "_LEAST_TO_FOLD", 0)
    monkeypatch.setattr(compiled, "folded", noting)
    return written


def assert_same_bits(make, *blocks):
    """As those of single samples, which are never folded."""
    whole, single = make(), make()
    for x, d in blocks:
        samples = [single.run(x[:, n, None], d[:, n, None]) for n in range(x.shape[1])]
        assert np.array(whole.run(x, d)).tobytes() == np.concatenate(samples, axis=2).tobytes()
    assert whole.weights.tobytes() == single.weights.tobytes()


@pytest.mark.parametrize("parts", [1, 2])
def test_only_the_parts_in_use_are_updated_and_no_bit_changes(parts, folds):
    narrow = only(parts, X), only(parts, D)
    assert_same_bits(lambda: ZAQLMS(11, 0.01, 1e-3), narrow, (X, D), narrow)
    assert folds == [list(range(parts))]  # the last block finds quaternions in the delay line


def test_every_input_and_every_sample_counts(folds):
    x = only(1, np.stack([X, D], axis=2))
    x[3, 20, 1, 3] = 1
    assert_same_bits(lambda: QLMS(3, 0.01, inputs=2), (x, only(1, D)))
    assert not folds


class Turning(QLMS):
    """Its state makes the weights complex, but only from the third sample."""

    turn = count = 0.0

    def update(self, w, x, e):
        self.turn, self.count = np.maximum(self.count - 1, 0), self.count + 1
        return super().update(w, x, e) + 1e-3 * self.turn * np.eye(4)[1]


def test_a_part_that_is_zero_now_but_not_later_is_kept(folds):
    assert_same_bits(lambda: Turning(3, 0.01), (only(1, X), only(1, D)))
    assert folds == [[0, 1]]


def test_zero_times_infinity_is_still_divergence(folds):
    class Unguarded(QLMS):
        def update(self, w, x, e):
            return w + self.mu * multiply(e, conjugate(x)) - 1e-6 * w * (1 / np.abs(w))

    adaptive = Unguarded(1, 0.01, initial_weights=[[1, 0, 0, 0]])
    with pytest.raises(DivergenceError, match="at sample 1 "):
        adaptive.run(only(1, X), only(1, D))
    assert_array_equal(adaptive.weights, [[1, 0, 0, 0]])


def test_bad_input_is_found_even_if_nothing_depends_on_it(folds):
    held, x = QLMS(3, 0.01), only(1, X)
    held.mu, x[4, 30, 0] = 0.0, np.nan
    with pytest.raises(ValueError, match="x holds NaN at sample 30 of trial 4"):
        held.run(x, only(1, D))
    assert folds == [[]]
