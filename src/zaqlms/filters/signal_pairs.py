"""Read x and d together. The shape of d tells which axis of x, if any, holds several inputs."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from zaqlms.embedding import from_channels, from_complex
from zaqlms.filters import arguments
from zaqlms.filters.arguments import Layout
from zaqlms.quaternion import Array

Layouts = tuple[Layout | None, Layout | None]  # of x and d


def read(x: Any, d: Any, inputs: int, earlier: Layouts) -> tuple[Array, Array, Layouts]:
    """x as (..., samples, 4 × inputs) and d as (..., samples, 4), with their layouts."""
    if inputs == 1:
        try:
            return _with_one_input(x, d, earlier)
        except ValueError as error:
            held = None
            with suppress(ValueError):
                held = _inputs_in(x, arguments.next_block("d", d, earlier[1])[0].shape[:-1])
            if held is None:
                raise
            if held > 1:
                hint = f"If x holds {held} inputs, give the filter inputs={held}"
                raise ValueError(f"{error}. {hint}") from None
    d, layout = arguments.next_block("d", d, earlier[1])
    x = several_inputs("x", x, d.shape[:-1], inputs)
    return x.reshape(*d.shape[:-1], 4 * inputs), d, (None, layout)


def several_inputs(name: str, values: Any, samples: tuple[int, ...], inputs: int) -> Array:
    """Shape (*samples, inputs, 4). `samples` is d's (samples,) or (trials, samples)."""
    array = arguments.numbers(name, values)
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
    x, x_layout = arguments.next_block("x", x, earlier[0])
    d, d_layout = arguments.next_block("d", d, earlier[1])
    if x.shape != d.shape:
        raise ValueError(
            "x and d must have equal lengths, "
            f"but x has {_size(x.shape[:-1])} and d has {_size(d.shape[:-1])}"
        )
    return x, d, (x_layout, d_layout)


def _inputs_in(x: Any, samples: tuple[int, ...]) -> int | None:
    """The size of the axis after the samples, if x can be read as so many inputs."""
    array = arguments.numbers("x", x)
    rest = array.shape[len(samples) :]
    has_channels = len(rest) == 2 and 1 <= rest[1] <= 4 and array.dtype.kind != "c"
    fits = array.shape[: len(samples)] == samples and (len(rest) == 1 or has_channels)
    return rest[0] if fits and rest[0] else None


def _size(samples: tuple[int, ...]) -> str:
    return " trials of ".join(map(str, samples)) + " samples"
