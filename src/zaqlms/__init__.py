"""Quaternion LMS filters, and a replication of Jiang, Liu and Li (2014)."""

from zaqlms import quaternion, theory
from zaqlms.errors import DivergenceError
from zaqlms.filters.base import Filter, Result
from zaqlms.filters.qlms import QLMS, RZAQLMS, ZAQLMS
from zaqlms.recordings.read import read_signal

__all__ = [
    "QLMS",
    "RZAQLMS",
    "ZAQLMS",
    "DivergenceError",
    "Filter",
    "Result",
    "quaternion",
    "read_signal",
    "theory",
]
