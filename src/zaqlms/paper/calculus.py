"""Check the paper's quaternion calculus by finite differences, for notebooks/derivation.ipynb."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from zaqlms.filters.qlms import ZAQLMS
from zaqlms.quaternion import Array, conjugate, magnitude, multiply, sgn
from zaqlms.report.formatting import number, table

STEP = 1e-5  # of the central differences
TOLERANCE = 1e-7  # the two sides of an identity must agree to this
TAPS, MU, RHO = 5, 0.01, 0.003  # of the filter that is checked
GAMMA = 2 * RHO / MU
UNITS = np.eye(4)  # 1, i, j, k
ONE, I = UNITS[:2]  # noqa: E741

Function = Callable[[Array], Array]


class Identity(NamedTuple):
    """An equation, with the value of each side at one point."""

    latex: str
    computed: Array  # the left side, by finite differences or by running the filter
    stated: Array  # the right side
    wrong: Array | None = None  # the right side with its factors swapped, or with a slip

    def error(self, right_side: Array) -> float:
        return float(np.abs(self.computed - right_side).max())

    @property
    def holds(self) -> bool:
        return self.error(self.stated) < TOLERANCE


def checks(seed: int = 0) -> dict[str, str]:
    """Check each step of the derivation by finite differences.

    Parameters
    ----------
    seed : int
        That of the random point at which each statement is checked.

    Returns
    -------
    dict
        A table in Markdown under each of "rules", "terms", "gradient" and "slips".
    """
    tables = {}
    for name, checked in identities(seed).items():
        wrong = "Error, uncorrected" if name == "slips" else "Error, factors swapped"
        header = ["Statement", "Holds", "Error", "Error, sign reversed", wrong]
        tables[name] = table(header, map(_line, checked))
    return tables


def _line(each: Identity) -> list[str]:
    sides = each.stated, -each.stated if each.stated.any() else None, each.wrong
    errors = ("–" if side is None else number(each.error(side), ".2g") for side in sides)
    return [f"${each.latex}$", "yes" if each.holds else "**no**", *errors]


def partials(f: Function, w: Array) -> Array:
    """∂f/∂a, ∂f/∂b, ∂f/∂c and ∂f/∂d, for each a + bi + cj + dk in w: shape (*w.shape, 4)."""
    steps = STEP * np.eye(w.size).reshape(-1, *w.shape)
    return np.reshape([(f(w + h) - f(w - h)) / (2 * STEP) for h in steps], (*w.shape, 4))


def by_conjugate(f: Function, w: Array) -> Array:
    """∂f/∂w* = ¼ (∂f/∂a + ∂f/∂b i + ∂f/∂c j + ∂f/∂d k)."""
    return multiply(partials(f, w), UNITS).mean(axis=-2)


def by_variable(slopes: Array) -> Array:
    """∂f/∂w = ¼ (∂f/∂a − ∂f/∂b i − ∂f/∂c j − ∂f/∂d k), from the `partials` of f."""
    return multiply(slopes, conjugate(UNITS)).mean(axis=-2)


def rules(seed: int) -> list[Identity]:
    """The paper's rules of differentiation."""
    q, a, b = np.random.default_rng(seed).normal(size=(3, 4))

    def f(q: Array) -> Array:
        return multiply(multiply(q, a), q)

    def g(q: Array) -> Array:
        return multiply(b, conjugate(q))

    df, dg = partials(f, q)[0], partials(g, q)[0]
    return [
        Identity(r"\partial q / \partial q = 1", by_variable(partials(np.copy, q)), ONE),
        Identity(r"\partial q / \partial q^* = -1/2", by_conjugate(np.copy, q), -ONE / 2),
        Identity(
            r"\partial (fg) / \partial a = f \, \partial g / \partial a"
            r" + (\partial f / \partial a) \, g",
            computed=partials(lambda q: multiply(f(q), g(q)), q)[0],
            stated=multiply(f(q), dg) + multiply(df, g(q)),
            wrong=multiply(dg, f(q)) + multiply(g(q), df),
        ),
    ]


def identities(seed: int) -> dict[str, list[Identity]]:
    """The whole derivation, at the last iteration of a run of `ZAQLMS` on random signals."""
    inputs, desired = np.random.default_rng(seed).normal(size=(2, 4 * TAPS, 4))
    adaptive = ZAQLMS(TAPS, MU, RHO)
    adaptive.run(inputs[:-1], desired[:-1])
    w, x = adaptive.weights, inputs[::-1][:TAPS]
    adaptive.run(inputs[-1:], desired[-1:])
    step = adaptive.weights - w

    def d(w: Array) -> Array:
        return desired[-1]

    def y(w: Array) -> Array:
        return multiply(w, x).sum(axis=0)

    def e(w: Array) -> Array:
        return d(w) - y(w)

    def slope(left: Function, right: Function, gamma: float = 0) -> Array:
        """∂/∂w* of left right* + γ‖w‖₁."""
        return by_conjugate(lambda w: multiply(left(w), conjugate(right(w))) + gamma * _norm(w), w)

    def times_x(q: Array, plus: Array | float = 0) -> tuple[Array, Array]:
        """The right side q x*, and the same with its factors swapped."""
        return multiply(q, conjugate(x)) + plus, multiply(conjugate(x), q) + plus

    attractor = GAMMA * sgn(w) / 4
    terms = [
        Identity(r"\partial (d d^*) / \partial w^* = 0", slope(d, d), np.zeros_like(w)),
        Identity(r"\partial (d y^*) / \partial w^* = d x^*", slope(d, y), *times_x(d(w))),
        Identity(r"\partial (y d^*) / \partial w^* = -d x^* / 2", slope(y, d), *times_x(-d(w) / 2)),
        Identity(r"\partial (y y^*) / \partial w^* = y x^* / 2", slope(y, y), *times_x(y(w) / 2)),
        penalty := Identity(
            r"\partial (\gamma \Vert w \Vert_1) / \partial w^* = \gamma \, \mathrm{sgn}(w) / 4",
            computed=by_conjugate(lambda w: GAMMA * _norm(w), w),
            stated=attractor,
        ),
    ]
    gradient = Identity(
        r"\nabla J = -e x^* / 2 + \gamma \, \mathrm{sgn}(w) / 4",
        slope(e, e, GAMMA),
        *times_x(-e(w) / 2, plus=attractor),
    )
    descent = Identity(
        r"\Delta w = -2 \mu \nabla J \text{ with } \rho = \mu \gamma / 2",
        computed=step,
        stated=-2 * MU * gradient.computed,
    )
    by_parts = partials(np.copy, w[1])
    with_stray_i = by_variable(multiply(np.array([ONE, I, ONE, ONE]), by_parts))
    slips = [
        descent._replace(wrong=-2 * MU * slope(e, e, gamma=RHO / MU)),
        penalty._replace(wrong=GAMMA * np.sign(w) / 4),
        Identity(r"\partial w_1 / \partial w_1 = 1", by_variable(by_parts), ONE, with_stray_i),
    ]
    return {"rules": rules(seed), "terms": terms, "gradient": [gradient, descent], "slips": slips}


def _norm(w: Array) -> Array:
    """‖w‖₁, as a quaternion."""
    return magnitude(w).sum() * ONE
