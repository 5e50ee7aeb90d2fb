"""Numbers, and ways to save them, for the tests of the reader."""

import io

import numpy as np

VALUES = np.array([[1.5, -2.25, 0.125, 4.0], [-0.5, 3.0, 2.5, -1.0], [2.0, 0.75, -3.5, 0.25]])

ROWS = "1.5,-2.25,0.125,4.0\n-0.5,3.0,2.5,-1.0\n2.0,0.75,-3.5,0.25\n"

CLEAN = "w,x,y,z\n" + ROWS


def saved(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def table(values, names="", separator=","):
    return saved(np.savetxt, values, "%.10g", separator, header=names, comments="")


NOISE = np.random.default_rng(0).normal(size=(20_000, 3)).round(4)  # as text, several blocks
