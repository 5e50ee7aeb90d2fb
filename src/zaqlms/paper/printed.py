"""Find the input power and tap size at which the theory gives a printed plot's two curves.

Near a given power P, the curves depend only on the time μPn and on κ = ρ / (μPm), where m is the
tap size. So a few predicted curves, stretched in time and interpolated in κ, stand for all others.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from zaqlms.analysis.predictions import predict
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
POWER_REACH = 1.15  # the factor by which both curves may move the power that QLMS's alone gives

# These were set on simulated curves with noisy clicks, some of the paper's experiment and some not.
LEAST_FALL, MOST_FALL = 0.6, 1.2  # of the SNR. A short stretch of curve fits too easily.
MOST_RMS_DB, MOST_MISFIT_DB, MOST_LEAD_DB = 1.0, 0.35, 0.3
AS_GOOD_DB = 0.05  # a fit whose RMS gap exceeds another's by this, in quadrature, is as good


class Fit(NamedTuple):
    """The theory for one draw and one scale, set against the points."""

    draw: Scenario
    input_power: float
    offset_db: float  # of the printed axis, over ours
    gaps_db: Array  # each point, less the theory and the offset
    rms_db: float
    curves_db: tuple[Array, ...] = ()  # at `TIMES`: QLMS's, and ZA-QLMS's if that was fitted too
    tap_size: float = np.nan

    @property
    def iterations(self) -> Array:
        """`TIMES`, at this fit's input power."""
        return TIMES / (step(self.draw) * self.input_power)

    @property
    def steady_db(self) -> float:
        """ZA-QLMS's steady-state MSE minus that of QLMS."""
        plain, attracted = self.curves_db
        return float(attracted[-1] - plain[-1])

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


class MisfitError(Exception):
    """The points do not fit. The message gives the likely reason."""

    def __init__(self, reason: str, nearest: Fit) -> None:
        super().__init__(reason)
        self.nearest = nearest


def fit_curves(
    scenario: Scenario, plain: Points, attracted: Points, tap_size: float | None = None
) -> list[Fit]:
    """The best fit, and then all that suit any draw about as well. Raises `MisfitError`."""
    close = _draws_that_suit_qlms(scenario, plain, attracted)
    plain, attracted = once_filled(scenario, plain), once_filled(scenario, attracted)
    found: list[Fit] = []
    misses: list[Fit] = []
    for each in close:
        with suppress(OutsideTheoryError):
            draw = each.draw.changed(input_power=each.input_power)
            fits = list(_each_kappa(draw, plain, attracted, tap_size))
            best = min(fits, key=_rms)
            if best.is_close and best.explains_lead(plain, attracted):
                chance = 6 * best.scatter_db**2 / len(best.gaps_db)  # χ² for two parameters, at 95%
                limit = best.rms_db**2 + chance + AS_GOOD_DB**2
                found += [fit for fit in fits if fit.rms_db**2 <= limit]
            else:
                misses.append(best)
    if found:
        return sorted(found, key=_rms)
    if tap_size is not None:
        reason = "this tap size does not give ZA-QLMS. Check it, or leave it out to have it fitted."
    elif np.mean(attracted[1] - np.interp(attracted[0], *plain)) > 0:
        reason = (
            "no tap size gives ZA-QLMS. It lies above QLMS on average, so the two curves may have "
            "been swapped."
        )
    else:
        reason = (
            "no tap size gives ZA-QLMS. It gains more than the attractor can give, so it may have "
            "had a larger step size or less noise, or the plot may show the other scenario."
        )
    raise MisfitError(f"QLMS fits, but {reason}", min(misses, key=_rms, default=close[0]))


def _draws_that_suit_qlms(scenario: Scenario, plain: Points, attracted: Points) -> list[Fit]:
    filled = [once_filled(scenario, points) for points in (plain, attracted)]
    is_slow_enough = min(len(iterations) for iterations, _ in filled) >= FEWEST_POINTS / 2
    baselines = _fit_baseline(scenario, filled[0]) if is_slow_enough else []
    fall, snr = np.ptp(plain[1]), scenario.total_snr_db
    if not LEAST_FALL < fall / snr < MOST_FALL:
        reason = f"QLMS spans {fall:.1f} dB, but should fall by about {snr:g}. " + (
            "The axis may be linear or 10 log₁₀|e|, or the points may cover only part of the curve."
            if fall < snr
            else "The axis may be 20 log₁₀ of the MSE, or the weight error, or wrongly calibrated."
        )
    elif not baselines:
        reason = (
            "QLMS falls faster than the theory covers at this step size. The horizontal axis may "
            "have a multiplier, such as ×10⁴, that its calibration left out."
        )
    elif close := [each for each in baselines if each.is_close]:
        return close[:KEPT]
    else:
        reason = (
            f"No input power gives QLMS's shape: the nearest is {baselines[0].rms_db:.1f} dB RMS "
            "away. Look for stray points, and check that the horizontal axis is linear. Or the "
            "SNR, the step size or the kind of input may not be the paper's."
        )
    raise MisfitError(reason, baselines[0] if baselines else _rough(scenario, plain))


