"""Filters that earlier releases pickled still load, and carry on.

Each file in `pickles` holds what `started_filters()` gave in that release. Never regenerate them.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from zaqlms import L0QLMS, QLMS, QRLS, RZAQLMS, ZAQLMS, AffineProjectionQLMS, ProportionateQLMS

pytestmark = pytest.mark.filterwarnings("error")
RELEASES = ["first", "second", "third", "fourth", "fifth"]
X, D = np.sin(np.arange(480.0) ** 2).reshape(2, 2, 30, 4)
TWO_INPUTS = np.stack([X, X**2], axis=2)


class Momentum(ZAQLMS):
    velocity = 0.0

    def update(self, w, x, e):
        self.velocity = 0.5 * self.velocity + super().update(w, x, e) - w
        return w + self.velocity


def started_filters():
    filters = {
        "new": ZAQLMS(3, 0.02, 1e-3),
        "stack": RZAQLMS(3, 0.5, 1e-3, 10, normalized=True, widely_linear=True),
        "own": Momentum(3, 0.02, 1e-3),
        "silent": QLMS(3, 0.02, initial_weights=np.ones((3, 4))),
        "rls": QRLS(3, 0.99),  # these two came with the third release
        "projection": AffineProjectionQLMS(3, 0.5, 2, widely_linear=True),
        "l0": L0QLMS(3, 0.02, 1e-4, 5),  # and these three were first pickled by the fourth
        "proportionate": ProportionateQLMS(3, 0.5),
        "real_rls": QRLS(3, 0.99),
        "inputs": ZAQLMS(3, 0.02, 1e-3, inputs=2),  # these two by the fifth, which is 1.3.0
        "unused_inputs": QLMS(3, 0.02, inputs=2),
    }
    for name in ("stack", "own", "rls", "projection", "l0", "proportionate"):
        filters[name].run(X, D)
    filters["real_rls"].run(X[..., :1], D[..., :1])
    filters["inputs"].run(TWO_INPUTS, D)
    filters["silent"].run(0 * X, 0 * D)
    return filters


def loaded(release):
    return pickle.loads((Path(__file__).parent / f"pickles/{release}.pickle").read_bytes())


@pytest.mark.parametrize("release", RELEASES)
def test_a_pickled_filter_carries_on_and_can_be_pickled_again(release):
    today = started_filters()
    for name, old in loaded(release).items():
        new = today[name]
        d = 0 * D if name == "silent" else D  # then only its initial weights explain its error
        x = TWO_INPUTS if "inputs" in name else X
        first = (x[..., :1], d[..., :1]) if name == "real_rls" else (x, d)
        assert_allclose(old.run(*first).e, new.run(*first).e, rtol=0, atol=1e-12)
        again = pickle.loads(pickle.dumps(old))
        assert_allclose(again.run(x, d).e, new.run(x, d).e, rtol=0, atol=1e-12)
        assert repr(old) == repr(new)


def test_a_pickled_filter_remembers_its_first_state():
    f = loaded("second")["own"]  # the first release kept no such record
    f.reset()
    assert_allclose(f.run(X, D).e, Momentum(3, 0.02, 1e-3).run(X, D).e, rtol=0, atol=1e-12)
