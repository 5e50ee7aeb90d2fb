"""The time to converge, the speed-up and the final levels, each with a 95% bootstrap interval."""

from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from zaqlms.analysis import measures
from zaqlms.analysis.ensemble import Ensemble, Measure, Stage, decibels, once_per_ensemble
from zaqlms.analysis.measures import Estimate, Measured, left_out
from zaqlms.experiment.settings import WINDOWS
from zaqlms.experiment.system import Stream, generator
from zaqlms.quaternion import Array

MARGIN_DB = 5.0  # "converged" is this far above the floor
# A flat curve moves less from its eighth tenth to its last. No noise floor steadies the MSD.
FLAT_DB = {"mse": 0.05, "msd": 0.25}
STEEP_DB = 1.0  # a baseline that falls further there sets no level to converge to
TIE = 1e-6  # levels this close in dB, or times this close in ratio, differ only by rounding

RESAMPLES = 2000
FEWEST_RUNS = 4  # with fewer, the interval of a speed would miss too often, so it has none
VAGUE = 3.0  # a speed whose interval reaches this factor from it has not been measured
_MANY_RUNS = 8  # from here on few resamples repeat, and hardly any is one trial alone
_MEASURED = 0  # the index of the trials as they are, which comes before their resamples
_NORMAL = 1.959964  # standard errors that hold 95%

ENDING = 10  # windows that show where a curve ends
_AT_ONCE = 1.0  # the soonest that a curve can have crossed, if it was never seen above the level
_COARSE = 15  # a window that is longer than the time over this cannot place a crossing within 10%
_WAIT = 0.25  # a curve that rested under the level for this share of its time was thrown back

Stages = Stage | Literal["total"]  # one stage, or the sum of the two


