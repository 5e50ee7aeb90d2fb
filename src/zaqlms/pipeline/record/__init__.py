"""The record of a run: its `provenance`, its check by `verify`, its `archive` and `packages`."""
