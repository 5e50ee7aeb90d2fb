"""The checks of the paper's calculus, as tables."""

from zaqlms.paper.calculus import checks

__all__ = ["checks"]
