"""Speed and final level of learning curves, with intervals from a paired bootstrap over runs."""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.analysis import measures
from zaqlms.analysis.ensemble import Ensemble, Measure, decibels, students_factor
from zaqlms.analysis.measures import Estimate
from zaqlms.experiment.settings import WINDOWS
from zaqlms.experiment.system import Stream, generator
from zaqlms.quaternion import Array
from zaqlms.storage import Row

RESAMPLES = 2000
MARGIN_DB = 5.0  # "converged" is this far above the noise floor
ENDING = 10  # windows that show where a curve ends
_MEASURED = 0  # the index of the trials as they are, which comes before their resamples
SETTLED_DB = 0.05  # a flat curve moves less than this from its eighth tenth to its last
FLAT_DB = {"mse": SETTLED_DB, "msd": 0.25}  # no noise floor steadies the weight error
FEWEST_RUNS = 4  # with fewer, the interval of a speed would miss too often, so it has none
TIE = 1e-6  # levels this close in dB, or times this close in ratio, differ only by rounding
_AT_ONCE = 1.0  # the soonest that a curve can have crossed, if it was never seen above the level
_COARSE = 15  # a window that is longer than the time over this cannot place a crossing within 10%
_NORMAL = 1.959964  # standard errors that hold 95%

# After a change of system: the first convergence, the recovery, and the two together.
Stage = Literal["first", "recovery", "total"]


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


def _crossing(ratios: Array, centres: Array, widths: Array | None = None) -> Crossing:
    """The same, for curves given as ratios to the level, each a mean over a window's `widths`."""
    weights = np.ones(len(centres)) if widths is None else widths
    # A curve is down for good from just after the peak of its accumulated excess over the level.
    excess = np.cumsum((ratios - 1) * weights, axis=1)
    first_below = np.where(excess.max(axis=1) > 0, excess.argmax(axis=1) + 1, 0)

    # Nothing follows a dip at the very end, so the end must be low as a whole, or fall steadily.
    ending = ENDING if widths is None else _ending(widths)
    end = ratios[:, -ending:]
    is_low = np.average(end, axis=1, weights=weights[-ending:]) <= 1
    reached = (first_below < len(centres)) & (is_low | (np.diff(end) < 0).all(axis=1))
    first_below = np.where(reached, first_below, 0)
    crossed = first_below > 0  # the others were below from the start, or are not yet

    # Interpolate in dB between the windows on either side.
    rows, last_above = np.arange(len(ratios)), first_below - 1
    above, below = decibels(ratios[rows, last_above]), decibels(ratios[rows, first_below])
    share = above / np.where(crossed, above - below, 1)
    time = centres[last_above] + share * (centres[first_below] - centres[last_above])
    soonest = latest = time
    if widths is not None:  # the results of earlier releases have no fine windows
        is_vague = widths[first_below] > np.maximum(time / _COARSE, 2)
        start = np.maximum(centres[last_above] - widths[last_above] / 2, 2 * _AT_ONCE)
        soonest = np.where(is_vague, start, time)
        latest = np.where(is_vague, centres[first_below] + widths[first_below] / 2, time)
    return Crossing(
        soonest=np.where(crossed, soonest, np.where(reached, _AT_ONCE, centres[-1])),
        latest=np.where(crossed, latest, np.where(reached, centres[1], np.inf)),
    )


