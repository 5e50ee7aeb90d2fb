"""Feed the kernel: move signals into lanes and back, a cache-sized chunk at a time.

A stack runs with one trial in each lane. A trial on its own runs *solo*, with one segment of its
taps in each lane. Both add the same numbers in the same order, so they give the same bits.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path

from numba import njit

from zaqlms.filters import kernel, lanes
from zaqlms.filters.kernel import Constants, adapt
from zaqlms.filters.lanes import (
    LANES,
    add_square,
    aligned_rows,
    fma,
    gather,
    inlined,
    lanes_above,
    load,
    scatter,
    store,
    subtract,
)
from zaqlms.quaternion import Array

CHUNK = 128  # samples

# The first trial, how many trials, and how far each lane lags the one before (0 unless solo).
Group = tuple[int, int, int]


@inlined
def _load_input(rows: Array, count: int, past: Array, x: Array, group: Group, start: int) -> None:
    """Fill `rows` from x[start:]. Negative times reach into `past`, and beyond it are silent."""
    first, size, delay = group
    early = min(max((LANES - 1) * delay - start, 0), count)
    for row in range(early):
        for lane in range(LANES):
            trial, time = first + min(lane, size - 1), start + row - lane * delay
            for part in range(4):
                if time >= 0:
                    rows[row, part, lane] = x[trial, time, part]
                else:
                    rows[row, part, lane] = past[trial, time, part] if -time <= past.shape[1] else 0
    step, lanes_used = (-delay, LANES) if delay else (x.shape[1], size)
    for row in range(early, count):
        store(rows, row, gather(x, (first * x.shape[1] + start + row, step, lanes_used)))


@njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _run_group(group: Group, given: tuple, changed: tuple, c: Constants, options: tuple) -> None:
    first, size, delay = group
    past, x, d = given
    w, guard, y, e, runaway = changed
    attracting, reweighted, normalized = options
    samples, taps = d.shape[1], delay or w.shape[1]

    w_rows, pull, in_use = aligned_rows(taps), aligned_rows(taps), aligned_rows(taps)
    x_rows = aligned_rows(taps + (CHUNK + 1) * c.stride)
    d_rows, y_rows = aligned_rows(CHUNK + 1), aligned_rows(CHUNK + 1)
    rows = (w_rows, x_rows, d_rows, y_rows, pull, in_use)
    for lane in range(LANES):
        for k in range(min(taps, w.shape[1] - lane * delay)):
            in_use[k // 4, k % 4, lane] = 1.0
            for part in range(4):
                w_rows[k, part, lane] = w[first + min(lane, size - 1), lane * delay + k, part]
    limit, per_d, per_x, nought = gather(guard, (first, 1, size))

    for start in range(0, samples, CHUNK):
        count = min(CHUNK, samples - start)
        row = first * samples + start
        _load_input(x_rows, taps + count * c.stride, past, x, group, start * c.stride - taps)
        for n in range(count):
            store(d_rows, n, gather(d, (row + n, samples, size)))

        if delay:  # two calls, so that the compiler makes a loop for each layout
            adapt(rows, count, c, True, attracting, reweighted, normalized)
        else:
            adapt(rows, count, c, False, attracting, reweighted, normalized)

        for n in range(count):
            error = subtract(load(d_rows, n), load(y_rows, n))
            scatter(y, (row + n, samples, size), load(y_rows, n))
            scatter(e, (row + n, samples, size), error)
            limit = fma(per_d, add_square(nought, load(d_rows, n)), limit)
            limit = fma(per_x, add_square(nought, load(x_rows, taps + n * c.stride)), limit)
            alarms = lanes_above(add_square(nought, error), limit) & ((1 << size) - 1)
            if alarms:
                for lane in range(size):
                    runaway[first + lane] = start + n if alarms >> lane & 1 else -1
                return

    for lane in range(LANES if delay else size):
        for k in range(min(taps, w.shape[1] - lane * delay)):
            for part in range(4):
                w[first + min(lane, size - 1), lane * delay + k, part] = w_rows[k, part, lane]
    store(d_rows, 0, (limit, per_d, per_x, nought))
    for lane in range(size):
        guard[first + lane, 0] = d_rows[0, 0, lane]


def _fingerprint(*options: bool) -> str:
    """Changes with all that the machine code depends on. Numba's cache watches only this file."""
    sources = [Path(str(module.__file__)).read_bytes() for module in (kernel, lanes)]
    return hashlib.sha256(repr((sources, lanes.TARGET, options)).encode()).hexdigest()[:16]


@functools.cache
def compiled(attracting: bool, reweighted: bool, normalized: bool, stride: int) -> Callable:
    """The filter with these options built in, compiled on first use and then cached on disk."""

    def run(given: tuple, changed: tuple, numbers: tuple) -> None:
        """Read (past, x, d) and (μ, ρ, ε, δ); change (w, guard, y, e, runaway) in place."""
        mu, rho, epsilon, delta = numbers
        trials, taps, _ = changed[0].shape
        constants = Constants(mu, rho, epsilon, delta, stride, (taps + LANES - 1) // LANES)
        options = (attracting, reweighted, normalized)
        for first in range(0, trials, LANES):
            size = min(LANES, trials - first)
            group = (first, size, constants.segment if size == 1 else 0)
            _run_group(group, given, changed, constants, options)

    # A cache file of its own for each variant: jobs that compile side by side cannot mix them up.
    run.__qualname__ = f"run_{_fingerprint(attracting, reweighted, normalized, stride > 1)}"
    dispatcher = njit(run, nogil=True)
    with contextlib.suppress(RuntimeError):  # nowhere to write a cache: compile each time
        dispatcher.enable_caching()
    return dispatcher
