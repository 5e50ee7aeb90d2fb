"""Find the input power and tap size at which the theory gives a printed plot's two curves.

Near a given power P, the curves depend only on the time μPn and on κ = ρ / (μPm), where m is the
tap size. So a few predicted curves, stretched in time and interpolated in κ, stand for all others.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from zaqlms.analysis.scenario_theory import predict
from zaqlms.experiment.settings import BASELINE, PROPOSED, Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.quaternion import Array
from zaqlms.recordings.curves import Points
from zaqlms.theory import OutsideTheoryError

DRAWS, KEPT = 48, 10  # of the system and its colouring: tried on QLMS's curve, and then on both
FEWEST_POINTS = 10  # on a curve
COLOURINGS = (None, None, 4, 2)  # lengths, in turn, since the paper's text gives none
TIMES = np.append(np.geomspace(1e-3, 1e3, 400), 1e12)  # μPn. The last is the steady state.
KAPPAS = np.array([2e-4, 0.0015, 0.004, 0.009, 0.02, 0.045, 0.1, 0.2])  # to hardly learning

# These were set on simulated curves with noisy clicks, some of the paper's experiment and some not.
LEAST_FALL, MOST_FALL = 0.6, 1.2  # of the SNR. A short stretch of curve fits too easily.
MOST_RMS_DB, MOST_MISFIT_DB, MOST_LEAD_DB = 1.0, 0.35, 0.3
AS_GOOD_DB = 0.05  # a fit whose RMS gap exceeds another's by this, in quadrature, is as good


class MisfitError(Exception):
    """The points do not fit. The message gives the likely reason."""


class Fit(NamedTuple):
    """The theory for one draw and one scale, set against the points."""

    draw: Scenario
    input_power: float
    offset_db: float  # of the printed axis, over ours
    gaps_db: Array  # each point, less the theory and the offset
    rms_db: float
    tap_size: float = np.nan
    steady_db: float = np.nan  # ZA-QLMS minus QLMS

    @property
    def scatter_db(self) -> float:
        """The part of the gaps that neighbouring points do not share, as from unsteady clicks."""
        return min(float(np.diff(self.gaps_db).std() / np.sqrt(2)), self.rms_db)

    @property
    def is_close(self) -> bool:
        """Whether the rest of the gaps is small, allowing for the error in that scatter."""
        scatter = self.scatter_db**2 * (1 + 2 / np.sqrt(len(self.gaps_db)))
        return self.rms_db < MOST_RMS_DB and self.rms_db**2 - scatter < MOST_MISFIT_DB**2

    def explains_lead(self, plain: Points, attracted: Points) -> bool:
        """Whether ZA-QLMS's lead is right in each third. A draw's own shape cancels in it."""
        ours, theirs = np.split(self.gaps_db, [len(plain[0])])
        thirds = np.array_split(theirs - np.interp(attracted[0], plain[0], ours), 3)
        chance = 4 * self.scatter_db / np.sqrt(min(len(ours), len(theirs)) / 3)
        return max(abs(third.mean()) for third in thirds) < np.hypot(MOST_LEAD_DB, chance)


def fit_curves(scenario: Scenario, plain: Points, attracted: Points) -> list[Fit]:
    """The best fit, and then all that suit any draw about as well. Raises `MisfitError`."""
    fall, snr = np.ptp(plain[1]), scenario.total_snr_db
    if not LEAST_FALL < fall / snr < MOST_FALL:
        cause = (
            "The axis may be linear or 10 log₁₀|e|, or the points may cover only part of the curve."
            if fall < snr
            else "The axis may be 20 log₁₀ of the MSE, or the weight error, or wrongly calibrated."
        )
        raise MisfitError(f"QLMS spans {fall:.1f} dB, but should fall by about {snr:g}. {cause}")
    plain, attracted = once_filled(scenario, plain), once_filled(scenario, attracted)
    is_slow_enough = min(len(plain[0]), len(attracted[0])) >= FEWEST_POINTS / 2
    baselines = _fit_baseline(scenario, plain) if is_slow_enough else []
    if not baselines:
        raise MisfitError(
            "QLMS falls faster than the theory covers at this step size. The horizontal axis may "
            "have a multiplier, such as ×10⁴, that its calibration left out."
        )
    if not (close := [each for each in baselines if each.is_close][:KEPT]):
        raise MisfitError(
            f"No input power gives QLMS's shape: the nearest is {baselines[0].rms_db:.1f} dB RMS "
            "away. Look for stray points, and check that the horizontal axis is linear. Or the "
            "SNR, the step size or the kind of input may not be the paper's."
        )
    found: list[Fit] = []
    for each in close:
        with suppress(OutsideTheoryError):
            found += _fit_both(each.draw.changed(input_power=each.input_power), plain, attracted)
    if not found:
        lags = np.mean(attracted[1] - np.interp(attracted[0], *plain)) > 0
        cause = (
            "It lies above QLMS on average, so the two curves may have been swapped."
            if lags
            else "It gains more than the attractor can give, so it may have had a larger step size "
            "or less noise, or the plot may show the other scenario."
        )
        raise MisfitError(f"QLMS fits, but no tap size gives ZA-QLMS. {cause}")
    return sorted(found, key=lambda fit: fit.rms_db)


def once_filled(scenario: Scenario, points: Points) -> Points:
    """Without the points before the input has reached every tap, where the theory is too high."""
    iterations, db = points
    return iterations[iterations >= scenario.length], db[iterations >= scenario.length]


def _fit_baseline(scenario: Scenario, plain: Points) -> list[Fit]:
    """The best power for each draw that the theory covers, by QLMS alone, best first."""
    slow = 1e-3 / (step(scenario) * scenario.length)
    rough = _best_power(scenario.changed(input_power=slow), plain, reach=1e5)
    fits = []
    for number in range(DRAWS):
        draw = scenario.changed(seed=scenario.seed + number, input_power=rough.input_power)
        if scenario.colouring is None and scenario.colouring_length is None:
            draw = draw.changed(colouring_length=COLOURINGS[number % len(COLOURINGS)])
        with suppress(OutsideTheoryError):
            fits.append(_best_power(draw, plain, reach=3))
    return sorted(fits, key=lambda fit: fit.rms_db)


def _fit_both(draw: Scenario, plain: Points, attracted: Points) -> list[Fit]:
    """The scales that the points cannot tell from this draw's best, unless that is far off."""
    fits = list(_each_kappa(draw, plain, attracted))
    best = min(fits, key=lambda fit: fit.rms_db)
    if not (best.is_close and best.explains_lead(plain, attracted)):
        return []
    chance = 6 * best.scatter_db**2 / len(best.gaps_db)  # χ² for two parameters, at 95%
    return [fit for fit in fits if fit.rms_db**2 <= best.rms_db**2 + chance + AS_GOOD_DB**2]


