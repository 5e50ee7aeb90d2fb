"""NumPy's elementwise functions, each as a function that builds nodes of the graph."""

import functools
from collections.abc import Callable

import numpy as np

from zaqlms.compiler.tracing import graph
from zaqlms.compiler.tracing.graph import Node, literal

Build = Callable[..., Node]


def step(op: str) -> Build:
    """For an operation that `lanes.Builder.operate` knows by this name."""
    return functools.partial(Node, op)


def square(a: Node) -> Node:
    return graph.multiply(a, a)


def reciprocal(a: Node) -> Node:
    return Node("divide", literal(1), a)


def _truth(a: Node) -> Node:
    return Node("not_equal", a, literal(0))


# What these operators mean for true and false.
LOGICAL: dict[np.ufunc, np.ufunc] = {
    np.add: np.logical_or,
    np.bitwise_or: np.logical_or,
    np.bitwise_and: np.logical_and,
    np.invert: np.logical_not,
}

# The exponents that need no call of C's pow.
POWERS: dict[float, Build] = {
    -1: reciprocal,
    0.5: step("sqrt"),
    2: square,
    3: lambda a: graph.multiply(square(a), a),
    4: lambda a: square(square(a)),
}

_SINGLE_STEPS = """absolute sign sqrt exp divide maximum minimum less less_equal equal not_equal
    power log log2 log10 log1p expm1 tanh sinh cosh sin cos arctan hypot"""
UFUNCS: dict[str, Build] = {name: step(name) for name in _SINGLE_STEPS.split()} | {
    "add": graph.add,
    "subtract": lambda a, b: graph.add(a, graph.negative(b)),
    "multiply": graph.multiply,
    "negative": graph.negative,
    "positive": lambda a: a,
    "fabs": step("absolute"),
    "square": square,
    "reciprocal": reciprocal,
    "greater": lambda a, b: Node("less", b, a),
    "greater_equal": lambda a, b: Node("less_equal", b, a),
    "logical_and": lambda a, b: Node("minimum", _truth(a), _truth(b)),
    "logical_or": lambda a, b: Node("maximum", _truth(a), _truth(b)),
    "logical_not": lambda a: Node("equal", a, literal(0)),
}
