"""Check what callers pass to a filter, and convert it to float64 quaternions."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zaqlms.embedding import from_channels, from_complex, without_quaternion_dtype
from zaqlms.quaternion import Array

LARGEST = 1e100  # of a sample: squares and their sums must not overflow

Layout = str  # all of an array's form that stays the same from one block of a signal to the next
Layouts = tuple[Layout | None, Layout | None]  # of x and d


def count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def number(name: str, value: Any, wanted: str, holds: Callable[[Any], bool]) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if not holds(value):
        raise ValueError(f"{name} must be {wanted}, not {value!r}")
    return float(value)


_positive = partial(number, wanted="positive", holds=lambda v: v > 0)
_not_negative = partial(number, wanted="zero or positive", holds=lambda v: v >= 0)
# The check on each setting of the built-in filters.
SETTINGS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["length", "inputs", "order"], count),
    **dict.fromkeys(["widely_linear", "normalized"], flag),
    **dict.fromkeys(["mu", "delta", "beta"], _positive),
    **dict.fromkeys(["rho", "epsilon", "kappa"], _not_negative),
    "alpha": partial(number, wanted="at least -1 and under 1", holds=lambda v: -1 <= v < 1),
    "forgetting": partial(number, wanted="above 0 and at most 1", holds=lambda v: 0 < v <= 1),
}


def setting(name: str, value: object) -> Any:
    return SETTINGS[name](name, value)


def assigned(name: str, value: Any) -> Any:
    """As `setting`. But mu = 0 holds a filter still, and each tap or trial may have its own."""
    check = _not_negative if name == "mu" else SETTINGS[name]
    if check in (count, flag) or not isinstance(value, np.ndarray | list | tuple):
        return check(name, value)
    for each in np.ravel(value).tolist():
        check(name, each)
    return value


def quaternions(name: str, values: Any, rows: str = "samples", expected: int = -1) -> Array:
    """As (rows, 4) or (trials, rows, 4). One signal of the `expected` rows is never ambiguous."""
    array = _numbers(name, values)
    if array.shape[:1] != (expected,) or array.ndim > 2:
        _refuse_if_ambiguous(name, array, rows)
    elif array.dtype.kind == "c" and array.shape[1:] == (1,):
        array = array[:, 0]
    return _usual_reading(name, array, rows)


def next_block(name: str, values: Any, earlier: Layout | None) -> tuple[Array, Layout]:
    """As `quaternions`, with the layout. A block laid out as the `earlier` is never ambiguous."""
    has_shape = type(values) is np.ndarray and values.ndim in (2, 3) and values.shape[-1] == 4
    if has_shape and values.dtype == np.float64 and values.flags.carray:
        return values, "4 channels"  # at once, since a live stream comes here for every sample
    array = _numbers(name, values)
    if array.dtype.kind == "c":
        layout = f"complex, {array.ndim} axes"
    else:
        layout = f"{array.shape[-1]} channels" if array.ndim > 1 else "flat"
    if layout != earlier:
        _refuse_if_ambiguous(name, array, "samples")
    return _usual_reading(name, array, "samples"), layout


def _numbers(name: str, values: Any) -> NDArray:
    """An array of real or complex numbers, of any shape."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values: fill them, or run each unbroken stretch")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(
            f"{name} has rows of unequal length: give each the same channels"
        ) from None
    if array.dtype == object and hasattr(values, "to_numpy"):  # pandas, with nullable columns
        with suppress(TypeError, ValueError):
            array = values.to_numpy(np.float64, na_value=np.nan)
    if array.dtype.name == "quaternion":
        # A lone quaternion becomes one row, so that it is never taken for four real samples.
        array = without_quaternion_dtype(np.atleast_1d(array))
    if array.dtype.kind not in "biufc":
        wanted = "real numbers, complex numbers or quaternions"
        raise ValueError(f"{name} must hold {wanted}, not {array.dtype.name}")
    return array


def _refuse_if_ambiguous(name: str, array: NDArray, rows: str) -> None:
    """An axis of four entries or fewer could hold either channels or rows."""
    shape, row = array.shape, rows.removesuffix("s")
    if array.dtype.kind == "c":
        if array.ndim == 2 and 1 <= shape[1] <= 4:
            raise ValueError(
                f"{name} is complex with shape {shape}, so its columns could be channels or "
                f"{rows}. For one complex signal, pass a flat array, such as {name}[:, 0]. For "
                f"{shape[0]} trials, pass {name}[..., None]. For quaternions, pass a real array"
            )
    elif array.ndim == 1 and 2 <= shape[0] <= 4:
        raise ValueError(
            f"{name} has shape {shape}, which could be one {row} of {shape[0]} channels or "
            f"{shape[0]} real {rows}. For one {row}, pass [{name}]. "
            f"For real {rows}, pass np.asarray({name}, complex)"
        )
    elif array.ndim in (2, 3) and shape[-2] in (3, 4) and shape[-1] in (1, 2):
        raise ValueError(
            f"{name} has shape {shape}, so either its rows or its columns could be the {rows}. "
            f"If the rows are, pass {name} @ np.eye({shape[-1]}, 4). "
            f"Transpose it if the columns are: np.swapaxes({name}, -1, -2)"
        )


