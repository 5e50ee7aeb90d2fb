"""Run QLMS and ZA-QLMS until they are shown to have settled, and compare their steady states.

A curve can look flat while a slow mode is still dying away, so flatness is not the test. Each
filter runs twice on the same signals, from zero weights and from the true ones. It has settled once
the two copies have met, for it has then forgotten where it began.
"""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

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
    part in choosing when to look.
    """
    rows: list[Row] = []
    met_before = False
    for row in _stretches(endless(scenario), system, limit):
        met = row["diverged"] is None and row["gap_db"] < MET_DB
        rows.append(row | {"settled": met and met_before})
        if met and met_before:
            break
        met_before = met
    return rows


def _stretches(settings: TrialSettings, system: System, limit: int) -> Iterator[Row]:
    """Each is an eighth as long as all before it, so that any pace of learning takes only a few."""
    systems = trial_systems(settings, system, range(RUNS))
    taps = stacked(each.taps for each in systems)
    output_power = np.mean([each.output_power for each in systems])
    copies = {
        name: [build_filter(settings.changed(initial_weights=s), name, taps) for s in STARTS]
        for name in PAIR
    }
    blocks = generate(settings, system, range(RUNS))
    done = blocks_done = 0
    while done < limit:
        start = done
        energies = {name: np.zeros((len(_Copies._fields), RUNS)) for name in PAIR}
        for x, d in islice(blocks, max(blocks_done // 8, _SHORTEST_STRETCH)):
            done, blocks_done = done + x.shape[1], blocks_done + 1
            for name in PAIR:
                energies[name] += _energies(copies[name], x, d)
                if not np.isfinite(energies[name]).all():
                    yield {"start": start, "stop": done, "diverged": name}
                    return
            if done >= limit:
                break
        output_energy = (done - start) * output_power
        plain, attracted = (_Copies(*energies[name] / output_energy) for name in PAIR)
        yield {"start": start, "stop": done} | _compared(plain, attracted) | {"diverged": None}


class _Copies(NamedTuple):
    """For each trial, the MSE of a filter's two copies, and of the difference of their outputs."""

    from_zero: Array
    from_system: Array
    apart: Array

    @property
    def errors(self) -> Array:
        return np.array([self.from_zero, self.from_system])

    @property
    def levels_db(self) -> Array:
        return 10 * np.log10(self.errors.mean(axis=1))

    @property
    def gap_db(self) -> float:
        """Two copies can pass through one level with different weights, so outputs count too."""
        lower = self.errors.mean(axis=1).min()
        return float(max(np.ptp(self.levels_db), 10 * np.log10(1 + self.apart.mean() / lower)))


def _energies(copies: list[Filter], x: Array, d: Array) -> Array:
    """One block's sums for each field of `_Copies`. Infinite on divergence."""
    x.flags.writeable = d.flags.writeable = False
    try:
        first, second = (copy.run(x, d).e for copy in copies)
    except DivergenceError:
        return np.array(np.inf)
    return np.array([np.einsum("rnq,rnq->r", e, e) for e in (first, second, first - second)])


def _compared(plain: _Copies, attracted: _Copies) -> Row:
    """The levels, how far apart the copies are, and ZA-QLMS's level minus that of QLMS."""
    row: Row = {}
    for name, copies in ((BASELINE, plain), (PROPOSED, attracted)):
        for start, level in zip(STARTS, copies.levels_db.tolist(), strict=True):
            row[f"{name}_from_{start}_db"] = level
    # The interval covers every pairing of the copies, and so what is left of their starts.
    intervals = np.array([_difference(*pair) for pair in product(attracted.errors, plain.errors)])
    return row | {
        "gap_db": max(plain.gap_db, attracted.gap_db),
        "difference_db": row[f"{PROPOSED}_from_system_db"] - row[f"{BASELINE}_from_system_db"],
        "difference_db_low": float(intervals.min()),
        "difference_db_high": float(intervals.max()),
    }


def _difference(a: Array, b: Array) -> Array:
    """Student's paired 95% interval for the ratio of two means, in dB to first order."""
    error = (a / a.mean() - b / b.mean()).std(ddof=1) / np.sqrt(RUNS)
    return 10 * (np.log10(a.mean() / b.mean()) + np.array([-1, 1]) * STUDENT * error / np.log(10))
