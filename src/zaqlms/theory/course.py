"""Join strides into the model's steady state, or into its whole learning curve.

A *stride* is many iterations, taken at once. The weights' *bias* is their mean minus the true taps,
and their *spread* is each tap's standard deviation in one of its four parts.

Throughout, `errors` is the pair of the MSE and the MSD. Tolerances are differences of natural logs,
so 0.01 is about 1%.
"""

from typing import NamedTuple

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.theory.limits import small, unsolved
from zaqlms.theory.model import MEMORY, Model, WeightStatistics, sign_moments
from zaqlms.theory.stride import PATIENCE, balanced, bias_after, covariance_after

# The steady state is solved once a round of its iteration changes it by less than these.
SOLVED_ERRORS = 1e-5
SOLVED_SPREAD = 0.01

# A curve has reached the steady state once it is nearer than these.
ARRIVED_ERRORS = 2e-4
ARRIVED_BIAS = 1e-6  # a squared distance, over the steady-state MSD
MOST_STRIDES = 3000  # a curve that falls by 30 dB takes about sixty

# A stride needs the weights' spread at its own end, so that is guessed first.
LARGEST_GUESSED_CHANGE = 0.5
GOOD_GUESS = 0.5  # a guess further than this from the outcome is replaced by the outcome
MOST_GUESSES = 4

# A stride aims to change a log by at most AIMED_CHANGE, and to end within AIMED_BEND of the line
# of the stride before. Interpolation between strides then misses by an eighth of AIMED_BEND.
AIMED_CHANGE = 0.4
AIMED_BEND = 0.02
REJECTED_OVERSHOOT = 2  # a stride this many times too long is taken again
MOST_LENGTHENING, MOST_SHORTENING = 4, 10  # factors, from one stride to the next
SHORTEST_SHARE = 1e-6  # of the iterations so far, so that the curve always advances

# A stride in the start-up is the longer of these two, but at least an iteration.
START_UP_TIME_CONSTANTS = 0.03  # of the fastest mode
START_UP_LENGTHS = 1 / 16  # of the filter

COARSER_BEYOND = 64  # taps; strides are then so costly that, at a small μLP, we lengthen them


def floor(model: Model, start: WeightStatistics | None = None) -> WeightStatistics:
    """The steady state. A `start` near it saves time.

    The bias depends on the weights' spread, and the spread on the bias. So we solve for each in
    turn, as if for a stride of endless length, until neither changes.
    """
    no_bias = 0 * model.taps
    weights = start or WeightStatistics.even(no_bias, model.usual_spread)
    errors = model.errors(weights)
    decay = model.regressors.drift + model.regressors.skew  # the two parts of about μR
    for _ in range(PATIENCE):
        old_errors, old_spread = errors, weights.spread
        # The mean weights are at rest where decay · bias + ρ E sgn(w) = 0.
        no_force = 0 * weights.bias
        bias = balanced(model, decay, no_force, weights.bias, old_spread)
        attractor = sign_moments(model.taps + bias, old_spread)
        weights = WeightStatistics(bias, covariance_after(model, weights, bias, attractor, np.inf))
        errors = model.errors(weights)
        if (
            _log_distance(errors, old_errors) < SOLVED_ERRORS
            and _log_distance(weights.spread, old_spread) < SOLVED_SPREAD
        ):
            return weights
    raise unsolved()


class _Point(NamedTuple):
    """A point on the learning curve, and what the stride that led to it tells us of the next."""

    iteration: float
    weights: WeightStatistics
    log_errors: Array
    last_stride: float
    errors_slope: Array  # of `log_errors`, per iteration
    spread_slope: Array  # of the log of the weights' spread, per iteration
    pull: Array  # the mean of `Model.pull` over that stride


def curve(model: Model, bias: Array, final: WeightStatistics, times: Array) -> Array:
    """The errors at the iterations `times`, with shape (2, len(times)).

    The weights start `bias` away from the system's taps. `final` is the steady state.
    """
    pace, final_errors = Pace(model), model.errors(final)
    here = _first_point(model, bias)
    iterations, log_errors = [here.iteration], [here.log_errors]
    stride = pace.start_up_stride
    for _ in range(MOST_STRIDES):
        start = here.iteration
        if start >= times.max() or _has_arrived(here, final.bias, final_errors):
            return np.exp([np.interp(times, iterations, row) for row in np.transpose(log_errors)])

        halfway = start + (stride + 1) / 2
        there = _next_point(model.aged(halfway) if start < pace.start_up else model, here, stride)
        overshoot = pace.overshoot(there.log_errors - here.log_errors, here.errors_slope * stride)
        if pace.accepts(stride, overshoot, start):
            here = there
            iterations.append(here.iteration)
            log_errors.append(here.log_errors)
        if here.iteration >= pace.start_up:  # until then, every stride is accepted
            stride = pace.next_stride(stride, overshoot, start)
    raise unsolved()


