"""`predict` and `best_rho`: put a caller's settings in the model's units, and report in dB."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from zaqlms.colouring import autocorrelation, power
from zaqlms.filters import arguments
from zaqlms.quaternion import Array, convolve
from zaqlms.theory import limits, solver
from zaqlms.theory.limits import sequence
from zaqlms.theory.model import MEMORY, Model, Regressors

LEAST_RATIO = 1e-300  # keeps an error of zero finite in dB
LEAST_GAIN_DB = 1e-4  # a smaller gain is within the solver's tolerance, and counts as none

# The search for ρ measures it in octaves above `Model.usual_rho`.
LOWEST_OCTAVE = -30
BEST_TOLERANCE, LARGEST_TOLERANCE = 0.01, 1e-3


@dataclass(frozen=True)
class Prediction:
    """What `predict` returns.

    The MSE is in dB over the power of the system's noiseless output. The MSD is ‖w − h‖² / ‖h‖²
    in dB, for weights w and a system h.

    Attributes
    ----------
    mse_db, msd_db : numpy.ndarray
        The MSE and the MSD at each of the iterations asked for.
    floor_db, floor_msd_db : float
        Their steady states.
    bias : numpy.ndarray
        The mean weights in the steady state minus the system's taps, of shape (length, 4).
    stable_mu : float
        The result of `stable_step` for this input and length.
    """

    mse_db: Array
    floor_db: float
    bias: Array
    stable_mu: float
    msd_db: Array
    floor_msd_db: float


def predict(
    taps: ArrayLike,
    colouring: ArrayLike,
    mu: float,
    rho: float = 0.0,
    *,
    snr_db: float = 30.0,
    iterations: ArrayLike = (),
    initial_weights: ArrayLike | None = None,
) -> Prediction:
    """Predict how ZA-QLMS, or QLMS, identifies a system.

    Parameters
    ----------
    taps : array_like
        The unknown system: (length, 4), (length, 3) for pure quaternions, or a flat list of real
        or complex taps. The adaptive filter has the same length.
    colouring : array_like
        An FIR filter, in any of those forms. The input is white Gaussian quaternion noise, with
        unit variance in each part, passed through it. So ``[0.5]`` is white input of unit power.
    mu : float
        The step size.
    rho : float, default 0
        The strength of the zero attractor. Zero gives QLMS.
    snr_db : float, default 30
        The power of the system's output over that of the white noise added to it, in dB.
    iterations : array_like, optional
        Where to give the learning curves. Without it only the steady state is solved, which is
        much quicker.
    initial_weights : array_like, optional
        As long as `taps`. Zero unless given.

    Returns
    -------
    Prediction
        The MSE and the MSD, at `iterations` and in the steady state, and the weights' bias.

    Raises
    ------
    OutsideTheoryError
        If the theory does not hold at these settings, or the filter is too long to compute.
    ValueError
        If an argument is out of range, or has the wrong type or shape.

    Examples
    --------
    >>> from zaqlms import theory
    >>> predicted = theory.predict([0, 1, 0, 0], colouring=[0.5], mu=0.01, iterations=[100, 300])
    >>> predicted.mse_db.round(1)
    array([ -8.5, -24.3])
    >>> round(predicted.floor_db, 1)
    -29.9
    """
    h, colouring = sequence("taps", taps), sequence("colouring", colouring)
    w = 0 * h if initial_weights is None else sequence("initial_weights", initial_weights)
    rho = arguments.setting("rho", rho)
    times = _times(iterations)
    if w.shape != h.shape:
        raise ValueError(f"initial_weights has {len(w)} taps, but the system has {len(h)}")
    model, norm = _scaled_model(h, colouring, mu, snr_db)
    model = model._replace(rho=rho / norm)
    limits.check(model, curve=times.size > 0)

    final = solver.floor(model)
    final_mse, final_msd = model.errors(final)
    mse, msd = solver.curve(model, (w - h) / norm, final, times) if times.size else (times, times)
    return Prediction(
        mse_db=_decibels(mse / model.noise) - snr_db,
        floor_db=float(_decibels(final_mse / model.noise) - snr_db),
        bias=final.bias * norm,
        stable_mu=limits.stable_step(colouring, len(h)),
        msd_db=_decibels(msd),
        floor_msd_db=float(_decibels(final_msd)),
    )


def _times(iterations: ArrayLike) -> Array:
    try:
        times = np.asarray(iterations, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("iterations must be numbers, such as range(1000)") from None
    if not (np.isfinite(times) & (times >= 0)).all():
        raise ValueError("iterations must be finite, and zero or positive")
    return times


def _decibels(ratio: Array) -> Array:
    return 10 * np.log10(np.maximum(ratio, LEAST_RATIO))


def _scaled_model(h: Array, colouring: Array, mu: float, snr_db: float) -> tuple[Model, float]:
    """The model of QLMS, and ‖h‖, which is its unit for weights and for ρ."""
    mu = arguments.setting("mu", mu)
    if np.size(snr_db) != 1:
        raise ValueError(f"snr_db must be one number, not {snr_db!r}: make a call for each value")
    snr = np.asarray(snr_db).item()
    snr_db = arguments.number("snr_db", snr, "within ±1000", lambda v: -1000 <= v < 1000)
    norm = float(np.linalg.norm(h))
    if norm == 0 or power(colouring) == 0:
        raise ValueError("taps and colouring must each have a tap that is not zero")
    limits.check_size(colouring, len(h), mu)
    lags = mu * autocorrelation(colouring, (MEMORY + 1) * len(h))
    noise = mu * power(convolve(h / norm, colouring)) * 10 ** (-snr_db / 10)
    return Model(h / norm, lags, Regressors(lags, len(h)), noise), norm


class BestRho(NamedTuple):
    """What `best_rho` returns. All three are zero if no ρ lowers the steady-state MSE.

    Attributes
    ----------
    rho : float
        The ρ that gives the lowest steady-state MSE.
    gain_db : float
        How far that MSE is below the steady-state MSE of QLMS, in dB.
    largest_rho : float
        Above this ρ, the steady-state MSE is higher than that of QLMS.
    """

    rho: float
    gain_db: float
    largest_rho: float


def best_rho(taps: ArrayLike, colouring: ArrayLike, mu: float, snr_db: float = 30.0) -> BestRho:
    """Find the ρ that gives ZA-QLMS its lowest steady-state MSE.

    Parameters
    ----------
    taps, colouring, mu, snr_db
        As for `predict`, which raises the same errors. But here no limit is applied to ρ.

    Returns
    -------
    BestRho
        That ρ, its gain over QLMS, and the largest ρ that gains anything.

    Examples
    --------
    >>> from zaqlms import theory
    >>> best = theory.best_rho([0, 0, 1, 0, 0, 0, 0, 0], colouring=[0.5], mu=0.02)
    >>> print(f"rho = {best.rho:.1e} gains {best.gain_db:.2f} dB")
    rho = 7.0e-05 gains 0.15 dB
    """
    from scipy.optimize import brentq, minimize_scalar  # SciPy is slow to import

    h, colouring = sequence("taps", taps), sequence("colouring", colouring)
    qlms, norm = _scaled_model(h, colouring, mu, snr_db)
    limits.check(qlms)
    latest = solver.floor(qlms)  # each steady state is solved starting from the one before
    qlms_mse, _ = qlms.errors(latest)

    @cache
    def loss_db(octaves: float) -> float:
        nonlocal latest
        latest = solver.floor(qlms._replace(rho=qlms.usual_rho * 2.0**octaves), latest)
        mse, _ = qlms.errors(latest)
        return float(10 * np.log10(mse / qlms_mse))

    # Double ρ for as long as that helps, and then halve it for as long as that does.
    near_best = 0
    while loss_db(near_best + 1) < loss_db(near_best):
        near_best += 1
    while loss_db(near_best - 1) < loss_db(near_best) and near_best > LOWEST_OCTAVE:
        near_best -= 1
    best = minimize_scalar(
        loss_db, bounds=(near_best - 1, near_best + 1), options={"xatol": BEST_TOLERANCE}
    )
    if best.fun > -LEAST_GAIN_DB:
        return BestRho(0.0, 0.0, 0.0)

    too_large = near_best + 1
    while loss_db(too_large) < 0:
        too_large += 1
    largest = brentq(loss_db, best.x, too_large, xtol=LARGEST_TOLERANCE)

    usual_rho = norm * qlms.usual_rho  # in the caller's units
    return BestRho(float(usual_rho * 2**best.x), float(-best.fun), usual_rho * 2**largest)
