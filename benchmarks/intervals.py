"""How often each kind of 95% interval is wrong: python benchmarks/intervals.py [CASE...]

The truth is what a large pool of trials gives. Each repeat takes a few that no other takes. A cell
is the share of the repeats whose interval misses the truth, and in brackets of those that have one.
"""

import sys

import numpy as np

import zaqlms
from zaqlms.analysis.measures import BY_NAME
from zaqlms.analysis.simulation import simulate
from zaqlms.analysis.statistics import Statistics
from zaqlms.experiment.scenario import scenario_from
from zaqlms.experiment.system import draw_system
from zaqlms.paper.claims import floor_difference
from zaqlms.paper.settling import settle

POOL, REPEATS = 10_000, 200
ZA = {"qlms": zaqlms.QLMS(8, 0.02), "other": zaqlms.ZAQLMS(8, 0.04, rho=2e-4)}
L0 = {"qlms": zaqlms.QLMS(16, 0.02), "other": zaqlms.L0QLMS(16, 0.02, kappa=3e-5, beta=20)}
DRAWN = {"active_taps": 3, "input_power": 1, "iterations": 1500}
REAL = DRAWN | {"domain": "real", "colouring": [1]}


def heavy_tails(rng, iterations):
    x = rng.normal(size=iterations)
    return x, np.append(0, x[:-1]) + 0.02 * rng.standard_t(3, iterations), [0, 1]


CASES = {  # the filters, the keys, and the numbers of trials
    "change": (ZA, DRAWN | {"colouring_length": 2, "iterations": 3000, "change_at": 1500}, [4, 8]),
    "real": (ZA, REAL, [2, 4, 8]),
    "msd": (ZA, DRAWN | {"colouring": {"pole": 0.5}, "criterion": "msd"}, [4, 8]),
    "taps": (L0, REAL | {"redraw": ["taps"], "criterion": "msd"}, [12, 32]),
    "colouring": (
        ZA,
        DRAWN | {"redraw": ["taps", "colouring"], "colouring_length": 2, "iterations": 3000},
        [32, 64],
    ),
    "hard": (ZA, DRAWN | {"redraw": ["colouring"], "domain": "real"}, [64, 128]),
    "rare": (ZA, REAL | {"impulses": {"probability": 0.001, "power_db": 30}}, [16, 100]),
    "impulses": (ZA, REAL | {"impulses": {"probability": 0.02, "power_db": 20}}, [8, 32]),
    "heavy": (ZA, {"signals": heavy_tails, "iterations": 1500}, [4, 16]),
}


def intervals(ensemble, resamples):
    """A value with its interval, for each measure and for the bands of the curves."""
    statistics = Statistics(ensemble, resamples, ensemble.scenario.criterion)
    for name, taken in statistics.measured("other").items():
        if BY_NAME[name].has_interval:
            yield name, taken
    for kind in ("mse", "msd"):
        yield f"{kind} band", ensemble.curve("other", kind)
        yield f"{kind} difference band", ensemble.difference("other", "qlms", kind)


def misses(pool, trials):
    truth = {name: value for name, (value, _, _) in intervals(pool, 0) if value is not None}
    found = {name: [] for name in truth}
    for start in range(0, min(POOL - trials + 1, REPEATS * trials), trials):
        for name, (_, low, high) in intervals(pool.part(range(start, start + trials)), 2000):
            if name in truth:
                wrong = (truth[name] < low - 1e-9) | (high + 1e-9 < truth[name])
                found[name].append([np.mean(wrong), np.mean(np.isfinite(low) | np.isfinite(high))])
    return {name: "{:4.0%} ({:4.0%})".format(*np.mean(each, 0)) for name, each in found.items()}


def steady_state_misses():
    """Those of the verdict's run to the steady state, which always has eight trials."""
    filters = {"qlms": zaqlms.QLMS(4, 0.02), "za_qlms": zaqlms.ZAQLMS(4, 0.02, rho=1e-4)}
    keys, rows = {"name": "coverage", "taps": [0, 1], "colouring": [0.5]}, []
    for seed in range(REPEATS):
        scenario = scenario_from(filters, keys | {"seed": seed})
        rows.append(floor_difference(settle(scenario, draw_system(scenario))[-1]))
    values, low, high = np.transpose(rows)
    return np.mean((values.mean() < low) | (high < values.mean()))


if __name__ == "__main__":
    if not sys.argv[1:]:
        print(f"steady state, with 8 trials: {steady_state_misses():.0%}")
    for case in sys.argv[1:] or CASES:
        filters, keys, counts = CASES[case]
        scenario = scenario_from(filters, keys | {"name": "coverage", "seed": 1, "runs": POOL})
        pool = simulate(scenario, progress=False)
        columns = [misses(pool, trials) for trials in counts]
        print(f"\n{case:20}", *(f"{trials:4} trials" for trials in counts))
        for name in columns[0]:
            print(f"{name:20}", *(column[name] for column in columns), flush=True)
