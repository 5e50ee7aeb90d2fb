"""Solve the model for its steady state, or for its whole learning curve.

A *stride* is many iterations, taken at once. Decay is exact, in the eigenvectors of its matrix. The
attractor at the stride's end is solved for by Newton's method, and the error by conjugate
residuals. So a stride can be long, however ill-conditioned R is and however hard ρ holds a tap.

Throughout, `errors` is the pair of the MSE and the MSD. Tolerances are differences of natural logs,
so 0.01 is about 1%.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from zaqlms.quaternion import Array, magnitude
from zaqlms.theory.hermitian import Matrix, applied, outer, solved, unpacked
from zaqlms.theory.limits import OutsideTheoryError, small
from zaqlms.theory.model import MEMORY, TINY, Model, Sign, WeightStatistics, sign_moments

PATIENCE = 200  # rounds of an iteration that usually needs under twenty
SOLVED_SIGN = 0.1  # Newton's method stops when a step changes no tap's E sgn(w) by this much
ROUNDING = 1e-13  # or when its residual is this small, relative to the terms that make it up
SOLVED_FEEDBACK = 0.01  # the relative residual at which `_fed_back` stops
SLIGHT_DECAY = 1e-4  # over a stride; below it a closed form cancels, and its limit is used
FASTEST_RATE = 1 - 1e-12  # a faster mode is taken to settle in one iteration
_UNSOLVED = "the theory's equations could not be solved for these settings"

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
    weights = start or WeightStatistics.even(0 * model.taps, model.usual_spread)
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
    raise OutsideTheoryError(_UNSOLVED)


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
    """The errors at the iterations `times`, with shape (2, *times.shape).

    The weights start `bias` away from the system's taps. `final` is the steady state.
    """
    length, final_errors = len(model.taps), model.errors(final)
    coarseness = max(length / COARSER_BEYOND, 1) if small(model.load) else 1
    # The start-up is the first iterations, while the delay line fills. The model then changes from
    # one stride to the next, so those strides have a fixed length and are not judged.
    start_up, fastest_rate = MEMORY * length, model.regressors.modes[-1]
    usual = max(START_UP_TIME_CONSTANTS / fastest_rate, START_UP_LENGTHS * length, 1)
    stride = np.floor(min(coarseness**2 * usual, length))

    here = _first_point(model, bias)
    iterations, log_errors = [here.iteration], [here.log_errors]
    for _ in range(MOST_STRIDES):
        start = here.iteration
        if start >= times.max() or _has_arrived(here, final.bias, final_errors):
            return np.exp([np.interp(times, iterations, row) for row in np.transpose(log_errors)])

        halfway = start + (stride + 1) / 2
        there = _next_point(model.aged(halfway) if start < start_up else model, here, stride)
        overshoot, shortest = _overshoot(here, there) / coarseness, max(1, SHORTEST_SHARE * start)
        if start < start_up or stride <= shortest or overshoot < REJECTED_OVERSHOOT:
            here = there
            iterations.append(here.iteration)
            log_errors.append(here.log_errors)
        if here.iteration >= start_up:
            correction = np.clip(overshoot, 1 / MOST_LENGTHENING, MOST_SHORTENING)
            stride = max(stride / correction, shortest)
    raise OutsideTheoryError(_UNSOLVED)


def _overshoot(here: _Point, there: _Point) -> float:
    """A stride's length over the length that would just have met our aims."""
    change = there.log_errors - here.log_errors
    bend = np.abs(change - here.errors_slope * there.last_stride).max()
    by_bend = np.sqrt(bend / AIMED_BEND)  # a bend grows as the square of the stride
    return max(np.abs(change).max() / AIMED_CHANGE, by_bend)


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


def bias_after(
    model: Model, bias: Array, spread: Array, steps: float, pull: Array, old: float
) -> Array:
    """The bias after `steps` iterations, at the end of which the weights have this `spread`.

    `Model.pull` is held steady over the stride. It is a blend of the given `pull`, whose share is
    `old`, and of its own value at the stride's end, which is solved for.
    """
    regressors = model.regressors
    basis = regressors.basis
    # Under a steady pull, inertia · (change of bias) = −(drift · bias + pull).
    inertia = (basis / _sum_of_decay(regressors.modes, steps)) @ basis.conj().T
    force = applied(inertia - regressors.drift, bias) - old * pull
    new = 1 - old
    return balanced(model, inertia / new + regressors.skew, force / new, bias, spread)


