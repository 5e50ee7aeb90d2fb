"""Time the processor's floor, our filters and their peers on one core: make bench"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy is loaded

import time
from functools import partial

import numpy as np
import peers
from numba import njit

from zaqlms import ZAQLMS
from zaqlms.filters.kernel import Constants, adapt
from zaqlms.filters.lanes import (
    LANES,
    add_scaled,
    aligned_rows,
    broadcast,
    load,
    load_vector,
    store,
)
from zaqlms.filters.layout import CHUNK
from zaqlms.pipeline.provenance import processor

LENGTH, MU, RHO = 32, 1e-3, 1e-5
ROUNDS = 15
MULTIPLY_ADDS = 32  # for each tap and sample


@njit
def multiply_adds(rows, repeats):
    """Twelve independent chains that never leave the registers: the processor's peak."""
    p, q, r = load(rows, 0), load(rows, 1), load(rows, 2)
    a, b = load_vector(rows, 12), broadcast(1e-9)
    for _ in range(repeats):
        p, q = add_scaled(p, a, (b, b, b, b)), add_scaled(q, a, (b, b, b, b))
        r = add_scaled(r, a, (b, b, b, b))
    store(rows, 0, p)
    store(rows, 1, q)
    store(rows, 2, r)


@njit
def new_rows(count):
    return aligned_rows(count)


def kernel_alone(attracting):
    @njit
    def repeat(rows, constants, repeats):
        for _ in range(repeats):
            adapt(rows, CHUNK, constants, False, attracting, False, False)

    return repeat


def kernel_case(repeat, length, random):
    """One chunk that is already in lanes, filtered over and over."""
    w, x, d, y, pull, in_use = rows = tuple(new_rows(length + CHUNK + 1) for _ in range(6))
    x[:], d[:] = random.normal(size=(2, *x.shape))
    rows = (w[:length], x, d, y, pull, in_use)
    constants, repeats = Constants(MU, RHO, 0.0, 0.0, 1, length // LANES), 8192 // length
    return partial(repeat, rows, constants, repeats), repeats * CHUNK * LANES, length


def ours(x, d, length, mu, rho):
    if len(x) == 1:
        return ZAQLMS(length, mu, rho).run(x[0], d[0]).e[None]
    return ZAQLMS(length, mu, rho).run(x, d).e


def cases():
    """For each row and algorithm: what to call, the samples that it covers, and the length."""
    random = np.random.default_rng(0)
    kernels = [kernel_alone(False), kernel_alone(True)]
    for length in (16, 32, 64, 128):
        yield f"kernel alone, length {length}", [kernel_case(k, length, random) for k in kernels]
    for name, run, shape in (
        ("`run()`, 32 trials of 2,000 samples", ours, (32, 2000)),
        ("`run()`, 32 trials of 20,000 samples", ours, (32, 20_000)),
        ("`run()`, one signal", ours, (1, 100_000)),
        ("Numba, vectorised by the compiler", peers.compiler_vectorised, (8, 10_000)),
        ("NumPy, 100 trials as complex pairs", peers.complex_pairs, (100, 1000)),
        ("numpy-quaternion, a loop over samples", peers.quaternion_loop, (1, 3000)),
        ("padasip, as four real filters", peers.four_real_filters, (1, 1000)),
    ):
        x, d = random.normal(size=(2, *shape, 4))
        same_filter = run is not peers.four_real_filters
        calls = [partial(run, x, d, LENGTH, MU, rho) for rho in (0.0, RHO)[: 1 + same_filter]]
        for call in calls if same_filter else []:
            # Our rows are checked against a peer, and the peers against us.
            other = peers.compiler_vectorised if run is ours else ours
            np.testing.assert_allclose(call(), other(*call.args), rtol=0, atol=1e-10, err_msg=name)
        yield name, [(call, x.size // 4, LENGTH) for call in calls]


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def main():
    repeats, table = 2_000_000, dict(cases())
    peak = partial(multiply_adds, new_rows(4), repeats)
    calls = [peak, *(call for row in table.values() for call, _, _ in row)]
    # Rounds take turns, so that a busy spell cannot fall on one row alone.
    rounds = [[seconds(call) for call in calls] for _ in range(1 + ROUNDS)]
    least = dict(zip(calls, np.min(rounds[1:], axis=0) * 1e9, strict=True))
    floor = least[peak] / (repeats * 12 * LANES) * MULTIPLY_ADDS  # ns for each tap and sample

    print(f"{processor()}. The floor at length {LENGTH} is {floor * LENGTH:.1f} ns a sample.\n")
    print("| | QLMS (ns) | × floor | ZA-QLMS (ns) | × floor |\n|---|---|---|---|---|")
    for name, row in table.items():
        times = [(least[call] / samples, length) for call, samples, length in row]
        cells = [f"{ns:,.0f} | {ns / (floor * length):,.2f}" for ns, length in times]
        print(f"| {name} | {' | '.join([*cells, '– | –'][:2])} |")
    print("\nAll but padasip, which is another filter, agree with `run()` to 1e-10.")


if __name__ == "__main__":
    main()
