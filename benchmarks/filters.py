"""Time our filters, their peers and the processor's peak rate, on one core: make bench"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy is loaded

import argparse
import inspect
import json
import runpy
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_double, c_int64
from functools import partial, reduce
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peers
from first_call import LEAKY
from llvmlite import ir

import zaqlms
from zaqlms import QLMS, QRLS, ZAQLMS, AffineProjectionQLMS, Filter, MixedTrialsWarning
from zaqlms.compiler.writing import machine
from zaqlms.compiler.writing.lanes import I32, INDEX, LANES, REAL, Builder, splat
from zaqlms.pipeline.provenance import processor

LENGTH, MU, RHO = 32, 1e-3, 1e-5
# Each filter is given those of these that its constructor names.
SETTINGS = {
    "length": LENGTH,
    "mu": MU,
    "rho": RHO,
    "epsilon": 10,
    "kappa": 1e-6,
    "beta": 5,
    "leak": 1e-5,
}
MULTIPLY_ADDS = 32  # for each tap and sample
CHAINS, REPEATS = 12, 500_000  # of the loop that finds the peak rate
STACK_AND_ONE = (32, 2000), (50_000,)
BASELINE_TRIALS = 25  # the workflow's usual batch


class Case(NamedTuple):
    """One thing to time. `samples` is how many a call takes, over all its trials."""

    call: Callable[[], object]
    samples: float
    length: int = LENGTH


def peak():
    """Independent multiply-adds that never leave the registers, counted in samples' worth."""
    function = ir.Function(ir.Module(), ir.FunctionType(REAL, [INDEX, REAL]), "run")
    b = Builder(function.append_basic_block())
    a, chains = b.pack([function.args[1]] * LANES), [b.variable(splat(n)) for n in range(CHAINS)]
    with b.loop(INDEX(0), function.args[0]):
        for chain in chains:
            b.store(b.operate("fma", a, a, b.load(chain)), chain)
    total = reduce(b.fadd, map(b.load, chains))
    b.ret(reduce(b.fadd, [b.extract_element(total, I32(lane)) for lane in range(LANES)]))
    text = str(function.module)
    run = CFUNCTYPE(c_double, c_int64, c_double)(machine.load(text, lambda: text))
    taps = REPEATS * CHAINS * LANES / MULTIPLY_ADDS
    return Case(partial(run, REPEATS, 1e-9), samples=taps / LENGTH)


def signals(*shape):
    return np.random.default_rng(0).normal(size=(2, *shape, 4))


