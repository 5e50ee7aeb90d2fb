"""Quaternion LMS filters, and a replication of Jiang, Liu and Li (2014)."""

from zaqlms import quaternion
from zaqlms.errors import DivergenceError
from zaqlms.filters.base import Filter, Result
from zaqlms.filters.qlms import QLMS, RZAQLMS, ZAQLMS

__all__ = ["QLMS", "RZAQLMS", "ZAQLMS", "DivergenceError", "Filter", "Result", "quaternion"]