def balanced(model: Model, stiffness: Matrix, force: Array, bias: Array, spread: Array) -> Array:
    """Solve stiffness · bias + ρ E sgn(w) = force, starting from `bias`.

    Newton's method would overshoot the near-corner at zero. So, after Chan, Golub and Mulet, the
    sign is an unknown of its own, kept within the unit ball.
    """
    if model.rho == 0:
        return solved(stiffness, force)
    real_stiffness, taps = unpacked(stiffness), np.arange(len(bias))
    attractor = sign_moments(model.taps + bias, spread)
    guessed_sign = attractor.mean
    for _ in range(PATIENCE):
        slopes, jacobian = _slopes(attractor, guessed_sign), real_stiffness.copy()
        jacobian.reshape(*bias.shape, *bias.shape)[taps, :, taps] += model.rho * slopes
        residual = applied(stiffness, bias) + model.rho * attractor.mean - force
        move = -np.linalg.solve(jacobian, residual.ravel()).reshape(bias.shape)
        bias = bias + move

        change_of_sign = (magnitude(move) * attractor.across).max()
        rounding = ROUNDING * np.abs(real_stiffness).max() * np.abs(bias).max()
        if change_of_sign < SOLVED_SIGN or np.abs(residual).max() < rounding:
            return bias
        guessed_sign = attractor.mean + (slopes @ move[:, :, None])[:, :, 0]
        guessed_sign /= np.maximum(magnitude(guessed_sign), 1)[:, None]
        attractor = sign_moments(model.taps + bias, spread)
    raise OutsideTheoryError(_UNSOLVED)


def _slopes(attractor: Sign, guessed_sign: Array) -> Array:
    """Each tap's 4 × 4 derivative G of E sgn(w), with the guess as one factor of its ûûᵀ."""
    mean, across, along = attractor
    flattening = (across - along) / (np.square(mean).sum(axis=1) + TINY)
    radial = flattening[:, None, None] * guessed_sign[:, :, None] * mean[:, None, :]
    return across[:, None, None] * np.eye(4) - (radial + radial.swapaxes(1, 2)) / 2


def covariance_after(
    model: Model, state: WeightStatistics, bias: Array, attractor: Sign, steps: float
) -> Matrix:
    """The covariance after `steps` iterations, which start at `state` and end at `bias`."""
    regressors = model.regressors
    modes, basis = regressors.modes, regressors.basis
    if model.rho:  # the attractor's leak adds to the drift
        leak = np.diag(model.rho * attractor.slope.repeat(2))
        modes, basis = np.linalg.eigh(regressors.drift + leak)
        modes = np.maximum(modes, regressors.modes[0])
    to_modes = basis.conj().T
    rates = modes + modes[:, None]  # at which each entry of the covariance decays, in that basis

    # What is left at the stride's end of a steady push, and of one that grows from nothing.
    of_steady = _sum_of_decay(rates, steps)
    of_growing = np.where(
        rates * steps < SLIGHT_DECAY, (steps - 1) / 2, (1 - of_steady / steps) / rates
    )

    def left_of(push: Matrix, shares: Array) -> Matrix:
        return basis @ (shares * (to_modes @ push @ basis)) @ to_modes

    def effect_of(error_change: Array) -> tuple[Array, Matrix]:
        """The further change of the frozen error, and the change of covariance that causes it."""
        added = left_of(regressors.weight_noise(error_change), of_growing)
        return regressors.frozen_error(added * regressors.seen), added

    # First as if the error stayed as it is. But it changes with the weights, which changes the
    # weight noise, which changes the error again. That loop is solved for.
    change = left_of(model.growth(state, attractor), of_steady)
    moment_change = change + outer(bias) - outer(state.bias)
    error_change = regressors.frozen_error(moment_change * regressors.seen)
    after = state.covariance + change + _fed_back(effect_of, error_change)
    return (after + after.conj().T) / 2  # what rounding leaves unsymmetric would never decay


def _fed_back(effect_of: Callable[[Array], tuple[Array, Matrix]], direct: Array) -> Matrix | float:
    """Solve x = direct + (the effect of x on the error), and return x's effect on the covariance.

    The method is generalised conjugate residuals: each residual is a new direction for x, and the
    directions so far are combined by least squares.
    """
    images: list[Array] = []  # each direction minus its effect on the error
    covariances: list[Matrix] = []
    shares: Array = np.empty(0)
    residual = direct
    while np.linalg.norm(residual) > SOLVED_FEEDBACK * np.linalg.norm(direct):
        if len(images) == PATIENCE:
            raise OutsideTheoryError(_UNSOLVED)
        direction = residual / np.linalg.norm(residual)
        error, covariance = effect_of(direction)
        images.append(direction - error)
        covariances.append(covariance)
        shares = np.linalg.lstsq(np.transpose(images), direct)[0].astype(float)
        residual = direct - shares @ images
    return sum(share * each for share, each in zip(shares, covariances, strict=True))


def _sum_of_decay(rates: Array, steps: float) -> Array:
    """Σ (1 − rate)ⁿ over n < steps, accurate at the smallest rates."""
    return -np.expm1(steps * np.log1p(-np.minimum(rates, FASTEST_RATE))) / rates