def running(adaptive, shape, calls=1):
    """Calls of `run` that carry on from each other."""
    x, d = signals(*shape)
    if adaptive.inputs > 1:
        x = signals(*shape, adaptive.inputs)[0]

    def call():
        for _ in range(calls):
            adaptive.run(x, d)

    return Case(call, calls * d.size // 4, adaptive.length * adaptive.inputs)


def ours(x, d, length, mu, rho):
    adaptive = ZAQLMS(length, mu, rho) if rho else QLMS(length, mu)
    return adaptive.run(x[0], d[0]).e[None] if len(x) == 1 else adaptive.run(x, d).e


def checked_pair(run, shape):
    """QLMS and ZA-QLMS. Ours are checked against a peer, and the peers against ours."""
    x, d = signals(*shape)
    other = peers.compiler_vectorised if run is ours else ours
    cases = []
    for rho in (0.0, RHO):
        arguments = x, d, LENGTH, MU, rho
        np.testing.assert_allclose(run(*arguments), other(*arguments), rtol=0, atol=1e-10)
        cases.append(Case(partial(run, *arguments), x.size // 4))
    return cases


def pair_rows():
    """For each row, a case for QLMS and one for ZA-QLMS."""
    for length in (16, 32, 64, 128):
        pair = QLMS(length, MU), ZAQLMS(length, MU, RHO)
        cases = [running(each, (LANES, 16_000 // LANES), calls=128 // length) for each in pair]
        yield f"kernel, length {length}", cases
    for name, run, shape in (
        ("`run()`, 32 trials of 2,000 samples", ours, (32, 2000)),
        ("`run()`, 32 trials of 20,000 samples", ours, (32, 20_000)),
        ("`run()`, one signal", ours, (1, 100_000)),
        ("Numba, vectorised by the compiler", peers.compiler_vectorised, (8, 10_000)),
        ("NumPy, 100 trials as complex pairs", peers.complex_pairs, (100, 1000)),
        ("numpy-quaternion, a loop over samples", peers.quaternion_loop, (1, 3000)),
    ):
        yield name, checked_pair(run, shape)
    padasip = partial(peers.four_real_filters, *signals(1, 1000), LENGTH, MU, 0.0)
    yield "padasip, as four real filters", [Case(padasip, samples=1000)]
    pair = QLMS(LENGTH, MU), ZAQLMS(LENGTH, MU, RHO)
    yield "`run()`, one sample a call", [running(each, (1,), calls=100) for each in pair]


def rule_rows(files):
    """For each filter, ours and those in the files, a case for a stack and one for one signal."""
    built_in = QLMS, ZAQLMS, zaqlms.RZAQLMS, zaqlms.L0QLMS, zaqlms.ProportionateQLMS
    kinds = {kind.__name__: kind for kind in built_in}
    for file in files:
        for name, kind in runpy.run_path(str(file), run_name="extra").items():
            if isinstance(kind, type) and issubclass(kind, Filter) and kind.__module__ == "extra":
                kinds[f"{file.name}:{name}"] = kind
    for name, kind in kinds.items():
        needed = [key for key in inspect.signature(kind).parameters if key in SETTINGS]
        make = partial(kind, **{key: SETTINGS[key] for key in needed})
        try:
            with warnings.catch_warnings(action="error", category=MixedTrialsWarning):
                make().prepare()
        except (MixedTrialsWarning, TypeError) as error:
            print(f"Left out {name}: {error}\n")
        else:
            yield name, [running(make(), shape) for shape in STACK_AND_ONE]
        if kind is QLMS:
            four = partial(QLMS, LENGTH // 4, MU, inputs=4)
            yield "QLMS, four inputs of 8 taps", [running(four(), shape) for shape in STACK_AND_ONE]


def real_rows():
    """ZA-QLMS on one real signal, and a loop that knows only real numbers."""
    x, d = np.random.default_rng(0).normal(size=(2, 50_000))
    for length in (16, 128, 1024):
        settings = length, 0.1 / length, RHO
        ours_call = partial(ours_on_real_signals, ZAQLMS, x, d, *settings)
        loop_call = partial(peers.real_loop, x, d, *settings)
        np.testing.assert_allclose(ours_call(), loop_call(), rtol=0, atol=1e-10)
        yield f"length {length:,}", [Case(ours_call, x.size), Case(loop_call, x.size)]


def baseline_rows():
    """RLS and affine projection on real signals: ours, padasip's and any of pyroomacoustics'."""
    baselines = (
        ("RLS", QRLS, (0.999, 1e-2), (peers.padasip_rls, peers.pyroomacoustics_rls)),
        (
            "affine projection, order 4",
            AffineProjectionQLMS,
            (0.5, 4, 1e-3),
            (peers.padasip_projection,),
        ),
    )
    shapes = {"one signal": (1, 2000), f"stack of {BASELINE_TRIALS}": (BASELINE_TRIALS, 200)}
    for (name, kind, settings, others), length, form in product(baselines, (32, 128), shapes):
        x, d = np.random.default_rng(0).normal(size=(2, *shapes[form]))
        runs = [partial(ours_on_real_signals, kind), *others]
        calls = [partial(run, x, d, length, *settings) for run in runs]
        for call in calls[1:]:
            np.testing.assert_allclose(call(), calls[0](), rtol=0, atol=1e-6)
        yield f"{name}, length {length}, {form}", [Case(call, x.size) for call in calls]


def ours_on_real_signals(kind, x, d, *settings):
    return kind(*settings).run(x[..., None], d[..., None]).e[..., 0]


def least_nanoseconds(cases, rounds):
    """Each case's CPU time for a sample. They take turns, so no busy spell falls on one alone."""
    least = dict.fromkeys(cases, np.inf)
    for _ in range(1 + rounds):  # the first round warms the caches
        for case in cases:
            start = time.thread_time_ns()
            case.call()
            least[case] = min(least[case], (time.thread_time_ns() - start) / case.samples)
    return least


def first_call_rows():
    """Two new processes run the leaky example. The first leaves its machine code for the second."""
    command = [sys.executable, Path(__file__).with_name("first_call.py")]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"ZAQLMS_CACHE_DIR": cache}
        compiling = json.loads(subprocess.check_output(command, env=environment))
        cached = json.loads(subprocess.check_output(command, env=environment))
    yield "in a new process, with an empty cache", f"{compiling['first']:,.0f}"
    yield "in a new process, with its code in the cache", f"{cached['first']:,.0f}"
    yield "of each further filter in that process", f"{cached['later']:,.1f}"


def table(head, rows):
    print("", f"| {' | '.join(head)} |", "|---" * len(head) + "|", sep="\n")
    for row in rows:
        missing = ["–"] * (len(head) - len(row))
        print(f"| {' | '.join([*row, *missing])} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="further filters to time")
    parser.add_argument("--rounds", type=int, default=15, help="the least time of these is shown")
    options = parser.parse_args()

    at_peak = peak()
    pairs, reals, baselines = dict(pair_rows()), dict(real_rows()), dict(baseline_rows())
    rules = dict(rule_rows([LEAKY, *options.files]))
    every_row = [row for rows in (pairs, rules, reals, baselines) for row in rows.values()]
    cases = [case for row in every_row for case in row]
    ns = least_nanoseconds([at_peak, *cases], options.rounds)

    def against_peak(rows):
        for name, row in rows.items():
            cells = [name]
            for case in row:
                ratio = ns[case] / (ns[at_peak] * case.length / LENGTH)
                cells += [f"{ns[case]:,.0f}", f"{ratio:,.2f}"]
            yield cells

    def against_loop(rows):
        for name, (run, loop) in rows.items():
            yield [name, f"{ns[run]:,.0f}", f"{ns[loop]:,.0f}", f"{ns[run] / ns[loop]:.1f}"]

    def in_microseconds(rows):
        for name, row in rows.items():
            yield [name, *(f"{ns[case] / 1000:,.1f}" for case in row)]

    print(
        f"{processor()}. Times are for one sample of one trial, at length {LENGTH} unless stated."
    )
    print(
        f"At the processor's peak rate, QLMS's multiply-adds alone would take {ns[at_peak]:.1f} ns."
        " '× peak' is a time over that."
    )
    table(["", "QLMS (ns)", "× peak", "ZA-QLMS (ns)", "× peak"], against_peak(pairs))
    print("\nAll but padasip, which is another filter, agree with `run()` to 1e-10.")
    table(["", "Stack (ns)", "× peak", "One signal (ns)", "× peak"], against_peak(rules))
    table(["One real signal", "ZA-QLMS (ns)", "Numba loop (ns)", "Ratio"], against_loop(reals))
    table(["", "Ours (µs)", "padasip (µs)", "pyroomacoustics (µs)"], in_microseconds(baselines))
    print("\nThe signals are real, and the errors agree to 1e-6.")
    table([f"First `run()` of {LEAKY.name}'s rule", "CPU time (ms)"], first_call_rows())


if __name__ == "__main__":
    main()
