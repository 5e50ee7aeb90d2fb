"""Arrays that record what NumPy is asked to do with them.

A symbol for `w`, of shape (trials, taps, 4), holds only four nodes, in *cells* of shape (1, 1, 4):
its axes of trials and of taps are labelled, and one node stands for all that lies along them.
A *dummy* array of the full shape goes through the same operations, which gives the symbol NumPy's
own shapes, types and errors.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.lib.mixins import NDArrayOperatorsMixin

from zaqlms.compiler.notices import NO_IF, NO_PRODUCT, MixedTrials, Refusal, unsupported
from zaqlms.compiler.tracing import graph
from zaqlms.compiler.tracing.graph import LOGICAL, POWERS, UFUNCS, Build, Node, reciprocal, step

TRIALS, TAPS = "trials", "taps"
DTYPES = (np.float64, np.int64, np.bool_)
MOST_CELLS = 64
Axes = tuple[str | None, ...]  # the label of each axis, if it has one


class Symbol(NDArrayOperatorsMixin):
    traced = True  # tells `zaqlms.quaternion` not to convert it

    def __init__(self, cells: Any, axes: Axes, dummy: Any, taps: int) -> None:
        self.cells, self.axes, self.dummy = np.asarray(cells, object), axes, np.asarray(dummy)
        self.taps = taps  # of the filter, whether or not this symbol has such an axis
        self.shape, self.ndim, self.size = self.dummy.shape, self.dummy.ndim, self.dummy.size
        self.dtype = self.dummy.dtype
        if self.dtype not in DTYPES:
            raise Refusal(f"it computes in {self.dtype}. Use float64")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        (out,) = options.pop("out", [None])
        mask = options.pop("where", True)
        if ufunc in LOGICAL and all(np.asarray(_dummy(each)).dtype == bool for each in inputs):
            ufunc = LOGICAL[ufunc]
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        if options or name not in UFUNCS:
            raise unsupported(f"np.{name}")
        result = _apply(ufunc, *inputs)
        if mask is not True:
            result = _where(mask, result, out)
        if isinstance(out, Symbol) and out.ndim:  # a plain number is never changed in place
            out[...] = result
            return out
        if isinstance(out, np.ndarray):  # it cannot hold a symbol, so nothing may rely on it
            out[...] = np.nan
        return result

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function.__name__ not in FUNCTIONS:
            raise unsupported(f"{function.__module__.replace('numpy', 'np')}.{function.__name__}")
        return FUNCTIONS[function.__name__](*args, **options)

    def __getattr__(self, name: str) -> Any:
        if name in FUNCTIONS:
            return functools.partial(FUNCTIONS[name], self)
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        raise unsupported(f".{name}")

    def __getitem__(self, key: Any) -> "Symbol":
        key = key if isinstance(key, tuple) else (key,)
        if not all(index is None or index is ... or type(index) in (int, slice) for index in key):
            raise Refusal("it indexes with an array. To choose by a condition, use np.where")
        key = key if ... in key else (*key, ...)  # so that the cells stay an array
        dummy = self.dummy[key]
        return Symbol(self.cells[key], _axes_after_indexing(self.axes, key), dummy, self.taps)

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, Symbol) and key.dtype == bool and np.ndim(value) == 0:  # w[small] = 0
            new_axes = (None,) * (self.ndim - key.ndim)
            key, value = ..., _where(key[..., *new_axes], value, self)
        part = self[key]
        result = _elementwise(lambda old, new: new, np.add, part, value)
        if (result.axes, result.shape, result.dtype) != (part.axes, part.shape, part.dtype):
            raise Refusal("it assigns to an array of another shape or type. Make a new array")
        part.cells[...] = result.cells

    def __len__(self) -> int:
        return len(self.dummy)

    def __iter__(self) -> Any:
        return (self[index] for index in range(len(self)))

    def __bool__(self) -> NoReturn:
        raise Refusal(f"it branches on a value that changes from sample to sample. {NO_IF}")

    def _escape(self, *_: Any, **__: Any) -> NoReturn:
        raise Refusal(
            "it turns a changing value into a plain number, array or text. "
            "Keep to NumPy's functions, without float, math, np.array or print"
        )

    __array__ = __float__ = __int__ = __index__ = __repr__ = __format__ = _escape

    def sgn(self) -> "Symbol":
        def inverse_norm(square: Node) -> Node:
            return Node("inverse_norm", square, Node("norm", square))

        return self * _elementwise(inverse_norm, np.sqrt, _sum(self * self, -1, keepdims=True))


# Lining up operands


def cells_of(value: Any, axes: Axes, leaf: Callable[[np.ndarray], Node] | None = None) -> Any:
    """The nodes of a symbol, or new leaves for a plain value, lined up with `axes`.

    `leaf` is given the numbers that a cell stands for, in shape (trials or 1, taps or 1).
    """
    new_axes = (None,) * (len(axes) - np.ndim(value))
    if isinstance(value, Symbol):
        cells = value.cells[*new_axes, ...]
        if any(label and size > 1 for label, size in zip(axes, cells.shape, strict=True)):
            raise Refusal("its axes do not line up. Shape a setting for each tap as (taps, 1)")
        return cells
    # Move the trials and the taps to two further axes at the end.
    array = np.asarray(value, float)[*new_axes, ..., None, None]
    for label, place in ((TRIALS, -2), (TAPS, -1)):
        if label in axes:
            array = array.swapaxes(axes.index(label), place)
    cells = np.empty(array.shape[:-2], object)
    if cells.size > MOST_CELLS:
        raise Refusal("it has a large array that is not shaped (trials, taps, parts)")
    for index in np.ndindex(cells.shape):
        cells[index] = (leaf or _constant)(array[index])
    return cells


def _constant(values: np.ndarray) -> Node:
    return Node("constant", source=values.copy(), per_tap=values.shape[1] > 1)


def _dummy(value: Any) -> Any:
    return value.dummy if isinstance(value, Symbol) else value


def _common_axes(ndim: int, symbols: list[Symbol]) -> Axes:
    """The labels of a result, with its operands lined up from the right as NumPy does."""
    padded = [(None,) * (ndim - symbol.ndim) + symbol.axes for symbol in symbols]
    labels_by_axis = [set(labels) - {None} for labels in zip(*padded, strict=True)]
    every_label = [label for labels in labels_by_axis for label in labels]
    if {TRIALS, TAPS} in labels_by_axis or every_label.count(TRIALS) > 1:
        raise MixedTrials("it lines up the trials with another axis")
    if every_label.count(TAPS) > 1:
        raise Refusal("it works with a matrix over the taps")
    return tuple(labels.pop() if labels else None for labels in labels_by_axis)


def _gains_taps(shape: tuple[int, ...], axes: Axes, symbols: list[Symbol]) -> bool:
    """Whether a plain array brings the axis of the taps, as in (taps, 1) × (trials, 1, 1)."""
    if TAPS in axes or len(shape) not in (2, 3) or axes[-2] is not None:
        return False
    is_from_a_symbol = any(symbol.ndim > 1 and symbol.shape[-2] > 1 for symbol in symbols)
    return 1 < shape[-2] == symbols[0].taps and not is_from_a_symbol


def _axes_after_indexing(axes: Axes, key: tuple[Any, ...]) -> Axes:
    """`key` holds one `...`, which stands for all the axes that the others leave."""
    ellipsis = key.index(...)
    untouched = len(axes) - sum(index is not None and index is not ... for index in key)
    indices = (*key[:ellipsis], *[slice(None)] * untouched, *key[ellipsis + 1 :])
    labels, result = iter(axes), []
    for index in indices:
        label = None if index is None else next(labels)
        if label == TRIALS and index != slice(None):
            raise MixedTrials("it picks out some trials")
        if label == TAPS and index != slice(None):
            raise Refusal("it picks out taps. Multiply by a (taps, 1) mask, and sum over axis 1")
        if not isinstance(index, int):
            result.append(label)
    return tuple(result)


# Elementwise functions


def _elementwise(build: Build, function: Callable, *operands: Any) -> Symbol:
    """Apply `build` to the operands' cells, and NumPy's `function` to their dummies."""
    dummy = function(*map(_dummy, operands))
    symbols = [each for each in operands if isinstance(each, Symbol)]
    axes = _common_axes(np.ndim(dummy), symbols)
    if _gains_taps(np.shape(dummy), axes, symbols):
        axes = (*axes[:-2], TAPS, axes[-1])
    cells = np.frompyfunc(build, len(operands), 1)(*(cells_of(each, axes) for each in operands))
    return Symbol(cells, axes, dummy, symbols[0].taps)


def _apply(ufunc: np.ufunc, *inputs: Any) -> Symbol:
    """A ufunc, in its cheapest form."""
    a, b = inputs[0], inputs[-1]
    if ufunc is np.power and isinstance(b, int | float) and b in POWERS:
        return _elementwise(POWERS[b], lambda base: base**b, a)
    if ufunc is np.multiply and _flips_signs(a, b):  # as a conjugate does
        flip = np.frompyfunc(lambda node, sign: node if sign > 0 else graph.negative(node), 2, 1)
        axes = _common_axes(max(a.ndim, np.ndim(b)), [a])
        return Symbol(flip(a.cells, b), axes, a.dummy * b, a.taps)
    if ufunc is np.multiply and _parts(a) != _parts(b):
        shared, other = (a, b) if _parts(a) < _parts(b) else (b, a)
        return _elementwise(graph.scale, ufunc, shared, other)
    if ufunc is np.divide and _parts(b) < _parts(a):  # one division then serves all the parts
        return _elementwise(lambda p, q: graph.scale(reciprocal(q), p), ufunc, a, b)
    return _elementwise(UFUNCS[ufunc.__name__], ufunc, *inputs)


def _parts(operand: Any) -> int:
    if isinstance(operand, Symbol):
        return operand.cells.size
    return np.shape(operand)[-1] if np.ndim(operand) else 1


def _flips_signs(a: Any, b: Any) -> bool:
    """Whether `b` holds 1 or −1 for each part of `a`, the same for all trials and taps."""
    if isinstance(b, Symbol) or np.shape(b)[-1:] != (4,) or not np.all(np.abs(b) == 1):
        return False
    from_the_right = zip(reversed(a.axes), reversed(np.shape(b)), strict=False)
    return not any(label and size > 1 for label, size in from_the_right)


def _where(condition: Any, a: Any, b: Any) -> Symbol:
    return _elementwise(step("where"), np.where, condition, a, b)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    lower = a_min if min is None else min
    upper = a_max if max is None else max
    if lower is not None:
        a = np.maximum(a, lower)
    return a if upper is None else np.minimum(a, upper)


# Reductions


def _reduce(function: Callable, a: Symbol, axis: Any = None, *, keepdims: bool = False) -> Symbol:
    """np.sum or np.max. `join` combines two cells, and the step `over_taps` combines all taps."""
    join, over_taps = (graph.add, "sum") if function is np.sum else (UFUNCS["maximum"], "largest")
    reduced = normalize_axis_tuple(range(a.ndim) if axis is None else axis, a.ndim)
    labels = [a.axes[i] for i in reduced]
    if TRIALS in labels:
        raise MixedTrials("it sums or compares over all trials")
    joining = np.frompyfunc(join, 2, 1, identity=None)
    cells: Any = joining.reduce(a.cells, reduced, keepdims=keepdims)
    if TAPS in labels:
        cells = np.frompyfunc(step(over_taps), 1, 1)(cells)
    kept = [i for i in range(a.ndim) if keepdims or i not in reduced]
    axes = tuple(None if i in reduced else a.axes[i] for i in kept)
    dummy = function(a.dummy, reduced, keepdims=keepdims)
    return Symbol(np.array(cells, object), axes, dummy, a.taps)


_sum, _max = functools.partial(_reduce, np.sum), functools.partial(_reduce, np.max)


def _min(a: Symbol, axis: Any = None, *, keepdims: bool = False) -> Symbol:
    return -_max(-a, axis, keepdims=keepdims)


def _mean(a: Symbol, axis: Any = None, *, keepdims: bool = False) -> Symbol:
    total = _sum(a, axis, keepdims=keepdims)
    return total / (a.size // total.size)


def _norm(x: Symbol, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Symbol:
    along_one_axis = isinstance(axis, int)
    if ord in (None, "fro") or (ord == 2 and along_one_axis):
        return _elementwise(step("norm"), np.sqrt, _sum(x * x, axis, keepdims=keepdims))
    if ord == 1 and along_one_axis:
        return _sum(abs(x), axis, keepdims=keepdims)
    if ord == math.inf and along_one_axis:
        return _max(abs(x), axis, keepdims=keepdims)
    raise unsupported(f"np.linalg.norm with ord={ord}")


# Copies and shapes


def _astype(a: Symbol, dtype: Any) -> Symbol:
    if not np.can_cast(a.dtype, dtype):
        raise unsupported(f"astype({np.dtype(dtype)})")
    return Symbol(a.cells.copy(), a.axes, a.dummy.astype(dtype), a.taps)


def _full_like(a: Symbol, fill_value: Any, dtype: Any = None) -> Symbol:
    like = Symbol(a.cells.copy(), a.axes, np.ones_like(a.dummy, dtype), a.taps)
    like[...] = fill_value
    return like


def _reshape(a: Symbol, *shape: Any) -> Symbol:
    """Only unlabelled axes of length 1 may come and go."""
    dummy = a.dummy.reshape(*shape)
    to_place = [axis for axis in range(a.ndim) if a.axes[axis] or a.shape[axis] > 1]
    axes = []
    for size in dummy.shape:
        is_next = bool(to_place) and a.shape[to_place[0]] == size
        axes.append(a.axes[to_place.pop(0)] if is_next else None)
    if to_place:
        raise Refusal(f"it merges or splits axes. {NO_PRODUCT}")
    sizes = [1 if label else size for label, size in zip(axes, dummy.shape, strict=True)]
    return Symbol(a.cells.reshape(sizes), tuple(axes), dummy, a.taps)


def _moving_axes(function: Callable) -> Callable[..., Symbol]:
    """To see where the labels go, move an array whose lengths stand for them."""
    length_for = {None: 1, TRIALS: 2, TAPS: 3}
    label_for = {length: label for label, length in length_for.items()}

    def move(a: Symbol, *args: Any, **options: Any) -> Symbol:
        marker = np.empty([length_for[label] for label in a.axes])
        cells, marker, dummy = (function(b, *args, **options) for b in (a.cells, marker, a.dummy))
        return Symbol(cells, tuple(label_for[length] for length in marker.shape), dummy, a.taps)

    return move


def _concatenate(arrays: Any, axis: int = 0) -> Symbol:
    dummy = np.concatenate([_dummy(a) for a in arrays], axis)
    symbols = [each for each in arrays if isinstance(each, Symbol)]
    axes = _common_axes(dummy.ndim, symbols)
    if axes[axis]:
        raise Refusal(f"it joins arrays along the {axes[axis]}")
    cells = np.concatenate([cells_of(a, axes) for a in arrays], axis)
    return Symbol(cells, axes, dummy, symbols[0].taps)


# Each serves as NumPy's function of that name, and as a method.
FUNCTIONS: dict[str, Callable] = {
    "sum": _sum,
    "mean": _mean,
    "max": _max,
    "amax": _max,
    "min": _min,
    "amin": _min,
    "norm": _norm,
    "where": _where,
    "clip": _clip,
    "astype": _astype,
    "copy": lambda a: _astype(a, a.dtype),
    "full_like": _full_like,
    "zeros_like": lambda a, dtype=None: _full_like(a, False, dtype),
    "ones_like": lambda a, dtype=None: _full_like(a, True, dtype),
    "shape": lambda a: a.shape,
    "ndim": lambda a: a.ndim,
    "reshape": _reshape,
    "expand_dims": _moving_axes(np.expand_dims),
    "moveaxis": _moving_axes(np.moveaxis),
    "swapaxes": _moving_axes(np.swapaxes),
    "concatenate": _concatenate,
    "stack": lambda arrays, axis=0: _concatenate([np.expand_dims(a, axis) for a in arrays], axis),
}
