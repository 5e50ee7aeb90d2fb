"""Record what an update computes.

Start with `trace`, which calls it on `symbols`, and so builds a `graph`. The result is a `rule`.
"""
