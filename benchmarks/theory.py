"""Measure the theory against simulation, and time it: python benchmarks/theory.py [table ...]"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy is loaded

import argparse
import time
from contextlib import suppress
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from zaqlms import ZAQLMS, theory
from zaqlms.colouring import correlation
from zaqlms.filters.fixed import FixedFilter
from zaqlms.quaternion import Array, convolve

SEED, SNR_DB = 2014, 30
INPUTS = {"white": 0, "random FIR": None, "AR(1), 0.5": 0.5, "AR(1), 0.8": 0.8}  # with their poles
SAMPLES = 500_000  # in each group of runs


class Case(NamedTuple):
    taps: Array
    colouring: Array  # of unit power
    mu: float

    @classmethod
    def draw(cls, length, active, pole, load):
        random = np.random.default_rng([SEED, length, active])
        taps = np.zeros((length, 4))
        taps[random.permutation(length)[:active]] = random.normal(size=(active, 4))
        colouring = random.normal(size=(length, 4))
        if pole is not None:
            response = pole ** np.arange(1000.0)
            colouring = np.outer(response[response > 1e-3], [1, 0, 0, 0])
        colouring /= np.sqrt(theory.power(colouring))
        return cls(taps / np.linalg.norm(taps), colouring, load / length)

    @property
    def noise(self):
        return theory.power(convolve(self.taps, self.colouring)) * 10 ** (-SNR_DB / 10)

    @property
    def usual_rho(self):
        return self.mu * np.sqrt(self.mu * self.noise / (8 - 4 * self.mu * len(self.taps)))


def decibels(ratio):
    return 10 * np.log10(ratio)


def run(case, rhos, edges, runs, random, impulses):
    """The mean MSE in each window and weight error at its end: (2, rhos, windows)."""
    filters = [ZAQLMS(len(case.taps), case.mu, rho) for rho in rhos]
    colour, system = FixedFilter(case.colouring, runs), FixedFilter(case.taps, runs)
    colour(random.normal(size=(runs, len(case.colouring), 4)))
    sums = np.zeros((2, len(rhos), len(edges) - 1))
    for window, (first, last) in enumerate(pairwise(edges)):
        for start in range(first, last, 512):
            source, noise = random.standard_normal((2, runs, min(512, last - start), 4))
            noise *= np.sqrt(case.noise / 4)
            if impulses:  # one sample in a hundred, 20 dB up; the total power is kept
                noise *= np.sqrt((1 + 100 * (random.random((*noise.shape[:2], 1)) < 0.01)) / 2)
            x = colour(source)
            d = system(x) + noise
            # The noise's own power is known, so leaving it out spares most of the scatter.
            sums[0, :, window] += [np.square(f.run(x, d).e - noise).sum() for f in filters]
        sums[1, :, window] = [np.square(f.weights - case.taps).sum() for f in filters]
    sums[0] = (sums[0] / np.diff(edges) / case.noise + runs) * 10 ** (-SNR_DB / 10)
    return sums / runs


def simulate(case, rhos, *, curves=True, impulses=False):
    """Window edges, curves (2, rhos, windows) and floors (2, rhos), in dB.

    A run lasts 32 time constants of the slowest mode, and its second half gives the floor. The
    short early windows get further, shorter runs.
    """
    random = np.random.default_rng(SEED)
    slowest = np.linalg.eigvalsh(correlation(case.colouring, len(case.taps)))[0]
    half = int(16 / (case.mu * slowest))
    early = np.unique(np.r_[0, np.geomspace(4, half, 36).astype(int) // 4 * 4])
    edges = np.r_[early, np.linspace(early[-1], 2 * half, 33)[1:].astype(int)]
    fewest = max(SAMPLES // edges[-1], 8)
    levels = run(case, rhos, edges, fewest, random, impulses)
    floors = levels[..., -32:].mean(axis=-1)
    sums, counts = levels[..., :-32] * fewest, np.full(len(early) - 1, fewest)
    for shorter in (4, 16, 64, 256) if curves else ():
        part, runs = early[early <= edges[-1] / shorter], min(fewest * shorter, 4096)
        sums[..., : len(part) - 1] += runs * run(case, rhos, part, runs, random, impulses)
        counts[: len(part) - 1] += runs
    return early, decibels(sums / counts), decibels(floors)


def gaps(case, rhos, *, curves=True, impulses=False):
    """The largest gaps between theory and simulation, in the order of the last five COLUMNS."""
    try:
        predicted = [theory.predict(*case, rho) for rho in rhos]
    except theory.OutsideTheoryError:
        return np.full(5, np.nan)
    edges, levels, floors = simulate(case, rhos, curves=curves, impulses=impulses)
    floor = np.transpose([(p.floor_db, p.floor_msd_db) for p in predicted]) - floors
    curve = np.full((2, 1), np.nan)
    within = np.linspace(edges[:-1], edges[1:], 17)[1::2].T - 0.5
    with suppress(theory.OutsideTheoryError):
        if curves:
            times = np.c_[within.clip(0), edges[1:]]
            predicted = [theory.predict(*case, rho, iterations=times) for rho in rhos]
            mse = [decibels(np.mean(10 ** (p.mse_db[:, :-1] / 10), axis=1)) for p in predicted]
            msd = [p.msd_db[:, -1] for p in predicted]
            curve = ([mse, msd] - levels)[..., edges[:-1] >= len(case.taps)]
    found = floor[0], floor[0] - floor[0, 0], curve[0], floor[1], curve[1]
    return np.array([np.abs(each).max() for each in found])


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def worst(found):
    """How many cases were predicted, and the largest of each gap among them."""
    floors, _, curves, *_ = np.isfinite(found).sum(axis=0)
    return f"{floors}, {curves}", *(
        f"{gap:.2f}".replace("nan", "–") for gap in np.fmax.reduce(found)
    )


def systems(pole, load, lengths=(4, 16, 64)):
    for length in lengths:
        for active in (max(length // 8, 1), length):
            yield Case.draw(length, active, pole, load)


COLUMNS = (
    "Cases predicted (steady state, whole curve)",
    "Steady-state MSE",
    "ZA-QLMS minus QLMS",
    "MSE curve",
    "Steady-state MSD",
    "MSD curve",
)


def accuracy():
    header("μLP", "Input", *COLUMNS)
    for load, name in product((0.1, 0.3, 0.6, 1), INPUTS):
        cases = systems(INPUTS[name], load)
        row(load, name, *worst([gaps(c, np.array([0, 0.5, 1.5]) * c.usual_rho) for c in cases]))


def others():
    header("Case", "μLP", *COLUMNS)
    for name, poles, lengths, loads, strength, impulses in [
        ("16 and 64 taps", (0, None, 0.5), (16, 64), (0.3,), 1, False),
        ("ρ = 10 ρ₀", (0, None, 0.5), (4, 16), (0.1, 0.3, 1), 10, False),
        ("impulses", (0, None), (4, 16), (0.1, 0.3), 1, True),
        ("AR(1), 0.95", (0.95,), (4, 16), (0.03, 0.1), 1, False),
    ]:
        for load in loads:
            cases = (case for pole in poles for case in systems(pole, load, lengths))
            found = [gaps(c, [0, strength * c.usual_rho], impulses=impulses) for c in cases]
            row(name, load, *worst(found))


def tuning():
    simulated = "Simulated at ρ / 2", "at ρ", "at 1.5 ρ", "at the largest ρ"
    header("Taps", "Input", "μLP", "Predicted gain", *simulated)
    for length, active, name, load in [
        (16, 4, "random FIR", 0.3),
        (32, 4, "random FIR", 0.1),
        (32, 4, "random FIR", 1),
        (32, 2, "AR(1), 0.8", 0.3),
        (64, 4, "white", 0.6),
    ]:
        case = Case.draw(length, active, INPUTS[name], load)
        best = theory.best_rho(*case)
        rhos = [0, best.rho / 2, best.rho, 1.5 * best.rho, best.largest_rho]
        _, _, (steady_mse, _) = simulate(case, rhos, curves=False)
        qlms, *attracted = steady_mse
        gains = (f"{gain:.3f}" for gain in (best.gain_db, *(qlms - np.array(attracted))))
        row(f"{active} of {length}", name, load, *gains)


def seconds(rounds, function, *arguments, **options):
    def once():
        start = time.process_time()
        function(*arguments, **options)
        return time.process_time() - start

    return f"{min(once() for _ in range(rounds)):.2g}"


def speed():
    header("Taps", "Steady state (s)", "Curve (s)", "`best_rho` (s)")
    for length in (16, 32, 64, 128, 256):
        case, rounds = Case.draw(length, length // 8, None, 0.1), 5 if length <= 32 else 1
        floor = seconds(rounds, theory.predict, *case, case.usual_rho)
        curve = seconds(rounds, theory.predict, *case, case.usual_rho, iterations=[20 / case.mu])
        row(length, floor, curve, seconds(rounds, theory.best_rho, *case))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (speed, accuracy, others, tuning)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; all by default")
    chosen = parser.parse_args().tables or list(tables)
    if unknown := set(chosen) - set(tables):
        parser.error(f"there is no table {unknown.pop()!r}: choose from {', '.join(tables)}")
    for name in chosen:
        tables[name]()
