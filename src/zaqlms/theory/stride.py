"""Take many iterations of the model at once: a stride.

Decay is exact, in the eigenvectors of its matrix. The attractor at the stride's end is solved for
by Newton's method, and the error by conjugate residuals. So a stride can be long, however
ill-conditioned R is and however hard ρ holds a tap at zero.
"""

from collections.abc import Callable

import numpy as np

from zaqlms.quaternion import Array, magnitude
from zaqlms.theory.hermitian import Matrix, applied, outer, solved, unpacked
from zaqlms.theory.limits import unsolved
from zaqlms.theory.model import TINY, Model, Sign, WeightStatistics, sign_moments

PATIENCE = 200  # rounds of an iteration that usually needs under twenty
SOLVED_SIGN = 0.1  # Newton's method stops when a step changes no tap's E sgn(w) by this much
ROUNDING = 1e-13  # or when its residual is this small, relative to the terms that make it up
SOLVED_FEEDBACK = 0.01  # the relative residual at which `_fed_back` stops
SLIGHT_DECAY = 1e-4  # over a stride; below it a closed form cancels, and its limit is used
FASTEST_RATE = 1 - 1e-12  # a faster mode is taken to settle in one iteration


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
    real_stiffness = unpacked(stiffness)
    attractor = sign_moments(model.taps + bias, spread)
    guessed_sign = attractor.mean
    for _ in range(PATIENCE):
        slopes = _slopes(attractor, guessed_sign)
        jacobian = _plus_diagonal_blocks(real_stiffness, model.rho * slopes)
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
    raise unsolved()


def _slopes(attractor: Sign, guessed_sign: Array) -> Array:
    """Each tap's 4 × 4 derivative G of E sgn(w), with the guess as one factor of its ûûᵀ."""
    mean, across, along = attractor
    flattening = (across - along) / (np.square(mean).sum(axis=1) + TINY)
    radial = flattening[:, None, None] * guessed_sign[:, :, None] * mean[:, None, :]
    return across[:, None, None] * np.eye(4) - (radial + radial.swapaxes(1, 2)) / 2


def _plus_diagonal_blocks(matrix: Array, blocks: Array) -> Array:
    total, taps = matrix.copy(), np.arange(len(blocks))
    by_tap = total.reshape(len(blocks), 4, len(blocks), 4)
    by_tap[taps, :, taps] += blocks
    return total


def covariance_after(
    model: Model, state: WeightStatistics, bias: Array, attractor: Sign, steps: float
) -> Matrix:
    """The covariance after `steps` iterations, which start at `state` and end at `bias`."""
    regressors = model.regressors
    modes, basis = _modes(model, attractor)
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


def _modes(model: Model, attractor: Sign) -> tuple[Array, Matrix]:
    """The eigenvalues and eigenvectors of the drift and the attractor's leak together."""
    regressors = model.regressors
    if model.rho == 0:
        return regressors.modes, regressors.basis
    leak = np.diag(model.rho * attractor.slope.repeat(2))
    modes, basis = np.linalg.eigh(regressors.drift + leak)
    return np.maximum(modes, regressors.modes[0]), basis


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
            raise unsolved()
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