def _ending(widths: Array) -> int:
    """As many windows as cover the share of the time that `ENDING` do in a whole run."""
    span = max(widths.sum() * ENDING / WINDOWS, ENDING)
    return int(np.clip(np.searchsorted(np.cumsum(widths[::-1]), span) + 1, 2, ENDING))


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
        counts = np.ones((1 + resamples, runs))  # how often each trial counts; at first, once
        for row in counts[1:]:
            row[:] = np.bincount(random.integers(runs, size=runs), minlength=runs)
        # Few trials have few distinct resamples, and each is worked out only once.
        distinct, self._drawn = np.unique(counts[1:], axis=0, return_inverse=True)
        self._shares = np.vstack([counts[:1], distinct]) / runs
        # An algorithm's resampled curves take 10 MB, so a sweep cannot keep them all.
        self._means = lru_cache(2)(lambda name: self.means(ensemble.fine_errors(name, criterion)))
        self._crossing = cache(self._find_crossing)

    def iterations(
        self, name: str, margin_db: float = MARGIN_DB, stage: Stage = "first"
    ) -> Estimate:
        """When the mean curve comes within a margin of its floor, and stays."""
        value, low, high = self._speed(*self._crossing(name, margin_db, stage))
        if value and high < np.inf:  # a crossing moves in jumps, which resamples show on one side
            ratio = max(value / low, high / value)
            low, high = value / ratio, value * ratio
        return Estimate(value, low, high)

    def time_or_reason(
        self, name: str, margin_db: float = MARGIN_DB, stage: Stage = "first"
    ) -> tuple[Estimate, str]:
        """`iterations`, and what to say in place of a value that is unknown."""
        soonest, latest = (each[_MEASURED] for each in self._crossing(name, margin_db, stage))
        reason = "reached at once" if soonest == _AT_ONCE else f"at most {np.ceil(latest):.0f}"
        return self.iterations(name, margin_db, stage), reason if latest < np.inf else "not reached"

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
        bounds = theirs.soonest / ours.latest, theirs.latest / ours.soonest
        return self._speed(*(_tied(each, 1) for each in bounds))

    def end_level(self, name: str, measure: Measure = "mse") -> Estimate:
        """The level over the last tenth of the run, in dB."""
        if measure == "msd" and not self.ensemble.has_weight_error:
            return Estimate(None)
        reference = decibels(self.means(self.ensemble.references(measure)))
        return self.estimate(self._tenth(name, 10, measure) - reference)

    def end_difference(self, name: str, baseline: str, measure: Measure = "mse") -> Estimate:
        """The algorithm's `end_level` minus the baseline's, in dB."""
        if measure == "msd" and not self.ensemble.has_weight_error:
            return Estimate(None)
        ours, theirs = (self._tenth(each, 10, measure) for each in (name, baseline))
        return self.estimate(_tied(ours - theirs, 0))

    def against(self, name: str, baseline: str) -> Row:
        """The paired measures, as columns with their intervals."""
        return self._cells((each for each in measures.MEASURES if each.is_paired), name, baseline)

    def speed(self, name: str, margin_db: float = MARGIN_DB) -> Row:
        """The columns of the iterations and the speed-up, at any margin."""
        row = measures.ITERATIONS.cells(self.time_or_reason(name, margin_db))
        if name != (baseline := self.ensemble.baseline):
            row |= measures.SPEED_UP.cells(self.speed_up(name, baseline, margin_db))
        return row

    def row(self, name: str) -> Row:
        """All that is measured of one algorithm, under the names of comparison.csv."""
        row = self._cells((each for each in measures.MEASURES if not each.is_paired), name)
        baseline = self.ensemble.baseline
        return row if name == baseline else row | self.against(name, baseline)

    def drift(self, name: str, measure: Measure = "mse") -> Estimate:
        """The change from the eighth tenth of the run to the last, in dB."""
        return self.estimate(self._tenth(name, 10, measure) - self._tenth(name, 8, measure))

    def settled(self, name: str, measure: Measure = "mse") -> str:
        """Whether the curve is flat: yes, no or undecided. It is named after its CSV column."""
        outcome = self.drift(name, measure).within(-FLAT_DB[measure], FLAT_DB[measure])
        return {"holds": "yes", "fails": "no"}.get(outcome, outcome)

    def means(self, values: Array) -> Array:
        """The mean of a value for each trial: as measured, and then in each resample."""
        return self._shares @ values

    def estimate(
        self, least: Array, most: Array | None = None, *, is_positive: bool = False
    ) -> Estimate:
        """From a quantity that was worked out from `means`, or from bounds on it."""
        most = least if most is None else most
        value = float(least[_MEASURED]) if least[_MEASURED] == most[_MEASURED] else None
        runs = self.ensemble.scenario.runs
        if runs == 1 or len(least) == 1:
            return Estimate(value)
        low = np.quantile(least[1:][self._drawn], 0.025, method="lower")
        high = np.quantile(most[1:][self._drawn], 0.975, method="higher")
        # Resamples scatter less than new trials would, and their scatter is itself uncertain.
        factor = students_factor(runs) * np.sqrt(runs / (runs - 1)) / _NORMAL
        return Estimate(
            value,
            _widened(least[_MEASURED], min(low, least[_MEASURED]), factor, is_positive),
            _widened(most[_MEASURED], max(high, most[_MEASURED]), factor, is_positive),
        )

    def _speed(self, least: Array, most: Array) -> Estimate:
        estimate = self.estimate(least, most, is_positive=True)
        return estimate if self.ensemble.scenario.runs >= FEWEST_RUNS else Estimate(estimate.value)

    def _cells(self, columns: Iterable[measures.Column], *names: str) -> Row:
        ensemble = self.ensemble
        row: Row = {}
        for each in columns:
            has_inputs = each.needs != "taps" or ensemble.has_weight_error
            if each.applies(ensemble.scenario):
                row |= each.cells(each.take(self, *names) if has_inputs else Estimate(None))
        return row

    def _find_crossing(self, name: str, margin_db: float, stage: Stage) -> Crossing:
        scenario = self.ensemble.scenario
        change_at = scenario.change_at
        if stage == "total" and change_at is not None:
            stages = (self._crossing(name, margin_db, each) for each in ("first", "recovery"))
            first, recovery = (np.where(c.soonest == _AT_ONCE, c.latest, c) for c in stages)
            # A curve that was not down by the change has spent all the time until then.
            return Crossing(*(np.minimum(first, change_at) + recovery))

        ratios = self._means(name) / self._level(margin_db)
        starts, stops = self.ensemble.fine_windows.T
        centres = (starts + stops - 1) / 2

        def among(windows: NDArray[np.bool_], origin: int = 0) -> Crossing:
            return _crossing(
                ratios[:, windows], centres[windows] - origin, (stops - starts)[windows]
            )

        if stage == "recovery":  # on the windows that lie wholly after the change
            assert change_at is not None
            if (after := starts >= change_at).sum() < 2:
                return Crossing(np.zeros(len(ratios)), np.full(len(ratios), np.inf))
            return among(after, change_at)
        # Until the input has reached every tap, the error is low for want of an output.
        filled = centres >= min(scenario.length, centres[-2])
        times = among(filled)
        if change_at is None or (unchanged := filled & (stops <= change_at)).sum() < ENDING:
            return times
        before = among(unchanged)  # before the change if it happens then, or else after
        return Crossing(*np.where(np.isfinite(before.latest), before, times))

    def _level(self, margin_db: float) -> Array | float:
        """The power that counts as converged. One that was measured is resampled with the runs."""
        floors = self.ensemble.floors(self.criterion)
        if floors is None:
            return 10 ** ((self.ensemble.noise_floor_db + margin_db) / 10)
        return self.means(floors)[:, None] * 10 ** (margin_db / 10)

    def _tenth(self, name: str, which: int, measure: Measure = "mse") -> Array:
        """The mean level in dB over one tenth of the run, counted from 1, in each resample."""
        windows = len(self.ensemble.centres)
        tenth = slice((which - 1) * windows // 10, which * windows // 10)
        return decibels(self.means(self.ensemble.errors(name, measure)[:, tenth].mean(axis=1)))


def _tied(values: Array, even: float) -> Array:
    return np.where(np.abs(values - even) < TIE, even, values)


def _widened(measured: float, bound: float, factor: float, is_positive: bool) -> float:
    """A bound, moved `factor` times as far from what was measured: in ratio, if `is_positive`."""
    if not is_positive:
        return float(measured + factor * (bound - measured))
    return float(measured * (bound / measured) ** factor if 0 < measured < np.inf else measured)
