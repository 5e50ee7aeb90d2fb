"""Check the paper's quaternion calculus by computation, at random points.

Each statement becomes an `Identity`, whose left side is found by finite differences. `basics` gives
the rules of differentiation, and `Point` the steps that lead to the filter's update.
notebooks/derivation.ipynb shows them all.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from zaqlms.filters.qlms import ZAQLMS
from zaqlms.quaternion import Array, conjugate, magnitude, multiply, sgn
from zaqlms.report.formatting import number, table

STEP = 1e-5  # of the central differences
TOLERANCE = 1e-7  # the two sides of an identity must agree to this
TAPS = 5  # of the filter that is checked
UNITS = np.eye(4)  # 1, i, j, k
ONE, I = UNITS[:2]  # noqa: E741

Function = Callable[[Array], Array]


class Identity(NamedTuple):
    """An equation, with the value of each side at one point."""

    latex: str
    computed: Array  # the left side, by finite differences or by running the filter
    stated: Array  # the right side
    swapped: Array | None = None  # the right side with its factors in the other order

    def error(self, right_side: Array | None = None) -> float:
        """The largest difference between the left side and `right_side`, by default `stated`."""
        other = self.stated if right_side is None else right_side
        return float(np.abs(self.computed - other).max())

    @property
    def holds(self) -> bool:
        """Whether the two sides agree to within `TOLERANCE`."""
        return self.error() < TOLERANCE


class Slip(NamedTuple):
    """A misprint in the paper, and its correction."""

    printed: Identity
    mended: Identity

    @property
    def confirmed(self) -> bool:
        """Whether the correction holds, and the printed statement does not."""
        return self.mended.holds and not self.printed.holds


def partials(f: Function, w: Array) -> Array:
    """∂f/∂a, ∂f/∂b, ∂f/∂c and ∂f/∂d, for each a + bi + cj + dk in w: shape (*w.shape, 4)."""
    steps = STEP * np.eye(w.size).reshape(-1, *w.shape)
    return np.reshape([(f(w + h) - f(w - h)) / (2 * STEP) for h in steps], (*w.shape, 4))


def by_conjugate(f: Function, w: Array) -> Array:
    """∂f/∂w* = ¼ (∂f/∂a + ∂f/∂b i + ∂f/∂c j + ∂f/∂d k)."""
    return multiply(partials(f, w), UNITS).mean(axis=-2)


def by_variable(f: Function, w: Array) -> Array:
    """∂f/∂w = ¼ (∂f/∂a − ∂f/∂b i − ∂f/∂c j − ∂f/∂d k)."""
    return multiply(partials(f, w), conjugate(UNITS)).mean(axis=-2)


def basics(seed: int = 0) -> list[Identity]:
    """The paper's rules of differentiation."""
    q, a, b = np.random.default_rng(seed).normal(size=(3, 4))

    def f(q: Array) -> Array:
        return multiply(multiply(q, a), q)

    def g(q: Array) -> Array:
        return multiply(b, conjugate(q))

    def by_scalar_part(function: Function) -> Array:
        return partials(function, q)[0]

    df, dg = by_scalar_part(f), by_scalar_part(g)
    return [
        Identity(r"\partial q / \partial q = 1", by_variable(np.copy, q), ONE),
        Identity(r"\partial q / \partial q^* = -1/2", by_conjugate(np.copy, q), -ONE / 2),
        Identity(
            r"\partial (fg) / \partial a = f \, \partial g / \partial a"
            r" + (\partial f / \partial a) \, g",
            computed=by_scalar_part(lambda q: multiply(f(q), g(q))),
            stated=multiply(f(q), dg) + multiply(df, g(q)),
            swapped=multiply(dg, f(q)) + multiply(g(q), df),
        ),
    ]


