"""QLMS and its zero-attracting relatives.

Each `update` is the only statement of its equation. `run` compiles it, as it does anyone's.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from zaqlms.compiler.interface import Guard
from zaqlms.filters import arguments
from zaqlms.filters.base import Filter, Stability, largest
from zaqlms.quaternion import Array, conjugate, magnitude, multiply, sgn


class QLMS(Filter):
    """Quaternion least mean squares: w ← w + μ e x*.

    Parameters
    ----------
    length : int
        The number of taps, which is how many of the latest inputs each output depends on.
    mu : float
        The step size μ, above 0.
    normalized : bool, default False
        Divide the step size by δ + ‖x‖², where x is the regressor. The filter is then stable
        for μ under 2.
    delta : float, default 1e-12
        That δ, above 0. For input with pauses, such as speech, use a tenth of the mean ‖x‖².
    **options
        `inputs`, `widely_linear` and `initial_weights`, as for `Filter`.

    Examples
    --------
    >>> import numpy as np
    >>> import zaqlms
    >>> x = np.random.default_rng(0).normal(size=(1000, 4))
    >>> adaptive = zaqlms.QLMS(length=3, mu=0.01)
    >>> y, e = adaptive.run(x, 0.5 * x)
    >>> zaqlms.quaternion.magnitude(adaptive.weights).round(2)
    array([0.5, 0. , 0. ])
    """

    def __init__(
        self,
        length: int,
        mu: float,
        *,
        normalized: bool = False,
        delta: float = 1e-12,
        **options: Any,
    ) -> None:
        super().__init__(length, arguments.setting("mu", mu), **options)  # it would accept None
        self.normalized = arguments.setting("normalized", normalized)
        self.delta = arguments.setting("delta", delta)

    def update(self, w: Array, x: Array, e: Array) -> Array:
        energy = self.delta + np.square(x).sum(axis=(-2, -1), keepdims=True)
        mu = self.mu / energy if self.normalized else self.mu
        return w + mu * multiply(e, conjugate(x))

    def _stability(self) -> Stability:
        """What is known of the rules in this file need not hold for a subclass's own.

        A stable filter's |e|² stays within a few times the energy of all of d so far, plus what
        its initial weights and attractor make of x. A normalized one may leap after a quiet
        spell, but cannot diverge while μ < 2.
        """
        rule = getattr(self.update, "__func__", None)
        stable_mu = 1.0 if self.normalized else None
        if rule not in _PULLS:
            return Stability(stable_mu=stable_mu)
        margin = 1e100 if self.normalized and largest(self.mu) < 2 else 1e6
        pulled = self.length * self.inputs * _PULLS[rule](self) ** 2
        guard = Guard(0.0, margin, margin * (self._initial_energy + pulled))
        has_equal_steps = rule is not ProportionateQLMS.update  # which the proof needs
        return Stability(guard, stable_mu, has_equal_steps)


class ZAQLMS(QLMS):
    """Zero-attracting QLMS: w ← w + μ e x* − ρ sgn(w).

    sgn(w) is w / |w| for each tap, and 0 for a tap of 0. The attractor pulls every tap towards
    zero by the same amount, which suits a system with few active taps.

    Parameters
    ----------
    length, mu, **options
        As for `QLMS`.
    rho : float
        The strength ρ of the attractor, 0 or more. With 0 the filter is QLMS.

    Examples
    --------
    >>> import zaqlms
    >>> adaptive = zaqlms.ZAQLMS(length=3, mu=0.01, rho=1e-5)
    """

    def __init__(self, length: int, mu: float, rho: float, **options: Any) -> None:
        super().__init__(length, mu, **options)
        self.rho = arguments.setting("rho", rho)

    def update(self, w: Array, x: Array, e: Array) -> Array:
        return super().update(w, x, e) - self.rho * sgn(w)


class RZAQLMS(ZAQLMS):
    """Reweighted ZA-QLMS: w ← w + μ e x* − ρ sgn(w) / (1 + ε|w|).

    Its attractor spares taps that are much larger than 1/ε.

    Parameters
    ----------
    length, mu, rho, **options
        As for `ZAQLMS`.
    epsilon : float
        The reweighting ε, 0 or more. With 0 the filter is ZA-QLMS.

    Examples
    --------
    >>> import zaqlms
    >>> adaptive = zaqlms.RZAQLMS(length=3, mu=0.01, rho=1e-4, epsilon=10)
    """

    def __init__(self, length: int, mu: float, rho: float, epsilon: float, **options: Any) -> None:
        super().__init__(length, mu, rho, **options)
        self.epsilon = arguments.setting("epsilon", epsilon)

    def update(self, w: Array, x: Array, e: Array) -> Array:
        attractor = self.rho * sgn(w) / (1 + self.epsilon * magnitude(w)[..., None])
        return QLMS.update(self, w, x, e) - attractor


class L0QLMS(QLMS):
    """QLMS with an l₀ attractor: w ← w + μ e x* − κ β exp(−β|w|) sgn(w).

    The attractor pulls on taps that are smaller than about 1/β.

    Parameters
    ----------
    length, mu, **options
        As for `QLMS`.
    kappa : float
        The weight κ of the penalty, 0 or more.
    beta : float
        Its sharpness β, above 0.

    Examples
    --------
    >>> import zaqlms
    >>> adaptive = zaqlms.L0QLMS(length=3, mu=0.01, kappa=1e-5, beta=10)
    """

    def __init__(self, length: int, mu: float, kappa: float, beta: float, **options: Any) -> None:
        super().__init__(length, mu, **options)
        self.kappa = arguments.setting("kappa", kappa)
        self.beta = arguments.setting("beta", beta)

    def update(self, w: Array, x: Array, e: Array) -> Array:
        pull = self.kappa * self.beta * np.exp(-self.beta * magnitude(w)[..., None])
        return super().update(w, x, e) - pull * sgn(w)


class ProportionateQLMS(QLMS):
    """QLMS in which each tap's step size grows with the tap, as in IPNLMS.

    Tap k's step size is multiplied by (1 − α)/2 + (1 + α)/2 × |w[k]| / mean |w|.

    Parameters
    ----------
    length, mu, **options
        As for `QLMS`, but `normalized` is True unless given.
    alpha : float, default 0
        α, from −1, where all steps are equal, up to but not including 1, where they would be in
        proportion to the taps.

    Examples
    --------
    >>> import zaqlms
    >>> adaptive = zaqlms.ProportionateQLMS(length=3, mu=0.5)
    """

    def __init__(self, length: int, mu: float, alpha: float = 0.0, **options: Any) -> None:
        options.setdefault("normalized", True)
        super().__init__(length, mu, **options)
        self.alpha = arguments.setting("alpha", alpha)

    def update(self, w: Array, x: Array, e: Array) -> Array:
        size = magnitude(w)[..., None]
        share = size / (size.mean(axis=1, keepdims=True) + 1e-100)
        gain = (1 - self.alpha) / 2 + (1 + self.alpha) / 2 * share
        energy = (gain * np.square(x).sum(axis=-1, keepdims=True)).sum(axis=1, keepdims=True)
        mu = self.mu / (self.delta + energy) if self.normalized else self.mu
        return w + gain * multiply(mu * e, conjugate(x))


# For each rule whose stability is known, the furthest that its attractor moves a tap in one step.
_PULLS: dict[Any, Callable[[Any], float]] = {
    QLMS.update: lambda _: 0.0,
    ZAQLMS.update: lambda adaptive: largest(adaptive.rho),
    RZAQLMS.update: lambda adaptive: largest(adaptive.rho),
    L0QLMS.update: lambda adaptive: largest(adaptive.kappa) * largest(adaptive.beta),
    ProportionateQLMS.update: lambda _: 0.0,
}
