"""Speed and final level of learning curves, with intervals from a paired bootstrap over runs."""

from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from zaqlms.analysis.ensemble import Ensemble, Measure, decibels
from zaqlms.analysis.estimate import Estimate
from zaqlms.experiment.signals import window_edges
from zaqlms.experiment.system import Stream, generator
from zaqlms.quaternion import Array
from zaqlms.storage import Row

RESAMPLES = 2000
MARGIN_DB = 5.0  # "converged" is this far above the noise floor
ENDING = 10  # windows that show where a curve ends
_MEASURED = 0  # the index of the trials as they are, which comes before their resamples
SETTLED_DB = 0.05  # a flat curve moves less than this from its eighth tenth to its last
FLAT_DB = {"mse": SETTLED_DB, "msd": 0.25}  # no noise floor steadies the weight error

# After a change of system: the first convergence, the recovery, and the two together.
Stage = Literal["first", "recovery", "total"]
STAGE_COLUMNS = {
    "first": ("iterations", "speed_up"),
    "recovery": ("recovery", "recovery_speed_up"),
    "total": ("total_iterations", "total_speed_up"),
}


class Crossing(NamedTuple):
    """Bounds on the iteration at which each of several curves came down to a level for good."""

    soonest: Array
    latest: Array  # infinite if the curve has not come down yet


def crossing(curves_db: Array, centres: Array, level_db: float) -> Crossing:
    """When each curve came down to a level for good.

    That is the first point from which its mean, up to every later point, is under the level. So
    a falling curve keeps its one crossing, and neither a dip nor a stray peak counts.
    """
    return _crossing(10 ** ((curves_db - level_db) / 10), centres)


def _crossing(ratios: Array, centres: Array) -> Crossing:
    """The same, for curves given as ratios to the level."""
    # A curve is down for good from just after the peak of its accumulated excess over the level.
    excess = np.cumsum(ratios - 1, axis=1)
    first_below = np.where(excess.max(axis=1) > 0, excess.argmax(axis=1) + 1, 0)

    # Nothing follows a dip at the very end, so the end must be low as a whole, or fall steadily.
    end = ratios[:, -ENDING:]
    falling = (np.diff(end) < 0).all(axis=1)
    reached = (first_below < len(centres)) & ((end.mean(axis=1) <= 1) | falling)
    first_below = np.where(reached, first_below, 0)
    crossed = first_below > 0  # the others were below from the start, or are not yet

    # Interpolate in dB between the windows on either side.
    rows, last_above = np.arange(len(ratios)), first_below - 1
    above, below = decibels(ratios[rows, last_above]), decibels(ratios[rows, first_below])
    share = above / np.where(crossed, above - below, 1)
    time = centres[last_above] + share * (centres[first_below] - centres[last_above])
    return Crossing(
        soonest=np.where(crossed, time, np.where(reached, 1.0, centres[-1])),
        latest=np.where(crossed, time, np.where(reached, centres[1], np.inf)),
    )