class Point:
    """The library's `ZAQLMS` at one iteration of a run on random signals.

    `terms`, `conclusions` and `slips` check the paper's derivation at this point. The weights `w`,
    the regressor `x` and the filter's next `step` have shape (TAPS, 4).
    """

    mu, rho = 0.01, 0.003

    def __init__(self, seed: int = 0) -> None:
        x, d = np.random.default_rng(seed).normal(size=(2, 4 * TAPS, 4))
        adaptive = ZAQLMS(TAPS, self.mu, self.rho)
        adaptive.run(x[:-1], d[:-1])
        self.w, self.x, self.d = adaptive.weights, x[::-1][:TAPS], d[-1]
        adaptive.run(x[-1:], d[-1:])
        self.step = adaptive.weights - self.w
        self.gamma = 2 * self.rho / self.mu

    def y(self, w: Array) -> Array:
        """The output wᵀx that the weights `w` would give."""
        return multiply(w, self.x).sum(axis=0)

    def penalty(self, w: Array) -> Array:
        """‖w‖₁, as a quaternion."""
        return magnitude(w).sum() * ONE

    def gradient(self, gamma: float) -> Array:
        """∂J/∂w* for the cost J = e e* + γ‖w‖₁, by finite differences."""

        def cost(w: Array) -> Array:
            e = self.d - self.y(w)
            return multiply(e, conjugate(e)) + gamma * self.penalty(w)

        return by_conjugate(cost, self.w)

    def terms(self) -> list[Identity]:
        """The derivatives of the cost's five terms, with y standing for wᵀx."""
        w, d, y, x_star = self.w, self.d, self.y, conjugate(self.x)

        def term(latex: str, left: Function, right: Function, factor: float, q: Array) -> Identity:
            """∂(left right*)/∂w* = factor q x*."""
            computed = by_conjugate(lambda w: multiply(left(w), conjugate(right(w))), w)
            stated, swapped = factor * multiply(q, x_star), factor * multiply(x_star, q)
            return Identity(latex, computed, stated, swapped)

        return [
            Identity(
                r"\partial (d d^*) / \partial w^* = 0",
                by_conjugate(lambda w: multiply(d, conjugate(d)), w),
                np.zeros_like(w),
            ),
            term(r"\partial (d y^*) / \partial w^* = d x^*", lambda w: d, y, 1, d),
            term(r"\partial (y d^*) / \partial w^* = -d x^* / 2", y, lambda w: d, -1 / 2, d),
            term(r"\partial (y y^*) / \partial w^* = y x^* / 2", y, y, 1 / 2, y(w)),
            Identity(
                r"\partial (\gamma \Vert w \Vert_1) / \partial w^* = \gamma \, \mathrm{sgn}(w) / 4",
                by_conjugate(lambda w: self.gamma * self.penalty(w), w),
                self.gamma * sgn(w) / 4,
            ),
        ]

    def conclusions(self) -> list[Identity]:
        """The cost's gradient, and that the filter's step descends it."""
        e, x_star = self.d - self.y(self.w), conjugate(self.x)
        attractor = self.gamma * sgn(self.w) / 4
        return [
            Identity(
                r"\nabla J = -e x^* / 2 + \gamma \, \mathrm{sgn}(w) / 4",
                self.gradient(self.gamma),
                -multiply(e, x_star) / 2 + attractor,
                -multiply(x_star, e) / 2 + attractor,
            ),
            self._step_is_descent(r"\rho = \mu \gamma / 2", self.gamma),
        ]

    def slips(self) -> list[Slip]:
        """Two misprints, and between them a misreading of the sign, that computation confirms."""
        slope = by_conjugate(self.penalty, self.w)
        by_a, by_b, by_c, by_d = partials(np.copy, self.w[1])
        stray = np.stack([by_a, multiply(I, by_b), by_c, by_d])
        with_stray = multiply(stray, conjugate(UNITS)).mean(axis=0)
        row = r"\partial w_1 / \partial w_1 = 1"
        return [
            Slip(
                self._step_is_descent(r"\rho = \mu \gamma", self.rho / self.mu),
                self._step_is_descent(r"\rho = \mu \gamma / 2", self.gamma),
            ),
            Slip(
                Identity(r"\text{sgn of each real part}", slope, np.sign(self.w) / 4),
                Identity(r"\mathrm{sgn}(q) = q / \vert q \vert", slope, sgn(self.w) / 4),
            ),
            Slip(
                Identity(row + r" \text{ with the stray } i", with_stray, ONE),
                Identity(row, by_variable(np.copy, self.w[1]), ONE),
            ),
        ]

    def _step_is_descent(self, relation: str, gamma: float) -> Identity:
        latex = rf"\Delta w = -2 \mu \nabla J \text{{ with }} {relation}"
        return Identity(latex, self.step, -2 * self.mu * self.gradient(gamma))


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
    point = Point(seed)
    return {
        "rules": _identity_table(basics(seed)),
        "terms": _identity_table(point.terms()),
        "gradient": _identity_table(point.conclusions()),
        "slips": _slip_table(point.slips()),
    }


def _error(value: float) -> str:
    return number(value, ".2g")


def _identity_table(checked: Iterable[Identity]) -> str:
    """A Markdown table of each statement's error, beside those of two wrong versions of it."""
    return table(
        ["Statement", "Holds", "Error", "Error, sign reversed", "Error, factors swapped"],
        (
            (
                f"${each.latex}$",
                "yes" if each.holds else "**no**",
                _error(each.error()),
                _error(each.error(-each.stated)) if each.stated.any() else "–",
                "–" if each.swapped is None else _error(each.error(each.swapped)),
            )
            for each in checked
        ),
    )


def _slip_table(checked: Iterable[Slip]) -> str:
    """A Markdown table of each slip's or misreading's error, beside that of the right form."""
    return table(
        ["First statement", "Error", "Second statement", "Error", "Confirmed"],
        (
            (
                *(cell for each in slip for cell in (f"${each.latex}$", _error(each.error()))),
                "yes" if slip.confirmed else "**no**",
            )
            for slip in checked
        ),
    )
