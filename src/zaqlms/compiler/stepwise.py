"""The filter in plain NumPy, a sample at a time. Compiled code must agree with this."""

import numpy as np

from zaqlms.compiler import interrupts
from zaqlms.compiler.interface import Adaptive, Guard, Runaway, State
from zaqlms.compiler.notices import NO_IF, UpdateError, users_line
from zaqlms.quaternion import Array, involutions

# Part j of the product w x is the sum over i of _SIGNS[i, j] w[i] x[_PARTNERS[i, j]].
_PARTNERS = np.array([[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]])
_SIGNS = np.array([[1.0, 1, 1, 1], [-1, 1, -1, 1], [-1, 1, 1, -1], [-1, -1, 1, 1]])


def adapt(
    adaptive: Adaptive, state: State, guard: Guard, x: Array, d: Array, y: Array, e: Array
) -> State:
    """Fill `y` and `e`, and return the next state. `update` may overwrite `state.w`."""
    length, w = state.shape.length, state.w
    lines = delay_lines(state, x)
    with np.errstate(all="ignore"):  # overflow is reported as divergence
        limits = error_limits(state, guard, x, d)
        for n in range(x.shape[1]):
            interrupts.stop_if_cancelled()
            regressor = lines[:, :, n + length : n : -1].copy().reshape(state.w.shape)
            y[:, n] = output = _output(w, regressor)
            e[:, n] = error = d[:, n] - output
            require_sound(error[:, None], limits[:, n, None], guard, first=n)
            w = _updated(adaptive, w, regressor, error[:, None])
    return next_state(state, x, w, limits)


def require_sound(e: Array, limits: Array, guard: Guard, first: int = 0) -> None:
    """Raise `Runaway` for the earliest error past its limit. `first` is the number of e's start."""
    sound = np.square(e).sum(axis=-1) - limits <= guard.base
    if not sound.all():
        sample, trial = np.argwhere(~sound.T)[0]
        raise Runaway(first + int(sample), int(trial))


def next_state(state: State, x: Array, w: Array, limits: Array) -> State:
    """The state after x, unless a weight is no longer finite."""
    finite = np.isfinite(w).all(axis=(1, 2))
    if not finite.all():
        raise Runaway(x.shape[1] - 1, int(finite.argmin()))
    return state.after(x, np.asarray(w, float), limits[:, -1].copy())


def delay_lines(state: State, x: Array) -> Array:
    """(trials, involutions × inputs, length + samples, 4), to be read backwards from a sample."""
    trials, _, _, inputs = shape = state.shape
    lines = np.concatenate([state.past, x], axis=1).reshape(trials, -1, inputs, 4).swapaxes(1, 2)
    if shape.involutions == 1:
        return lines
    return np.moveaxis(involutions(lines), 3, 1).reshape(trials, 4 * inputs, -1, 4)


def error_limits(state: State, guard: Guard, x: Array, d: Array) -> Array:
    """(trials, samples): what `state.limit` has become at each sample."""
    rises = guard.per_d * np.square(d).sum(axis=-1) + guard.per_x * np.square(x).sum(axis=-1)
    rises[:, 0] += state.limit
    return rises.cumsum(axis=1)


def _output(w: Array, x: Array) -> Array:
    """`multiply(w, x).sum(axis=1)` to the bit, in a few calls of NumPy rather than thirty."""
    terms = x.transpose(2, 0, 1)[_PARTNERS]  # (i, j, trials, taps)
    terms *= _SIGNS[:, :, None, None]
    terms *= np.asarray(w, float).transpose(2, 0, 1)[:, None]
    products = terms[0] + terms[1] + terms[2] + terms[3]
    return np.ascontiguousarray(products.transpose(1, 2, 0)).sum(axis=1)


def _updated(adaptive: Adaptive, w: Array, x: Array, e: Array) -> Array:
    """Call `update`, and explain the two mistakes that NumPy would report obscurely."""
    name, shape = type(adaptive).__name__, x.shape
    try:
        w = adaptive.update(w, x, e)
    except ValueError as error:
        line = users_line(error)
        if line is None or "truth value of an array" not in str(error):
            raise
        raise UpdateError(
            f"{name}.update branches on an array, such as one with a value for each trial. "
            f"{line}: `if`, min and max need a single value. {NO_IF}."
        ) from None
    if np.shape(w) != shape:
        raise UpdateError(
            f"{name}.update must return the new weights, of shape {shape}, "
            f"but what it returned has shape {np.shape(w)}"
        )
    return w