def _usual_reading(name: str, array: NDArray, rows: str) -> Array:
    shape = array.shape
    if array.dtype.kind == "c":
        if array.ndim in (1, 2) or shape[2:] == (1,):
            return from_complex(array.reshape(shape[:2]))
        raise ValueError(
            f"{name} is complex, so must be ({rows},) or (trials, {rows}), not {shape}"
        )
    if array.ndim == 1 or (array.ndim in (2, 3) and 1 <= shape[-1] <= 4):
        return _from_channels(array[:, None] if array.ndim == 1 else array)
    raise ValueError(
        f"{name} has shape {shape}, but must be ({rows},), ({rows}, channels) or (trials, {rows}, "
        f"channels), with 1 to 4 channels. Transpose it if its rows are channels: "
        f"np.swapaxes({name}, -1, -2). If each row is a real trial, pass {name}[..., None]"
    )


def _from_channels(channels: NDArray) -> Array:
    """With no copy, if they are contiguous quaternions already."""
    is_whole = channels.shape[-1] == 4
    return np.require(channels, float, ["C", "A"]) if is_whole else from_channels(channels)


def require_finite(name: str, array: Array, row: str = "sample") -> None:
    bad = np.argwhere(~(np.abs(array) <= LARGEST))
    if len(bad):
        *trial, index, _ = bad[0]
        value = array[tuple(bad[0])]
        what = "NaN" if np.isnan(value) else "infinity" if np.isinf(value) else f"{value:g}"
        where = f"{row} {index}" + (f" of trial {trial[0]}" if trial else "")
        fix = "rescale the data" if np.isfinite(value) else "remove or fill it"
        raise ValueError(f"{name} holds {what} at {where} (counted from 0): {fix}")


def signal_pair(x: Any, d: Any, inputs: int, earlier: Layouts) -> tuple[Array, Array, Layouts]:
    """x as (..., samples, 4 × inputs) and d as (..., samples, 4), with their layouts."""
    d, d_layout = next_block("d", d, earlier[1])
    if inputs == 1:
        try:
            signal, x_layout = next_block("x", x, earlier[0])
            if signal.shape == d.shape:
                return signal, d, (x_layout, d_layout)
            sizes = f"x has {_size(signal.shape[:-1])} and d has {_size(d.shape[:-1])}"
            raise ValueError(f"x and d must have equal lengths, but {sizes}")
        except ValueError as error:
            held = _inputs_in(_numbers("x", x), d.shape[:-1])
            if held != 1:  # one input may have an axis of its own, as several do
                hint = f". If x holds {held} inputs, give the filter inputs={held}" if held else ""
                raise ValueError(f"{error}{hint}") from None
    x = several_inputs("x", x, d.shape[:-1], inputs)
    return x.reshape(*d.shape[:-1], 4 * inputs), d, (None, d_layout)


def several_inputs(name: str, values: Any, samples: tuple[int, ...], inputs: int) -> Array:
    """Shape (*samples, inputs, 4). `samples` is d's (samples,) or (trials, samples)."""
    array, flat = _numbers(name, values), (*samples, inputs)
    held = _inputs_in(array, samples)
    if held != inputs:
        fix = "Transpose it if its rows are the inputs"
        if held:
            fix = f"If it holds {held}, give the filter inputs={held}"
        raise ValueError(
            f"{name} has shape {array.shape}, but inputs={inputs} and d has {_size(samples)}. "
            f"It must be {flat} if real or complex, or {(*flat, 4)} for quaternions. {fix}"
        )
    if array.dtype.kind == "c":
        return from_complex(array)
    return _from_channels(array[..., None] if array.shape == flat else array)


def _inputs_in(array: NDArray, samples: tuple[int, ...]) -> int:
    """The size of the axis after the samples, if it can be read as so many inputs, or else 0."""
    rest = array.shape[len(samples) :]
    has_channels = len(rest) == 2 and 1 <= rest[1] <= 4 and array.dtype.kind != "c"
    fits = array.shape[: len(samples)] == samples and (len(rest) == 1 or has_channels)
    return rest[0] if fits else 0


def _size(samples: tuple[int, ...]) -> str:
    return " trials of ".join(map(str, samples)) + " samples"


def warn_if_columns_may_be_inputs(layouts: Layouts) -> None:
    """A strictly linear filter can seldom make a real d out of quaternions."""
    x_layout, d_layout = layouts
    if d_layout in ("flat", "1 channels") and x_layout in [f"{n} channels" for n in (2, 3, 4)]:
        columns = str(x_layout)[0]
        warnings.warn(
            f"d is real, but the {columns} columns of x are read as the parts of one signal. "
            f"If each is an input, give the filter inputs={columns}. "
            "If not, pass d as complex numbers, and this warning goes.",
            stacklevel=3,
        )
