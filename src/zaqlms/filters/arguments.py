"""Check what callers pass to a filter, and convert it to float64 quaternions."""

import math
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
