"""The former path of `writing.lanes`."""

from zaqlms.compiler.writing.lanes import LANES, TARGET

__all__ = ["LANES", "TARGET"]