def _best_power(draw: Scenario, plain: Points, reach: float) -> Fit:
    fits = _stretched(draw, reach, (plain, _predicted(draw, BASELINE)))
    return min(fits, key=lambda fit: fit.rms_db)


def _each_kappa(draw: Scenario, plain: Points, attracted: Points) -> Iterator[Fit]:
    pull = draw.algorithms[PROPOSED].options["rho"] / step(draw)  # κPm
    sizes = (pull / (KAPPAS * draw.input_power)).tolist()
    solved = [_predicted(draw.changed(tap_size=size), PROPOSED) for size in sizes]
    baseline, between = _predicted(draw, BASELINE), PchipInterpolator(np.log(KAPPAS), solved)
    for kappa in np.geomspace(KAPPAS[0], KAPPAS[-1], 150).tolist():
        curve = between(np.log(kappa))
        for fit in _stretched(draw, 1.15, (plain, baseline), (attracted, curve)):
            size = pull / (kappa * fit.input_power)
            yield fit._replace(tap_size=size, steady_db=curve[-1] - baseline[-1])


def _stretched(draw: Scenario, reach: float, *pairs: tuple[Points, Array]) -> Iterator[Fit]:
    """Points against their predicted curves, at powers within a factor `reach` of the draw's."""
    powers = draw.input_power * np.exp(np.arange(-np.log(reach), np.log(reach), 0.01))
    paces = step(draw) * powers[:, None]
    gaps = np.hstack([db - np.interp(paces * n, TIMES, curve) for (n, db), curve in pairs])
    offsets, spreads = gaps.mean(axis=1), gaps.std(axis=1)
    for values in zip(powers.tolist(), offsets, gaps - offsets[:, None], spreads, strict=True):
        yield Fit(draw, *values)


def _predicted(draw: Scenario, name: str) -> Array:
    system = draw_system(draw)
    return predict(draw, system, name, TIMES / (step(draw) * system.input_power)).mse_db


def step(scenario: Scenario) -> float:
    return scenario.algorithms[BASELINE].options["mu"]
