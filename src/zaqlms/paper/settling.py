"""Run QLMS and ZA-QLMS until they are shown to have settled, and compare their steady states.

A curve can look flat while a slow mode is still dying away, so flatness is not the test. Each
filter runs twice on the same signals, from zero weights and from the true ones. It has settled once
the two copies have met, for it has then forgotten where it began.
"""

from itertools import islice, product

import numpy as np

from zaqlms.errors import DivergenceError
from zaqlms.experiment.algorithms import build_filter
from zaqlms.experiment.settings import (
    BASELINE,
    MOST_ITERATIONS,
    PAIR,
    PROPOSED,
    SETTLING_LIMIT,
    TrialSettings,
)
from zaqlms.experiment.signals import generate
from zaqlms.experiment.system import System, stacked, trial_systems
from zaqlms.filters.base import Filter
from zaqlms.quaternion import Array
from zaqlms.storage import Row

RUNS = 8
STUDENT = 2.3646  # the 97.5% point of t, for so many runs
MET_DB = 0.02  # two copies have met when they are closer than this
STARTS = ("zero", "system")
_SHORTEST_STRETCH = 16  # blocks: enough for a narrow interval


def endless(scenario: TrialSettings) -> TrialSettings:
    """What the steady state depends on. The length of the run and its start are no part of that."""
    kept = {key: getattr(scenario, key) for key in TrialSettings.model_fields}
    pair = {n: scenario.algorithms[n].changed(initial_weights=None, label=None) for n in PAIR}
    return TrialSettings.model_validate(
        kept
        | {"iterations": MOST_ITERATIONS, "noise_from": "exact", "change_at": None}
        | {"initial_weights": "zero", "point": None, "algorithms": pair}
        | {"msd_reference": "taps", "record": [], "delay_line": "empty"}
    )


def settle(scenario: TrialSettings, system: System, limit: int = SETTLING_LIMIT) -> list[Row]:
    """The rows of steady_state.csv, one for each stretch up to `limit`. The last is the result.

    The copies must meet in two successive stretches, so the stretch that is reported played no
    part in choosing when to look. Each is an eighth as long as all before it, so that any pace of
    learning takes only a few.
    """
    settings = endless(scenario)
    systems = trial_systems(settings, system, range(RUNS))
    taps = stacked(each.taps for each in systems)
    output_power = np.mean([each.output_power for each in systems])
    copies = {
        name: [build_filter(settings.changed(initial_weights=s), name, taps) for s in STARTS]
        for name in PAIR
    }
    blocks = generate(settings, system, range(RUNS))
    rows: list[Row] = []
    done = blocks_done = 0
    while done < limit and not (rows and rows[-1]["settled"]):
        start, energies = done, np.zeros((len(PAIR), len(STARTS) + 1, RUNS))
        for x, d in islice(blocks, max(blocks_done // 8, _SHORTEST_STRETCH)):
            done, blocks_done = done + x.shape[1], blocks_done + 1
            for name, energy in zip(PAIR, energies, strict=True):
                energy += _energies(copies[name], x, d)
                if not np.isfinite(energy).all():
                    rows.append({"start": start, "stop": done, "diverged": name, "settled": False})
                    return rows
            if done >= limit:
                break
        row = _compared(energies / ((done - start) * output_power))
        settled = bool(rows) and rows[-1]["gap_db"] < MET_DB and row["gap_db"] < MET_DB
        rows.append({"start": start, "stop": done, **row, "diverged": None, "settled": settled})
    return rows


def _energies(copies: list[Filter], x: Array, d: Array) -> Array:
    """In each trial, that of each copy's error and of their difference. Infinite on divergence."""
    x.flags.writeable = d.flags.writeable = False
    try:
        first, second = (copy.run(x, d).e for copy in copies)
    except DivergenceError:
        return np.array(np.inf)
    return np.array([np.einsum("rnq,rnq->r", e, e) for e in (first, second, first - second)])


def _compared(powers: Array) -> Row:
    """From both filters' `_energies`: their levels, their copies' gap, and their difference."""
    row: Row = {}
    gaps_db = []
    for name, means in zip(PAIR, powers.mean(axis=2), strict=True):
        errors, apart = means[:-1], means[-1]
        levels_db = (10 * np.log10(errors)).tolist()
        row |= {f"{name}_from_{s}_db": db for s, db in zip(STARTS, levels_db, strict=True)}
        # Two copies can pass through one level with different weights, so outputs count too.
        gaps_db += [np.ptp(levels_db), 10 * np.log10(1 + apart / errors.min())]
    # The interval covers every pairing of the copies, and so what is left of their starts.
    plain, attracted = powers[:, :-1]
    intervals = np.array([_difference(*pair) for pair in product(attracted, plain)])
    return row | {
        "gap_db": float(max(gaps_db)),
        "difference_db": row[f"{PROPOSED}_from_system_db"] - row[f"{BASELINE}_from_system_db"],
        "difference_db_low": float(intervals.min()),
        "difference_db_high": float(intervals.max()),
    }


def _difference(a: Array, b: Array) -> Array:
    """Student's paired 95% interval for the ratio of two means, in dB to first order."""
    error = (a / a.mean() - b / b.mean()).std(ddof=1) / np.sqrt(RUNS)
    return 10 * (np.log10(a.mean() / b.mean()) + np.array([-1, 1]) * STUDENT * error / np.log(10))
