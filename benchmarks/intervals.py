"""How often each kind of 95% interval covers the truth: python benchmarks/intervals.py [TRIALS...]

The truth is what a large pool of trials gives. Each repeat takes a few that no other takes.
With fewer than four trials a speed has no interval, which counts as 100%.
"""

import sys

import numpy as np

import zaqlms
from zaqlms.analysis.measures import MEASURES
from zaqlms.analysis.simulation import simulate
from zaqlms.analysis.statistics import Statistics
from zaqlms.experiment.scenario import scenario_from
from zaqlms.experiment.system import draw_system
from zaqlms.paper.claims import floor_difference
from zaqlms.paper.settling import settle

POOL, REPEATS = 4000, 300
FILTERS = {"qlms": zaqlms.QLMS(8, 0.02), "other": zaqlms.ZAQLMS(8, 0.04, rho=2e-4)}
SHARED = {"name": "coverage", "seed": 1, "runs": POOL, "active_taps": 2, "input_power": 1}
CASES = {
    "quaternion": {"colouring_length": 2, "iterations": 3000, "change_at": 1500},
    "real, redrawn": {"domain": "real", "redraw": ["taps"], "colouring": [1], "iterations": 1000},
    "by MSD": {"colouring": {"pole": 0.5}, "iterations": 2000, "criterion": "msd"},
}


def intervals(ensemble, resamples):
    """A value with its interval, for each measure and for the bands of the curves."""
    statistics = Statistics(ensemble, resamples, ensemble.scenario.criterion)
    for measure in MEASURES:
        if measure.applies(ensemble.scenario):
            taken = measure.take(statistics, "other", *["qlms"] * measure.is_paired)
            if not isinstance(taken, str):
                yield measure.name, taken if hasattr(taken, "low") else taken[0]
    for kind in ("mse", "msd"):
        yield f"{kind} band", ensemble.curve("other", kind)
        yield f"{kind} difference band", ensemble.difference("other", "qlms", kind)


def coverage(pool, trials):
    truth = {name: value for name, (value, _, _) in intervals(pool, 0)}
    hits = {name: [] for name in truth}
    for start in range(0, min(POOL - trials + 1, REPEATS * trials), trials):
        for name, (_, low, high) in intervals(pool.part(range(start, start + trials)), 2000):
            hits[name].append(np.mean((low <= truth[name]) & (truth[name] <= high)))
    return {name: np.mean(each) for name, each in hits.items()}


def steady_state_coverage():
    """That of the verdict's run to the steady state, which always has eight trials."""
    filters = {"qlms": zaqlms.QLMS(4, 0.02), "za_qlms": zaqlms.ZAQLMS(4, 0.02, rho=1e-4)}
    keys, rows = {"name": "coverage", "taps": [0, 1], "colouring": [0.5]}, []
    for seed in range(REPEATS):
        scenario = scenario_from(filters, keys | {"seed": seed})
        rows.append(floor_difference(settle(scenario, draw_system(scenario))[-1]))
    values, low, high = np.transpose(rows)
    return np.mean((low <= values.mean()) & (values.mean() <= high))


if __name__ == "__main__":
    counts = [int(word) for word in sys.argv[1:]] or [2, 4, 8]
    print(f"steady state, with 8 trials: {steady_state_coverage():.0%}")
    for case, keys in CASES.items():
        pool = simulate(scenario_from(FILTERS, SHARED | keys), progress=False)
        columns = [coverage(pool, trials) for trials in counts]
        print(f"\n{case:24}", *(f"{trials:5}" for trials in counts))
        for name in columns[0]:
            print(f"{name:24}", *(f"{column[name]:5.0%}" for column in columns))
