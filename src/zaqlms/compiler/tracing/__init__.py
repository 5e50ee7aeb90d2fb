"""Record what an update computes.

Start with `trace`, which calls it on `symbols`, whose `operations` build a `graph`. The result is a
`rule`, which `listing` prints.
"""