def once_filled(scenario: Scenario, points: Points) -> Points:
    """Without the points before the input has reached every tap, where the theory is too high."""
    iterations, db = points
    return iterations[iterations >= scenario.length], db[iterations >= scenario.length]


def _rough(scenario: Scenario, plain: Points) -> Fit:
    """A weak input's curve, stretched to any pace."""
    slow = 1e-3 / (step(scenario) * scenario.length)
    return _best_power(scenario.changed(input_power=slow), plain, reach=1e5)


def _fit_baseline(scenario: Scenario, plain: Points) -> list[Fit]:
    """The best power for each draw that the theory covers, by QLMS alone, best first."""
    power, fits = _rough(scenario, plain).input_power, []
    for number in range(DRAWS):
        draw = scenario.changed(seed=scenario.seed + number, input_power=power)
        if scenario.colouring is None and scenario.colouring_length is None:
            draw = draw.changed(colouring_length=COLOURINGS[number % len(COLOURINGS)])
        with suppress(OutsideTheoryError):
            fits.append(_best_power(draw, plain, reach=3))
    return sorted(fits, key=_rms)


def _best_power(draw: Scenario, plain: Points, reach: float) -> Fit:
    curve = _predicted(draw, BASELINE)
    return min(_stretched(draw, _powers(draw, reach), (plain, curve)), key=_rms)


def _each_kappa(
    draw: Scenario, plain: Points, attracted: Points, tap_size: float | None
) -> Iterator[Fit]:
    """Both curves at each power near the draw's, and each tap size unless that is given."""
    pull = draw.algorithms[PROPOSED].options["rho"] / step(draw)  # κPm
    powers = _powers(draw, POWER_REACH)
    if tap_size is None:
        solved = KAPPAS
        tried = [(kappa, powers) for kappa in np.geomspace(KAPPAS[0], KAPPAS[-1], 150)]
    else:
        solved = pull / (tap_size * powers[[-1, len(powers) // 2, 0]])
        tried = [(pull / (tap_size * power), np.array([power])) for power in powers]
    sizes = (pull / (solved * draw.input_power)).tolist()
    curves = [_predicted(draw.changed(tap_size=size), PROPOSED) for size in sizes]
    baseline, between = _predicted(draw, BASELINE), PchipInterpolator(np.log(solved), curves)
    for kappa, among in tried:
        for fit in _stretched(draw, among, (plain, baseline), (attracted, between(np.log(kappa)))):
            yield fit._replace(tap_size=tap_size or pull / (kappa * fit.input_power))


def _powers(draw: Scenario, reach: float) -> Array:
    """Input powers within a factor `reach` of the draw's."""
    return draw.input_power * np.exp(np.arange(-np.log(reach), np.log(reach), 0.01))


def _stretched(draw: Scenario, powers: Array, *pairs: tuple[Points, Array]) -> Iterator[Fit]:
    """Points against their predicted curves, at each of these powers."""
    paces, curves = step(draw) * powers[:, None], tuple(curve for _, curve in pairs)
    gaps = np.hstack([db - np.interp(paces * n, TIMES, curve) for (n, db), curve in pairs])
    for power, offset, gap, rms in zip(powers, gaps.mean(1), gaps, gaps.std(1), strict=True):
        yield Fit(draw, float(power), offset, gap - offset, rms, curves)


def _rms(fit: Fit) -> float:
    return fit.rms_db


def _predicted(draw: Scenario, name: str) -> Array:
    system = draw_system(draw)
    return predict(draw, system, name, TIMES / (step(draw) * system.input_power)).mse_db


def step(scenario: Scenario) -> float:
    return scenario.algorithms[BASELINE].options["mu"]
