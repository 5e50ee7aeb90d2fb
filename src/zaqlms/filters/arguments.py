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
_QUATERNIONS = "4 channels"


def count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def number(name: str, value: object, *, zero_allowed: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if float(value) < 0 or (value == 0 and not zero_allowed):
        wanted = "zero or positive" if zero_allowed else "positive"
        raise ValueError(f"{name} must be {wanted}, not {value!r}")
    return float(value)


def within(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) < high:
        raise ValueError(f"{name} must be at least {low} and under {high}, not {value!r}")
    return float(value)


def fraction(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1, not {value!r}")
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


_not_negative = partial(number, zero_allowed=True)
# The check on each setting of the built-in filters.
SETTINGS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["length", "inputs", "order"], count),
    **dict.fromkeys(["widely_linear", "normalized"], flag),
    **dict.fromkeys(["mu", "delta", "beta"], number),
    **dict.fromkeys(["rho", "epsilon", "kappa"], _not_negative),
    "alpha": partial(within, low=-1, high=1),
    "forgetting": fraction,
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


def quaternions(
    name: str, values: Any, rows: str = "samples", *, expected: int | None = None
) -> Array:
    """A contiguous float64 array, of shape (rows, 4) or (trials, rows, 4).

    A real array is flat, or has a last axis of 1 to 4 channels. A complex array is (rows,) or
    (trials, rows). A few short shapes can be read in two ways. They are refused, unless one
    signal with the `expected` number of rows is the usual reading.
    """
    if _is_ready(values):
        return values
    array = numbers(name, values)
    if expected is not None and array.shape[:1] == (expected,) and array.ndim <= 2:
        if array.dtype.kind == "c" and array.shape[1:] == (1,):
            array = array[:, 0]
    else:
        _refuse_if_ambiguous(name, array, rows)
    return _embedded(name, array, rows)


def next_block(name: str, values: Any, earlier: Layout | None) -> tuple[Array, Layout]:
    """As `quaternions`, with the layout. A block laid out as the `earlier` is never ambiguous."""
    if _is_ready(values):
        return values, _QUATERNIONS
    array = numbers(name, values)
    if array.dtype.kind == "c":
        layout = f"complex, {array.ndim} axes"
    else:
        layout = f"{array.shape[-1]} channels" if array.ndim > 1 else "flat"
    if layout != earlier:
        _refuse_if_ambiguous(name, array, "samples")
    return _embedded(name, array, "samples"), layout


def _is_ready(values: Any) -> bool:
    """A quick test, since a live stream comes here for every sample."""
    return (
        type(values) is np.ndarray
        and values.dtype == np.float64
        and values.ndim in (2, 3)
        and values.shape[-1] == 4
        and values.flags.c_contiguous
        and values.flags.aligned
    )


def numbers(name: str, values: Any) -> NDArray:
    """An array of real or complex numbers, of any shape."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values: fill them, or run each unbroken stretch")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(
            f"{name} has rows of unequal length: each needs the same number of channels"
        ) from None
    if array.dtype == object and hasattr(values, "to_numpy"):  # pandas, with nullable columns
        with suppress(TypeError, ValueError):
            array = values.to_numpy(np.float64, na_value=np.nan)
    if array.dtype.name == "quaternion":
        # A lone quaternion becomes one row, so that it is never taken for four real samples.
        array = without_quaternion_dtype(np.atleast_1d(array))
    if array.dtype.kind not in "biufc":
        raise ValueError(
            f"{name} must hold real numbers, complex numbers or quaternions, not {array.dtype.name}"
        )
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


def _embedded(name: str, array: NDArray, rows: str) -> Array:
    """The usual reading of an array."""
    if array.dtype.kind == "c":
        is_stack_of_columns = array.ndim == 3 and array.shape[-1] == 1
        if array.ndim not in (1, 2) and not is_stack_of_columns:
            raise ValueError(
                f"{name} is complex with shape {array.shape}, "
                f"but must be ({rows},) or (trials, {rows})"
            )
        return from_complex(array[..., 0] if is_stack_of_columns else array)
    channels = array[:, None] if array.ndim == 1 else array
    if channels.ndim not in (2, 3) or not 1 <= channels.shape[-1] <= 4:
        raise ValueError(_wrong_shape(name, array.shape, rows))
    return from_channels(channels)


def _wrong_shape(name: str, shape: tuple[int, ...], rows: str) -> str:
    message = (
        f"{name} has shape {shape}, but must be ({rows},), ({rows}, channels) or "
        f"(trials, {rows}, channels), with 1 to 4 channels"
    )
    if len(shape) in (2, 3) and 1 <= shape[-2] <= 4:
        message += f". Transpose it if its rows are channels: np.swapaxes({name}, -1, -2)"
    if len(shape) == 2:
        message += f". If each row is a real trial, pass {name}[..., None]"
    return message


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
    if inputs == 1:
        try:
            return _with_one_input(x, d, earlier)
        except ValueError as error:
            held = None
            with suppress(ValueError):
                held = _inputs_in(x, next_block("d", d, earlier[1])[0].shape[:-1])
            if held is None:
                raise
            if held > 1:
                hint = f"If x holds {held} inputs, give the filter inputs={held}"
                raise ValueError(f"{error}. {hint}") from None
    d, layout = next_block("d", d, earlier[1])
    x = several_inputs("x", x, d.shape[:-1], inputs)
    return x.reshape(*d.shape[:-1], 4 * inputs), d, (None, layout)


def several_inputs(name: str, values: Any, samples: tuple[int, ...], inputs: int) -> Array:
    """Shape (*samples, inputs, 4). `samples` is d's (samples,) or (trials, samples)."""
    array = numbers(name, values)
    held = _inputs_in(array, samples)
    if held != inputs:
        flat = (*samples, inputs)
        message = (
            f"{name} has shape {array.shape}, but inputs={inputs} and d has {_size(samples)}, "
            f"so it must be {flat} if real or complex, or {(*flat, 4)} for quaternions"
        )
        if held:
            message += f". If it holds {held}, give the filter inputs={held}"
        elif array.shape[:2] == flat[::-1]:
            message += f". Transpose it if its rows are the inputs: np.swapaxes({name}, 0, 1)"
        raise ValueError(message)
    if array.dtype.kind == "c":
        return from_complex(array)
    channels = array if array.ndim == len(samples) + 2 else array[..., None]
    if channels.shape[-1] < 4:
        return from_channels(channels)
    return np.require(channels, float, ["C_CONTIGUOUS", "ALIGNED"])  # with no copy, if it can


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


def _with_one_input(x: Any, d: Any, earlier: Layouts) -> tuple[Array, Array, Layouts]:
    x, x_layout = next_block("x", x, earlier[0])
    d, d_layout = next_block("d", d, earlier[1])
    if x.shape != d.shape:
        raise ValueError(
            "x and d must have equal lengths, "
            f"but x has {_size(x.shape[:-1])} and d has {_size(d.shape[:-1])}"
        )
    return x, d, (x_layout, d_layout)


def _inputs_in(x: Any, samples: tuple[int, ...]) -> int | None:
    """The size of the axis after the samples, if x can be read as so many inputs."""
    array = numbers("x", x)
    rest = array.shape[len(samples) :]
    has_channels = len(rest) == 2 and 1 <= rest[1] <= 4 and array.dtype.kind != "c"
    fits = array.shape[: len(samples)] == samples and (len(rest) == 1 or has_channels)
    return rest[0] if fits and rest[0] else None


def _size(samples: tuple[int, ...]) -> str:
    return " trials of ".join(map(str, samples)) + " samples"
