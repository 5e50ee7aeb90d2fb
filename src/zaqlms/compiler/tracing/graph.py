"""What an update did, as a graph of operations on real numbers.

A node stands for one number in each trial, or one in each tap. Products are kept as sums of pairs,
so that they become multiply-adds, and so that a factor which all taps share is applied only once.
"""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

REDUCTIONS = ("sum", "largest")  # over the taps
LONGEST_DOT = 8  # pairs; beyond this, sharing a sum is better than fusing it


class Node:
    """An operation, or a leaf whose `source` says where its number comes from."""

    def __init__(self, op: str, *args: "Node", source: Any = None, per_tap: bool = False) -> None:
        self.op, self.args, self.source = op, args, source
        self.per_tap: bool = op not in REDUCTIONS and (per_tap or any(a.per_tap for a in args))

    @property
    def pairs(self) -> list[tuple["Node", "Node"]]:
        """The factors of a b + c d + …, or none if this is anything else."""
        return list(zip(self.args[::2], self.args[1::2], strict=True)) if self.op == "dot" else []


def literal(value: float) -> Node:
    return Node("literal", source=float(value))


def dot(pairs: Iterable[tuple[Node, Node]]) -> Node:
    """a b + c d + …"""
    return Node("dot", *(factor for pair in pairs for factor in pair))


def negative(a: Node) -> Node:
    if a.op == "dot":
        return dot((negative(p), q) for p, q in a.pairs)
    return a.args[0] if a.op == "negative" else Node("negative", a)


def add(a: Node, b: Node) -> Node:
    are_alike = a.op == b.op == "dot" and a.per_tap == b.per_tap
    if are_alike and len(a.args) + len(b.args) <= 2 * LONGEST_DOT:
        return Node("dot", *a.args, *b.args)
    return Node("add", a, b)


def multiply(a: Node, b: Node) -> Node:
    if a.per_tap == b.per_tap:
        return Node("dot", a, b)
    return scale(b, a) if a.per_tap else scale(a, b)


def scale(shared: Node, a: Node) -> Node:
    """A product whose first factor serves many taps or parts: μ (e x*) becomes (μ e) x*."""
    pairs = a.pairs
    leaves_the_loop = a.per_tap and not shared.per_tap and not any(p.per_tap for p, _ in pairs)
    if len(pairs) == 1 or (pairs and leaves_the_loop):
        return dot((Node("dot", shared, p), q) for p, q in pairs)
    return Node("dot", shared, a)


def leaves_under(nodes: Iterable[Node]) -> list[Node]:
    seen: dict[Node, None] = {}  # a set that keeps its order
    waiting = list(nodes)
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen[node] = None
            waiting += node.args
    return [node for node in seen if not node.args]


class Step(NamedTuple):
    """An operation on earlier steps, or a leaf, which has no arguments and one of these details:

    literal        its value
    number         its column in the table of numbers that the taps share
    tap            its column in the table of the taps
    x, d           which part of the regressor at this tap, or of the desired output
    newest_energy  0. The leaf is |x|² of the newest sample, summed over the inputs.
    """

    op: str
    per_tap: bool
    arguments: tuple[int, ...] = ()
    detail: Any = None


class Program:
    """The nodes that some results need, as numbered steps, with repeats merged.

    It holds none of the filter's numbers, only their `columns`, so that filters with different
    settings can share their machine code.
    """

    def __init__(self, columns: dict[Node, int]) -> None:
        self.steps: list[Step] = []
        self._columns = columns
        # Each node is lowered once, and each step appended once.
        self.include, self._number = functools.cache(self._lower), functools.cache(self._append)

    def _lower(self, node: Node) -> int:
        """Add the steps that compute a node, and return the number of the last."""
        if node in self._columns:
            table = "tap" if node.per_tap else "number"
            return self._number(Step(table, node.per_tap, detail=self._columns[node]))
        if not node.args:
            return self._number(Step(node.op, node.per_tap, detail=node.source))
        if node.op == "sum" and node.args[0].op == "dot":  # Σ (a b + c d + …) takes its factors
            return self._operation("sum", *map(self.include, node.args[0].args))
        if node.op == "dot":
            first, *others = node.pairs
            return self._accumulate(self._operation("multiply", *map(self.include, first)), others)
        if node.op == "add":
            for total, products in (node.args, node.args[::-1]):
                if products.op == "dot" and products.per_tap == node.per_tap:
                    return self._accumulate(self.include(total), products.pairs)
        return self._operation(node.op, *map(self.include, node.args))

    def _accumulate(self, total: int, pairs: list[tuple[Node, Node]]) -> int:
        for p, q in pairs:
            total = self._operation("fma", self.include(p), self.include(q), total)
        return total

    def _operation(self, op: str, *arguments: int) -> int:
        per_tap = op not in REDUCTIONS and any(self.steps[a].per_tap for a in arguments)
        return self._number(Step(op, per_tap, arguments))

    def _append(self, step: Step) -> int:
        self.steps.append(step)
        return len(self.steps) - 1


# NumPy's elementwise functions, each as a function that builds nodes

Build = Callable[..., Node]


def step(op: str) -> Build:
    """For an operation that `lanes.Builder.operate` knows by this name."""
    return functools.partial(Node, op)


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
    2: lambda a: multiply(a, a),
    3: lambda a: multiply(multiply(a, a), a),
    4: lambda a: multiply(multiply(a, a), multiply(a, a)),
}

_SINGLE_STEPS = """absolute sign sqrt exp divide maximum minimum less less_equal equal not_equal
    power log log2 log10 log1p expm1 tanh sinh cosh sin cos arctan hypot"""
UFUNCS: dict[str, Build] = {name: step(name) for name in _SINGLE_STEPS.split()} | {
    "add": add,
    "subtract": lambda a, b: add(a, negative(b)),
    "multiply": multiply,
    "negative": negative,
    "positive": lambda a: a,
    "fabs": step("absolute"),
    "square": POWERS[2],
    "reciprocal": reciprocal,
    "greater": lambda a, b: Node("less", b, a),
    "greater_equal": lambda a, b: Node("less_equal", b, a),
    "logical_and": lambda a, b: Node("minimum", _truth(a), _truth(b)),
    "logical_or": lambda a, b: Node("maximum", _truth(a), _truth(b)),
    "logical_not": lambda a: Node("equal", a, literal(0)),
}
