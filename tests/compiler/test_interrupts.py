"""A long call is made in pieces, so that Ctrl-C can stop it."""

import contextvars
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from zaqlms import QLMS, QRLS, ZAQLMS, AffineProjectionQLMS, DivergenceError
from zaqlms.compiler import interrupts
from zaqlms.compiler.writing import compiled

pytestmark = pytest.mark.filterwarnings("error")
X, D = np.random.default_rng(0).normal(size=(2, 9, 200, 4))  # eight side by side, and one alone
X[2] = 1  # for which RLS caps its matrix


class Momentum(QLMS):
    velocity = 0.0

    def update(self, w, x, e):
        self.velocity = 0.5 * self.velocity + super().update(w, x, e) - w
        return w + self.velocity


class InNumPy(Momentum):
    runs_in_numpy = True


EACH_KIND = pytest.mark.parametrize(
    "make",
    [
        lambda: ZAQLMS(5, 0.01, 1e-4),
        lambda: Momentum(5, 0.01),
        lambda: InNumPy(5, 0.01),
        lambda: QRLS(5, 0.8),
        lambda: AffineProjectionQLMS(5, 0.5, 2),
    ],
    ids=["built in", "own", "in NumPy", "rls", "affine projection"],
)


def use_small_pieces(monkeypatch, samples=3):
    monkeypatch.setattr(interrupts, "BRIEF", 0)
    monkeypatch.setattr(interrupts, "PIECE_SECONDS", 0)
    monkeypatch.setattr(compiled, "_LEAST_PIECE", samples)


@EACH_KIND
def test_a_call_that_is_stopped_leaves_no_mark_and_pieces_change_no_bit(make, monkeypatch):
    whole, adaptive = make(), make()
    for each in (whole, adaptive):
        each.run(X[:, :10], D[:, :10])
    expected = whole.run(X, D)
    use_small_pieces(monkeypatch)

    checks, context = itertools.count(), contextvars.copy_context()
    context.run(interrupts.is_cancelled.set, lambda: next(checks) > 20)
    with pytest.raises(KeyboardInterrupt):
        context.run(adaptive.run, X, D)
    assert_array_equal(adaptive.run(X, D), expected)
    assert_array_equal(adaptive.weights, whole.weights)


def test_divergence_is_reported_at_the_same_place_in_pieces(monkeypatch):
    def place(mu):
        with pytest.raises(DivergenceError) as diverged:
            QLMS(5, mu).run(X, 1e9 * D)
        return diverged.value.sample, diverged.value.trial

    expected = place(0.2), place(1e305)  # the second overflows the weights at once
    use_small_pieces(monkeypatch, samples=1)
    assert (place(0.2), place(1e305)) == expected


@pytest.mark.parametrize("seconds_per_sample", [1e-6, 1e-3])
def test_the_pieces_follow_the_pace_of_the_filter(seconds_per_sample, monkeypatch):
    done, sizes = 0, []
    clock = SimpleNamespace(perf_counter=lambda: done * seconds_per_sample)
    monkeypatch.setattr(interrupts, "time", clock)
    for start, stop in interrupts.pieces(10**6, interrupts.BRIEF // 200):
        assert start == done
        sizes.append(stop - start)
        done = stop
    assert (done, sizes[0]) == (10**6, 200)
    assert np.array(sizes[1:-1]) * seconds_per_sample == pytest.approx(0.2, rel=0.02)