class Statistics:
    """The speeds and final levels of an ensemble's curves.

    Every algorithm is resampled with the same trials, so comparisons stay paired. In each method,
    `name` and `baseline` are algorithms, and `margin_db` is how far above its floor a curve counts
    as converged. A number that the trials cannot support is left out, with its `Estimate.reason`.
    `keeps_intervals` keeps even the doubtful ones: for making a choice, never for showing.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        resamples: int = RESAMPLES,
        criterion: Measure = "mse",
        *,
        keeps_intervals: bool = False,
    ) -> None:
        self.ensemble, self.criterion, self._keeps_intervals = ensemble, criterion, keeps_intervals
        runs = ensemble.scenario.runs
        random = generator(ensemble.scenario, Stream.BOOTSTRAP)
        # How often each trial counts: once as measured, and then in each resample.
        drawn = np.vstack([np.arange(runs), random.integers(runs, size=(resamples, runs))])
        drawn += runs * np.arange(len(drawn))[:, None]
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        self._drawn = 1 + np.arange(resamples)  # the row of each resample
        if runs < _MANY_RUNS:  # each distinct resample is worked out only once
            distinct, drawn = np.unique(counts[1:], axis=0, return_inverse=True)
            counts, self._drawn = np.vstack([counts[:1], distinct]), 1 + drawn
        self._shares = counts / runs
        # An algorithm's resampled curves take 10 MB, so a sweep cannot keep them all.
        self._curves = lru_cache(2)(lambda name: self._means(ensemble.fine_errors(name, criterion)))
        self._timing = cache(self._find_timing)

    def speed_up(
        self, name: str, baseline: str, margin_db: float = MARGIN_DB, stage: Stages = "first"
    ) -> Estimate:
        """The baseline's iterations to converge, divided by the algorithm's."""
        ours, theirs = (self._timing(each, margin_db, stage) for each in (name, baseline))
        if reason := theirs.obstacle or ours.obstacle:
            return left_out(reason)
        least, most = theirs.soonest / ours.latest, theirs.latest / ours.soonest
        ratio = self._interval(_tied(least, 1), _tied(most, 1), is_positive=True)
        if self._is_vague(ratio):
            return left_out(measures.NOISY)
        ratio = self._checked(ratio, theirs.doubt or ours.doubt)
        bounds = ours.bounds or theirs.bounds  # if a time has only bounds, so has the ratio
        return ratio if ratio.value is not None else ratio.because(bounds or measures.NOT_REACHED)

    def iterations(
        self, name: str, margin_db: float = MARGIN_DB, stage: Stages = "first"
    ) -> Estimate:
        """When the mean curve comes within a margin of its floor, and stays."""
        timing = self._timing(name, margin_db, stage)
        if timing.obstacle:
            return left_out(timing.obstacle)
        time = self._checked(self._time(timing.soonest, timing.latest), timing.doubt)
        return time.because(timing.bounds) if timing.bounds else time

    def reaches(self, name: str, margin_db: float = MARGIN_DB, stage: Stages = "first") -> bool:
        """Whether the mean curve converges within the stage."""
        return bool(np.isfinite(self._timing(name, margin_db, stage).latest[_MEASURED]))

    def time_taken(self, name: str) -> float:
        """The most iterations that it can have needed, with any recovery: for ranking."""
        return float(self._timing(name, MARGIN_DB, "total").latest[_MEASURED])

    def obstacle(self, name: str) -> str | None:
        """Why that time says nothing of its speed, if it does not."""
        return self._timing(name, MARGIN_DB, "total").obstacle

    def end_level(self, name: str, measure: Measure = "mse") -> Estimate:
        """The level over the last tenth of the run, or of its last stage, in dB."""
        return self.level(self.ensemble.final(name, measure), self.ensemble.references(measure))

    def end_difference(self, name: str, baseline: str, measure: Measure = "mse") -> Estimate:
        """The algorithm's `end_level` minus the baseline's, in dB."""
        return self.level(*(self._tenths(each, measure)[:, 9] for each in (name, baseline)))

    def drift(self, name: str, measure: Measure = "mse", stage: Stage = "last") -> Estimate:
        """The change from the eighth tenth to the last, in dB. Its interval is only for judging."""
        tenths = self._tenths(name, measure, stage)
        return self._ratio_db(tenths[:, 9], tenths[:, 7])

    def settled(self, name: str, measure: Measure = "mse") -> str:
        """Whether the curve is flat: yes, no or undecided. It is named after its CSV column."""
        outcome = self.drift(name, measure).within(-FLAT_DB[measure], FLAT_DB[measure])
        return {"holds": "yes", "fails": "no"}.get(outcome, outcome)

    def falls(self, name: str, measure: Measure, by_db: float, stage: Stage = "last") -> bool:
        """Whether the curve surely drifts down by more than so much. One trial needs `STEEP_DB`."""
        value, _, high = self.drift(name, measure, stage)
        return high < -by_db if high < np.inf else (value or 0) < -max(by_db, STEEP_DB)

    def gains_on(self, name: str, other: str, measure: Measure) -> bool:
        """Whether it drifts down on another curve, surely or steeply. Shared noise cancels."""
        ours, theirs = (
            np.diff(decibels(self._means(self._tenths(each, measure)[:, [7, 9]]))).ravel()
            for each in (name, other)
        )
        gain, drift = ours - theirs, ours[_MEASURED]
        most = gain[_MEASURED] if drift < -STEEP_DB else self._interval(gain, gain).high
        return bool(drift < 0 and most < -FLAT_DB[measure])

    def level(self, values: Array, references: Array | None = None) -> Estimate:
        """The mean of a positive value for each trial, in dB over that of any references."""
        ensemble, scenario = self.ensemble, self.ensemble.scenario
        references = np.ones_like(values) if references is None else references
        # Studentising copes with the uneven trials that our own taps and impulses bring.
        copes = "colouring" not in scenario.redraw and (scenario.redraw or scenario.impulses)
        must_be_even = () if copes else (values, references)
        doubt = ensemble.level_doubt(len(ensemble.span("last")) / 10, *must_be_even)
        return self._checked(self._ratio_db(values, references), doubt)

    def measured(self, name: str, *, is_paired: bool = True) -> Measured:
        """Each of `MEASURES` that applies. Those against the baseline only if `is_paired`."""
        ensemble, found = self.ensemble, {}
        for each in measures.BY_NAME.values():
            applies = each.applies(ensemble.scenario, ensemble.has_weight_error)
            if applies and (is_paired or not each.is_paired):
                names = (name, ensemble.baseline) if each.is_paired else (name,)
                options = {key: v for key in ("measure", "stage") if (v := getattr(each, key))}
                found[each.name] = getattr(self, each.method)(*names, **options)
        return found

    def _find_timing(self, name: str, margin_db: float, stage: Stages) -> "_Timing":
        ensemble, criterion = self.ensemble, self.criterion
        if stage == "total":
            first = self._timing(name, margin_db, "first")
            if (change_at := ensemble.scenario.change_at) is None:
                return first
            return _total(first, self._timing(name, margin_db, "last"), change_at)

        windows, length = ensemble.windows_of(stage), ensemble.scenario.length
        ratios = self._curves(name)[:, windows] / self._converged(margin_db, stage)
        starts, stops = ensemble.fine_windows[windows].T - ensemble.span(stage).start
        centres, widths = (starts + stops - 1) / 2, stops - starts
        if len(centres) < 2:
            return _Timing(np.ones(len(ratios)), np.full(len(ratios), np.inf))
        # An empty delay line keeps the error low until the input reaches an active tap.
        quiet = min(np.argmax(ratios[_MEASURED] > 1), np.searchsorted(centres[:-2], length))
        heard = slice(quiet if stage == "first" else 0, None)
        soonest, latest = _crossing(ratios[:, heard], centres[heard], widths[heard])

        time, obstacle = latest[_MEASURED], None
        is_baselines = ensemble.floor_is_baselines(criterion, stage)
        if is_baselines and self.falls(ensemble.baseline, criterion, STEEP_DB, stage):
            obstacle = measures.FALLING
        elif soonest[_MEASURED] == _AT_ONCE:
            obstacle = measures.AT_ONCE
        elif _rest(ratios[_MEASURED], widths * (centres < time)) > _WAIT * time + length:
            obstacle = measures.UNSTEADY
        elif time < np.inf and self._is_noisy(soonest, latest):
            obstacle = measures.NOISY

        # A time rests on the trials' errors on the way down, and most of all on those near its end.
        time = min(time, centres[-1])
        near = (stops > time / 2) & (starts < time + ENDING)
        errors = ensemble.fine_errors(name, criterion)[:, windows][:, near] @ widths[near]
        is_few = ensemble.scenario.runs < FEWEST_RUNS
        doubt = measures.FEW_TRIALS if is_few else ensemble.doubt(time, errors)
        return _Timing(soonest, latest, obstacle, doubt)

    def _converged(self, margin_db: float, stage: Stage) -> Array | float:
        """The power that counts as converged. One that was measured is resampled with the runs."""
        floors = self.ensemble.floors(self.criterion, stage)
        if floors is None:
            return 10 ** ((self.ensemble.noise_floor_db + margin_db) / 10)
        return self._means(floors)[:, None] * 10 ** (margin_db / 10)

    def _tenths(self, name: str, measure: Measure, stage: Stage = "last") -> Array:
        """For comparing. Without noise, a curve may end in rounding, where all are alike."""
        ensemble = self.ensemble
        least = 0 if ensemble.has_noise_floor else ensemble.rounding(measure)
        return np.maximum(ensemble.tenths(name, measure, stage), least)

    def _time(self, soonest: Array, latest: Array) -> Estimate:
        value, low, high = self._interval(soonest, latest, is_positive=True)
        if value and high < np.inf:  # a crossing moves in jumps, which resamples show on one side
            ratio = max(value / low, high / value)
            low, high = value / ratio, value * ratio
        return Estimate(value, low, high)

    def _is_noisy(self, soonest: Array, latest: Array) -> bool:
        """Whether other trials might have been down at once, or at a very different time."""
        at_once = int(np.count_nonzero(soonest[self._drawn] == _AT_ONCE))
        return at_once > 0.025 * len(self._drawn) or self._is_vague(self._time(soonest, latest))

    def _is_vague(self, speed: Estimate) -> bool:
        value, low, high = speed
        if value is None or self.ensemble.scenario.runs < FEWEST_RUNS:
            return False
        return 0 < low < value / VAGUE or value * VAGUE < high < np.inf

    def _checked(self, estimate: Estimate, doubt: str | None) -> Estimate:
        if doubt is None or self._keeps_intervals:
            return estimate
        return Estimate(estimate.value).because(doubt)

    def _means(self, values: Array) -> Array:
        """The mean of a value for each trial: as measured, and then in each resample."""
        return self._shares @ values

    def _ratio_db(self, ours: Array, theirs: Array) -> Estimate:
        """The ratio of two means. If rare trials may skew it, it is studentised as well."""
        ratios = _tied(decibels(self._means(ours)) - decibels(self._means(theirs)), 0)
        value, low, high = self._interval(ratios, ratios)
        if low < high < np.inf and self.ensemble.may_be_skewed and len(ours) >= _MANY_RUNS:
            pair = np.column_stack([ours / ours.mean(), theirs / theirs.mean()])
            a, b, aa, bb, ab = self._means(np.column_stack([pair, pair**2, pair.prod(axis=1)])).T
            errors = np.sqrt(np.maximum(aa / a**2 + bb / b**2 - 2 * ab / (a * b), TIE**2))
            studentised = ((ratios - ratios[_MEASURED]) * errors[_MEASURED] / errors)[self._drawn]
            bounds = ratios[_MEASURED] - np.quantile(studentised, [0.975, 0.025])
            low, high = min(low, float(bounds[0])), max(high, float(bounds[1]))
        return Estimate(value, low, high)

    def _interval(self, least: Array, most: Array, *, is_positive: bool = False) -> Estimate:
        """From bounds on a quantity that was worked out from `_means`."""
        value = float(least[_MEASURED]) if least[_MEASURED] == most[_MEASURED] else None
        ensemble, runs = self.ensemble, self.ensemble.scenario.runs
        if runs == 1 or len(least) == 1 or ensemble.has_repeats:
            return Estimate(value)
        low = np.quantile(least[self._drawn], 0.025, method="lower")
        high = np.quantile(most[self._drawn], 0.975, method="higher")
        # Resamples scatter less than new trials would, and their scatter is itself uncertain.
        factor = ensemble.students_factor * np.sqrt(runs / (runs - 1)) / _NORMAL
        return Estimate(
            value,
            _widened(least[_MEASURED], min(low, least[_MEASURED]), factor, is_positive),
            _widened(most[_MEASURED], max(high, most[_MEASURED]), factor, is_positive),
        )


@once_per_ensemble
def of_all_trials(ensemble: Ensemble) -> Statistics:
    return Statistics(ensemble, criterion=ensemble.scenario.criterion)


class _Timing(NamedTuple):
    """The `crossing` of the mean curve and of each resample, and what can be said of it."""

    soonest: Array
    latest: Array
    obstacle: str | None = None  # why the time is not a speed at all
    doubt: str | None = None  # why it has no interval

    @property
    def bounds(self) -> str | None:
        """What to say of a time that has only bounds."""
        if (latest := self.latest[_MEASURED]) == self.soonest[_MEASURED]:
            return None
        return f"at most {np.ceil(latest):.0f}" if latest < np.inf else measures.NOT_REACHED


def _total(first: _Timing, last: _Timing, change_at: int) -> _Timing:
    """A curve that was not down by the change has spent all the time until then."""
    before, after = (np.where(t.soonest == _AT_ONCE, t.latest, t[:2]) for t in (first, last))
    obstacles = [each.obstacle for each in (first, last) if each.obstacle != measures.AT_ONCE]
    obstacle = next(filter(None, obstacles), None) if obstacles else measures.AT_ONCE
    doubts = (each.doubt for each in (first, last) if each.obstacle is None)
    soonest, latest = np.where(first.latest < np.inf, before, change_at) + after
    return _Timing(soonest, latest, obstacle, next(filter(None, doubts), None))


def _rest(ratios: Array, widths: Array) -> float:
    """The most time that a curve spent under the level in one spell, weighted by how far under."""
    excess = np.cumsum((np.minimum(ratios, 1e6) - 1) * widths)  # or rounding would hide a spell
    return float((np.maximum.accumulate(excess) - excess).max())


def crossing(curves_db: Array, centres: Array, level_db: float) -> tuple[Array, Array]:
    """The soonest and the latest that each curve came down to a level for good, or infinity.

    That is the first point from which its mean, up to every later point, is under the level. So
    a falling curve keeps its one crossing, and neither a dip nor a stray peak counts.
    """
    return _crossing(10 ** ((curves_db - level_db) / 10), centres)


def _crossing(ratios: Array, centres: Array, widths: Array | None = None) -> tuple[Array, Array]:
    """The same, for curves given as ratios to the level, each a mean over a window's `widths`."""
    weights = np.ones(len(centres)) if widths is None else widths
    # A curve is down for good from where the excess that is still to come is least. That is summed
    # from the end, as the start of a curve without noise would swamp the rest.
    to_come = np.cumsum(((ratios - 1) * weights)[:, ::-1], axis=1)[:, ::-1]
    first_below = np.where(to_come.min(axis=1) <= 0, to_come.argmin(axis=1), len(centres))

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
    return (
        np.where(crossed, soonest, np.where(reached, _AT_ONCE, centres[-1])),
        np.where(crossed, latest, np.where(reached, centres[1], np.inf)),
    )


def _ending(widths: Array) -> int:
    """As many windows as cover the share of the time that `ENDING` do in a whole run."""
    span = max(widths.sum() * ENDING / WINDOWS, ENDING)
    return int(np.clip(np.searchsorted(np.cumsum(widths[::-1]), span) + 1, 2, ENDING))


def _tied(values: Array, even: float) -> Array:
    return np.where(np.abs(values - even) < TIE, even, values)


def _widened(measured: float, bound: float, factor: float, is_positive: bool) -> float:
    """A bound, moved `factor` times as far from what was measured: in ratio, if `is_positive`."""
    if not is_positive:
        return float(measured + factor * (bound - measured))
    return float(measured * (bound / measured) ** factor if 0 < measured < np.inf else measured)