class Statistics:
    """The speeds and final levels of an ensemble's curves, each with a 95% bootstrap interval.

    Every algorithm is resampled with the same trials, so comparisons stay paired. In each method,
    `name` and `baseline` are algorithms, and `margin_db` is how far above its floor a curve counts
    as converged. By the `criterion` msd, that floor is the baseline's final weight error.
    """

    def __init__(
        self, ensemble: Ensemble, resamples: int = RESAMPLES, criterion: Measure = "mse"
    ) -> None:
        self.ensemble, self.criterion = ensemble, criterion
        runs = ensemble.scenario.runs
        random = generator(ensemble.scenario, Stream.BOOTSTRAP)
        # Each trial's share of the mean: equal in the first row, and resampled in the others.
        shares = np.full((1 + resamples, runs), 1 / runs)
        for row in shares[1:]:
            row[:] = np.bincount(random.integers(runs, size=runs), minlength=runs) / runs
        self._shares = shares
        # An algorithm's resampled curves take 8 MB, so a sweep cannot keep them all.
        self._means = lru_cache(2)(lambda name: shares @ ensemble.errors(name, criterion))
        self._crossing = cache(self._find_crossing)

    def iterations(
        self, name: str, margin_db: float = MARGIN_DB, stage: Stage = "first"
    ) -> Estimate:
        """When the mean curve comes within a margin of its floor, and stays."""
        return self._estimate(*self._crossing(name, margin_db, stage))

    def reaches(self, name: str, margin_db: float = MARGIN_DB, stage: Stage = "first") -> bool:
        """Whether the mean curve converges within the run."""
        return bool(np.isfinite(self._crossing(name, margin_db, stage).latest[_MEASURED]))

    def time_taken(self, name: str) -> float:
        """The most iterations that it can have needed, with any recovery: for ranking."""
        return float(self._crossing(name, MARGIN_DB, "total").latest[_MEASURED])

    def speed_up(
        self, name: str, baseline: str, margin_db: float = MARGIN_DB, stage: Stage = "first"
    ) -> Estimate:
        """The baseline's iterations to converge, divided by the algorithm's."""
        ours, theirs = (self._crossing(each, margin_db, stage) for each in (name, baseline))
        return self._estimate(theirs.soonest / ours.latest, theirs.latest / ours.soonest)

    def end_level(self, name: str, measure: Measure = "mse") -> Estimate:
        """The level over the last tenth of the run, in dB."""
        if measure == "msd" and not self.ensemble.has_weight_error:
            return Estimate(None)
        return self._estimate(self._tenth(name, 10, measure))

    def end_difference(self, name: str, baseline: str, measure: Measure = "mse") -> Estimate:
        """The algorithm's `end_level` minus the baseline's, in dB."""
        if measure == "msd" and not self.ensemble.has_weight_error:
            return Estimate(None)
        return self._estimate(self._tenth(name, 10, measure) - self._tenth(baseline, 10, measure))

    def against(self, name: str, baseline: str) -> Row:
        """The three paired comparisons, as columns with their intervals."""
        row = self.speed_up(name, baseline).columns("speed_up")
        row |= self.end_difference(name, baseline).columns("difference_db")
        return row | self.end_difference(name, baseline, "msd").columns("msd_difference_db")

    def speed(self, name: str, margin_db: float = MARGIN_DB, stage: Stage = "first") -> Row:
        """The columns of one stage: its iterations, or why they are unknown, and its speed-up."""
        count, ratio = STAGE_COLUMNS[stage]
        row: Row = self.iterations(name, margin_db, stage).columns(count)
        if row[count] is None:
            row[count] = (
                "reached at once" if self.reaches(name, margin_db, stage) else "not reached"
            )
        if name != (baseline := self.ensemble.baseline):
            row |= self.speed_up(name, baseline, margin_db, stage).columns(ratio)
        return row

    def row(self, name: str) -> Row:
        """All that is measured of one algorithm, under the names of comparison.csv."""
        ensemble = self.ensemble
        row = self.speed(name) | self.end_level(name).columns("end_db")
        row |= {"settled": self.settled(name), "drift_db": self.drift(name).value}
        if ensemble.scenario.change_at is not None:
            row |= self.speed(name, stage="recovery") | self.speed(name, stage="total")
        if ensemble.has_weight_error:
            row |= self.end_level(name, "msd").columns("end_msd_db")
            row["msd_settled"] = self.settled(name, "msd")
            row["msd_drift_db"] = self.drift(name, "msd").value
        return row if name == ensemble.baseline else row | self.against(name, ensemble.baseline)

    def drift(self, name: str, measure: Measure = "mse") -> Estimate:
        """The change from the eighth tenth of the run to the last, in dB."""
        return self._estimate(self._tenth(name, 10, measure) - self._tenth(name, 8, measure))

    def settled(self, name: str, measure: Measure = "mse") -> str:
        """Whether the curve is flat: yes, no or undecided. It is named after its CSV column."""
        outcome = self.drift(name, measure).within(-FLAT_DB[measure], FLAT_DB[measure])
        return {"holds": "yes", "fails": "no"}.get(outcome, outcome)

    def _find_crossing(self, name: str, margin_db: float, stage: Stage) -> Crossing:
        change_at = self.ensemble.scenario.change_at
        if stage == "total" and change_at is not None:
            # A curve that was not down by the change has spent all the time until then.
            first = np.minimum(self._crossing(name, margin_db, "first"), change_at)
            soonest, latest = first + self._crossing(name, margin_db, "recovery")
            return Crossing(np.where(np.isfinite(latest), latest, soonest), latest)
        ratios = self._means(name) / self._level(margin_db)
        return self._recovery(ratios) if stage == "recovery" else self._first(ratios)

    def _first(self, ratios: Array) -> Crossing:
        """Before a change of system if it happens then, or else after."""
        scenario, centres = self.ensemble.scenario, self.ensemble.centres
        filled = self.ensemble.filled  # earlier, the error is low for want of an output
        times = _crossing(ratios[:, filled:], centres[filled:])
        if scenario.change_at is None:
            return times
        window_ends = window_edges(scenario.iterations)[1:]
        unchanged = int((window_ends <= scenario.change_at).sum())  # windows before the change
        if unchanged - filled < ENDING:
            return times
        before = _crossing(ratios[:, filled:unchanged], centres[filled:unchanged])
        return Crossing(*np.where(np.isfinite(before.latest), before, times))

    def _recovery(self, ratios: Array) -> Crossing:
        """Counted from the change of system, on the windows that lie wholly after it."""
        scenario = self.ensemble.scenario
        assert scenario.change_at is not None
        after = window_edges(scenario.iterations)[:-1] >= scenario.change_at
        if after.sum() < 2:
            return Crossing(np.ones(len(ratios)), np.full(len(ratios), np.inf))
        return _crossing(ratios[:, after], self.ensemble.centres[after] - scenario.change_at)

    def _level(self, margin_db: float) -> Array | float:
        """The power that counts as converged. One that was measured is resampled with the runs."""
        floors = self.ensemble.floors(self.criterion)
        if floors is None:
            return 10 ** ((self.ensemble.noise_floor_db + margin_db) / 10)
        return (self._shares @ floors)[:, None] * 10 ** (margin_db / 10)

    def _tenth(self, name: str, which: int, measure: Measure = "mse") -> Array:
        """The mean level in dB over one tenth of the run, counted from 1, in each resample."""
        windows = len(self.ensemble.centres)
        tenth = slice((which - 1) * windows // 10, which * windows // 10)
        return decibels(self._shares @ self.ensemble.errors(name, measure)[:, tenth].mean(axis=1))

    def _estimate(self, least: Array, most: Array | None = None) -> Estimate:
        """From the bounds on a quantity, as measured and then in each resample."""
        most = least if most is None else most
        value = float(least[_MEASURED]) if least[_MEASURED] == most[_MEASURED] else None
        if self.ensemble.scenario.runs == 1 or len(least) == 1:
            return Estimate(value)
        low = np.quantile(least[1:], 0.025, method="lower")
        return Estimate(value, float(low), float(np.quantile(most[1:], 0.975, method="higher")))
