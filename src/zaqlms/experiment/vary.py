"""Moved to `settings`."""

from zaqlms.experiment.settings import points

__all__ = ["points"]
