"""What the author of a refused update is told, and that following the advice works."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

import zaqlms
from zaqlms import Filter, MixedTrialsWarning, NotCompiledWarning
from zaqlms.quaternion import conjugate, magnitude, multiply

pytestmark = pytest.mark.filterwarnings("error")
X, D = np.random.default_rng(0).normal(size=(2, 3, 20, 4))
SMALL = {"active_taps": 2, "input_power": 1, "runs": 4, "iterations": 100}
NORM = "np.linalg.norm(e, axis=(1, 2), keepdims=True)"
ADVISED = f"return np.where({NORM} > gamma, new_w, w)"


def rule(body, mu=0.01):
    """A filter whose update ends in this statement, on line 4 of mine.py."""
    source = f"""class Mine(Filter):
        def update(self, w, x, e):
            new_w = w + self.mu * multiply(e, conjugate(x))
            {body}"""
    names = {"Filter": Filter, "np": np, "gamma": 0.9, "MATRIX": np.eye(8), "FIRST": np.eye(8, 1)}
    names |= {"multiply": multiply, "conjugate": conjugate, "magnitude": magnitude}
    exec(compile(source, "mine.py", "exec"), names)
    return names["Mine"](8, mu)


def in_numpy(f):
    type(f).runs_in_numpy = True
    return f


@pytest.mark.parametrize(
    "test", ["np.linalg.norm(e) > gamma", f"{NORM} > gamma", f"({NORM} > gamma).any()"]
)
def test_compare_names_the_algorithm_and_line_of_an_if_and_shows_np_where(test):
    with pytest.raises(ValueError, match=r"algorithm sm: .*mine.py, line 4") as caught:
        zaqlms.compare({"sm": rule(f"return new_w if {test} else w")}, **SMALL)
    assert ADVISED in str(caught.value)


def test_the_advised_form_compiles_and_does_what_the_if_meant():
    e = rule(ADVISED).run(X, D).e
    for trial in range(len(X)):
        textbook = in_numpy(rule("return new_w if np.linalg.norm(e) > gamma else w"))
        assert_allclose(e[trial], textbook.run(X[trial], D[trial]).e, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("refused", "advice", "mended"),
    [
        (
            "np.einsum('ijk,ijk->i', x, x)[:, None, None]",
            "(a * b).sum(axis=(1, 2), keepdims=True)",
            "(x * x).sum(axis=(1, 2), keepdims=True)",
        ),
        ("x[:, :1] ** 2", "mask", "(FIRST * x).sum(axis=1, keepdims=True) ** 2"),
        ("np.array(e) ** 2", "without float, math, np.array", "e**2"),
    ],
)
def test_other_advice_works_too(refused, advice, mended):
    with pytest.warns(NotCompiledWarning, match="line 4") as caught:
        expected = rule(f"return new_w / (1 + {refused})").run(X, D).e
    assert advice in str(caught[0].message)
    assert_allclose(rule(f"return new_w / (1 + {mended})").run(X, D).e, expected, atol=1e-12)


@pytest.mark.parametrize(
    "body",
    [
        "return np.sort(new_w, axis=1)",
        "return MATRIX @ new_w",
        "u = x.reshape(len(x), -1, 1); self.r = u * u.swapaxes(1, 2); return new_w",
    ],
)
def test_a_matrix_or_a_sort_is_said_not_to_compile(body):
    with pytest.warns(NotCompiledWarning, match="cannot be compiled: set `runs_in_numpy"):
        expected = rule(body).run(X, D).e
    assert (in_numpy(rule(body)).run(X, D).e == expected).all()


def test_a_generator_whose_state_cannot_be_saved_runs_in_numpy():
    adaptive = rule("return new_w + 0 * self.source.uniform(0, 1)")
    adaptive.source = random.SystemRandom()
    with pytest.warns(NotCompiledWarning, match="random numbers"):
        assert_allclose(adaptive.run(X, D), rule("return new_w").run(X, D), atol=1e-12)


def test_a_branch_on_any_trial_is_found_to_mix_them():
    with pytest.warns(MixedTrialsWarning):
        rule("return new_w if (magnitude(e) > 0.5).any() else w").prepare()


@pytest.mark.parametrize("base", [Filter, zaqlms.QLMS])
def test_a_subclass_that_never_calls_init_is_told_so(base):
    class Forgetful(base):
        def __init__(self, length, mu):
            self.length, self.mu = length, mu

    for use in (
        lambda f: f.run(X, D),
        lambda f: f.weights,
        lambda f: f.with_initial_weights(None),
        lambda f: zaqlms.compare({"mine": f}, **SMALL),
    ):
        with pytest.raises(ValueError, match=r"Forgetful has not called Filter.__init__"):
            use(Forgetful(8, 0.01))
