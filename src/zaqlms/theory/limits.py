"""Check a caller's FIR filters, and say where QLMS is stable and where the theory holds.

docs/theory.md measures the limits.
"""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from zaqlms.colouring import correlation
from zaqlms.colouring import power as unchecked_power
from zaqlms.filters import arguments
from zaqlms.quaternion import Array
from zaqlms.theory.hermitian import packed
from zaqlms.theory.model import Model

LONGEST = 256  # taps; the work grows as the cube
LONGEST_COLOURING = 200_000
LARGEST_LOAD = 1.0  # of μLP, which we call the load
SMALL_LOAD = 0.1  # up to this, every colouring is answered
LARGEST_SWING = 0.8  # of s in docs/theory.md
STRONG = 3  # times `Model.usual_rho`
LARGEST_CHATTER = 0.25  # of ρ²LP, over the noise power
_ROUNDING = 1 + 1e-9
_BISECTIONS = 50


class OutsideTheoryError(ValueError):
    """The theory does not hold for these settings. The message says why."""


def sequence(name: str, values: ArrayLike) -> Array:
    """The taps of one FIR filter, checked, with shape (taps, 4)."""
    if np.iterable(values) and all(isinstance(value, Real) for value in values):
        values = np.outer(np.asarray(values), [1, 0, 0, 0])  # real taps, even if there are four
    array = arguments.quaternions(name, values, "taps")
    if array.ndim != 2 or not len(array):
        raise ValueError(f"{name} has shape {array.shape}, but must be (taps, 4)")
    arguments.require_finite(name, array, "tap")
    return array


def power(colouring: ArrayLike) -> float:
    """The input power P = E|x|², which is four times the energy of the colouring filter.

    Parameters
    ----------
    colouring : array_like
        The FIR filter that makes the input from a white source, as for `predict`.

    Examples
    --------
    >>> from zaqlms import theory
    >>> theory.power([1, 0.5])
    5.0
    """
    try:
        total = unchecked_power(colouring)
    except TypeError:
        raise ValueError("colouring must hold numbers, such as [1, 0.5]") from None
    if not np.isfinite(total):
        raise ValueError("colouring holds NaN or infinity: remove or fill it")
    return total


def stable_step(colouring: ArrayLike, length: int) -> float:
    """The largest step size at which QLMS's MSE stays bounded, by independence theory.

    It solves Σ μλ / (2 − μλ/2) = 1 over the L eigenvalues λ of the input's correlation. The answer
    is under 2 / (LP), and tends to that for long filters. Beyond 256 taps, 2 / (LP) is returned.
    Short filters and narrow-band inputs diverge at smaller steps than this.

    Parameters
    ----------
    colouring : array_like
        The FIR filter that makes the input from a white source, as for `predict`.
    length : int
        The number of taps, L.

    Examples
    --------
    >>> from zaqlms import theory
    >>> round(theory.stable_step([0.5], length=32), 4)  # 2 / (LP) is 0.0625
    0.0615
    """
    colouring, length = sequence("colouring", colouring), arguments.count("length", length)
    if power(colouring) == 0:
        raise ValueError("colouring must have a tap that is not zero")
    stable, unstable = 0.0, 2 / (length * power(colouring))
    if length > LONGEST:
        return unstable
    modes = np.linalg.eigvalsh(packed(correlation(colouring, length)))[::2]  # each comes twice
    for _ in range(_BISECTIONS):
        mu = (stable + unstable) / 2
        if np.sum(mu * modes / (2 - mu * modes / 2)) < 1:
            stable = mu
        else:
            unstable = mu
    return stable


def small(load: float) -> bool:
    return load <= SMALL_LOAD * _ROUNDING


def check_size(colouring: Array, length: int, mu: float) -> None:
    """Refuse what can be refused before any work is done."""
    if length > LONGEST:
        raise OutsideTheoryError(f"the theory is computed only up to {LONGEST} taps")
    if len(colouring) > LONGEST_COLOURING:
        raise OutsideTheoryError(
            f"the theory is computed only for a colouring of up to {LONGEST_COLOURING:,} taps"
        )
    load = mu * length * power(colouring)
    if load > LARGEST_LOAD * _ROUNDING:
        raise OutsideTheoryError(
            f"μLP is {load:.3g}, but the theory assumes that the weights change slowly, "
            f"and holds only up to {LARGEST_LOAD:g}"
        )
    if length > LONGEST // 2 and not small(load):
        raise OutsideTheoryError(
            f"with μLP over {SMALL_LOAD:g}, the theory is computed only up to {LONGEST // 2} taps"
        )


def check(model: Model, *, curve: bool = False) -> None:
    """Refuse a model whose steady state, or whose whole `curve`, would be predicted badly."""
    if model.rho > np.sqrt(LARGEST_CHATTER * model.noise / model.load):
        raise OutsideTheoryError(
            "ρ is too large for the theory: it makes the zero taps chatter about zero, "
            "which would show above the noise and is not Gaussian"
        )
    if small(model.load):
        return
    # The fastest mode's rate, times how long the input dwells in it. It is proportional to μ.
    swing = np.linalg.eigvalsh(model.regressors.r)[-1] * max(model.regressors.peak, 4)
    strict_limit = model.load * LARGEST_SWING / swing  # the load at which it is LARGEST_SWING
    if curve:
        what, largest = "a whole curve", strict_limit
    elif model.rho > STRONG * model.usual_rho:
        what, largest = "the steady state at so large a ρ", strict_limit
    else:
        what, largest = "the steady state", np.sqrt(strict_limit)
    if model.load > largest:
        rounded_down = max(np.floor(100 * largest) / 100, SMALL_LOAD)
        raise OutsideTheoryError(
            f"μLP is {model.load:.3g}, but for a filter this short or an input this narrow-band, "
            f"the theory predicts {what} only up to μLP = {rounded_down:g}"
        )