def _first_point(model: Model, bias: Array) -> _Point:
    """The initial weights have no spread, but sgn would then have an infinite slope at zero.

    So their errors are exact, and the strides set out from a spread of a quarter of ρ.
    """
    exact = WeightStatistics.even(bias, 0)
    return _Point(
        iteration=0.0,
        weights=WeightStatistics.even(bias, model.rho / 4),
        log_errors=np.log(model.aged(1).errors(exact)),
        last_stride=np.inf,  # which gives the `pull` below no share in the first stride
        errors_slope=np.zeros(2),
        spread_slope=np.zeros(len(bias)),
        pull=np.zeros_like(bias),
    )


def _has_arrived(point: _Point, final_bias: Array, final_errors: Array) -> bool:
    _, final_msd = final_errors
    return (
        np.square(point.weights.bias - final_bias).sum() < ARRIVED_BIAS * final_msd
        and _log_distance(np.exp(point.log_errors), final_errors) < ARRIVED_ERRORS
    )


def _next_point(model: Model, here: _Point, stride: float) -> _Point:
    # We take the pull to change along a line, from the middle of the last stride to the end of
    # this one. Its mean over this stride is its value half a stride from the end of that line,
    # whose length is stride + last_stride / 2. The ratio of the two is the old pull's share.
    old_share = stride / (2 * stride + here.last_stride)
    weights, end_spread = _weights_after(model, here, stride, old_share)
    log_errors = np.log(model.errors(weights))
    return _Point(
        iteration=here.iteration + stride,
        weights=weights,
        log_errors=log_errors,
        last_stride=stride,
        errors_slope=(log_errors - here.log_errors) / stride,
        spread_slope=np.log(weights.spread / here.weights.spread) / stride,
        pull=old_share * here.pull + (1 - old_share) * model.pull(weights.bias, end_spread),
    )


def _weights_after(
    model: Model, here: _Point, stride: float, old_share: float
) -> tuple[WeightStatistics, Array]:
    """The weights at the end of a stride, and the last guess at their spread there."""
    before = here.weights
    change = np.clip(here.spread_slope * stride, -LARGEST_GUESSED_CHANGE, LARGEST_GUESSED_CHANGE)
    end_spread = before.spread * np.exp(change)
    middle_spread = np.sqrt(before.spread * end_spread)
    for _ in range(MOST_GUESSES):
        bias = bias_after(model, before.bias, end_spread, stride, here.pull, old_share)
        attractor = sign_moments(model.taps + (before.bias + bias) / 2, middle_spread)
        after = WeightStatistics(bias, covariance_after(model, before, bias, attractor, stride))
        # Only the attractor uses the guess.
        if model.rho == 0 or _log_distance(after.spread, end_spread) < GOOD_GUESS:
            break
        end_spread = after.spread
        # The spread has leapt, perhaps from nearly 0, where a geometric mean would stay.
        middle_spread = (before.spread + after.spread) / 2
    return after, end_spread


def _log_distance(a: Array, b: Array) -> float:
    return float(np.abs(np.log(a / b)).max())


class Pace:
    """Step control for one model's curve: a stride that changes the errors too much is retaken.

    The start-up is the first iterations, while the delay line fills. The model then changes from
    one stride to the next, so those strides have a fixed length and are not judged.
    """

    def __init__(self, model: Model) -> None:
        length = len(model.taps)
        self.coarseness = max(length / COARSER_BEYOND, 1) if small(model.load) else 1
        self.start_up = MEMORY * length
        fastest_rate = model.regressors.modes[-1]
        usual = max(START_UP_TIME_CONSTANTS / fastest_rate, START_UP_LENGTHS * length, 1)
        self.start_up_stride = np.floor(min(self.coarseness**2 * usual, length))

    def overshoot(self, change: Array, change_if_straight: Array) -> float:
        """A stride's length over the length that would just have met our aims."""
        by_change = np.abs(change).max() / AIMED_CHANGE
        bend = np.abs(change - change_if_straight).max()
        by_bend = np.sqrt(bend / AIMED_BEND)  # a bend grows as the square of the stride
        return max(by_change, by_bend) / self.coarseness

    def accepts(self, stride: float, overshoot: float, start: float) -> bool:
        """Whether to keep a stride that began at iteration `start`."""
        cannot_shorten = start < self.start_up or stride <= _shortest_stride(start)
        return cannot_shorten or overshoot < REJECTED_OVERSHOOT

    def next_stride(self, stride: float, overshoot: float, start: float) -> float:
        """The length to try after that stride, whether it was kept or not."""
        correction = np.clip(overshoot, 1 / MOST_LENGTHENING, MOST_SHORTENING)
        return max(stride / correction, _shortest_stride(start))


def _shortest_stride(start: float) -> float:
    return max(1, SHORTEST_SHARE * start)
