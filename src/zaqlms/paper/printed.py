"""Find the input power and tap size at which the theory gives a printed plot's two curves.

Near a given power P, the curves depend only on the time μPn and on κ = ρ / (μPm), where m is the
tap size. So a few predicted curves, stretched in time and interpolated in κ, stand for all others.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from zaqlms.analysis.measures import Estimate
from zaqlms.analysis.predictions import predict
from zaqlms.analysis.simulation import simulate
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED, Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.paper.claims import claims_about
from zaqlms.paper.pages.wording import STATEMENTS, in_scenario, span
from zaqlms.paper.studies.cases import pair, predicted, varied
from zaqlms.quaternion import Array
from zaqlms.recordings.curves import Points, pick_name, read_curves
from zaqlms.report.figures import draw_curves
from zaqlms.report.folders import NotebookError
from zaqlms.report.formatting import escape, label
from zaqlms.report.style import iterations_axis, line_style, marker
from zaqlms.storage import PathLike, write_text
from zaqlms.theory import OutsideTheoryError

DRAWS, KEPT = 48, 10  # of the system and its colouring: tried on QLMS's curve, and then on both
FEWEST_POINTS, MOST_POINTS = 10, 100  # on a curve. More are averaged in groups.
COLOURINGS = (None, None, 4, 2)  # lengths, in turn, since the paper's text gives none
TIMES = np.append(np.geomspace(1e-3, 1e3, 400), 1e12)  # μPn. The last is the steady state.
KAPPAS = np.array([2e-4, 0.0015, 0.004, 0.009, 0.02, 0.045, 0.1, 0.2])  # to hardly learning
POWER_REACH = 1.15  # the factor by which both curves may move the power that QLMS's alone gives

# These were set on simulated curves with noisy clicks, some of the paper's experiment and some not.
LEAST_FALL, MOST_FALL = 0.6, 1.2  # of the SNR. A short stretch of curve fits too easily.
MOST_RMS_DB, MOST_MISFIT_DB, MOST_LEAD_DB = 1.0, 0.35, 0.3
AS_GOOD_DB = 0.05  # a fit whose RMS gap exceeds another's by this, in quadrature, is as good

LEAST_TIME = 10  # μPn, by which QLMS has converged
SAMPLES = 5e6  # simulated, over all the trials
CARRIED = 12  # fits, spread over the range, whose scale is tried in the other scenario
MADE_UP = {"input_power": 5000, "tap_size": 0.01, "iterations": 15_000, "runs": 20}
_ANSWERS = {
    "holds": "the claim holds over the whole range",
    "fails": "the claim fails over the whole range",
    "undecided": "your points cannot decide this claim",
}

Files = PathLike | Sequence[PathLike]
_rms = attrgetter("rms_db")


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
    plain, attracted = _once_filled(scenario, plain), _once_filled(scenario, attracted)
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
        reason = "not ZA-QLMS at this tap size. Check it, or leave it out to have it fitted."
    elif np.mean(attracted[1] - np.interp(attracted[0], *plain)) > 0:
        reason = "not ZA-QLMS, which lies above it on average. The curves may have been swapped."
    else:
        reason = (
            "ZA-QLMS gains more than the attractor can give. It may have had a larger step size or "
            "less noise, or the plot may show the other scenario."
        )
    raise MisfitError(f"QLMS fits, but {reason}", min(misses, key=_rms, default=close[0]))


def _draws_that_suit_qlms(scenario: Scenario, plain: Points, attracted: Points) -> list[Fit]:
    filled = [_once_filled(scenario, points) for points in (plain, attracted)]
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


def _once_filled(scenario: Scenario, points: Points) -> Points:
    """Without the points before the input has reached every tap, where the theory is too high."""
    iterations, db = points
    return iterations[iterations >= scenario.length], db[iterations >= scenario.length]


def _rough(scenario: Scenario, plain: Points) -> Fit:
    """A weak input's curve, stretched to any pace."""
    slow = 1e-3 / (_step(scenario) * scenario.length)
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
    pull = draw.algorithms[PROPOSED].options["rho"] / _step(draw)  # κPm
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
    paces, curves = _step(draw) * powers[:, None], tuple(curve for _, curve in pairs)
    gaps = np.hstack([db - np.interp(paces * n, TIMES, curve) for (n, db), curve in pairs])
    for power, offset, gap, rms in zip(powers, gaps.mean(1), gaps, gaps.std(1), strict=True):
        yield Fit(draw, float(power), offset, gap - offset, rms, curves)


def _predicted(draw: Scenario, name: str) -> Array:
    system = draw_system(draw)
    return predict(draw, system, name, TIMES / (_step(draw) * system.input_power)).mse_db


def _step(scenario: Scenario) -> float:
    return scenario.algorithms[BASELINE].options["mu"]


class FittedCurves:
    """`notebook.printed.Printed`, given the config's scenarios of the paper."""

    def __init__(
        self,
        scenarios: Mapping[str, Scenario],
        name: str,
        curves: Files | None,
        tap_size: float | None,
    ) -> None:
        is_a_size = isinstance(tap_size, int | float) and 1e-9 <= tap_size <= 1e9
        if not (tap_size is None or is_a_size):
            raise ValueError(
                f"tap_size = {tap_size!r}: give one positive number, the RMS height of the stems "
                "in Figure 1, or leave it out."
            )
        self.misfit, self.steady_state, self.gap_db = "", "", None
        self.ranges: dict[str, tuple[float, float, float]] = {}
        self._scenarios, self._is_made_up = scenarios, curves is None
        base = pair(scenarios[name], vary=None)
        self._points, self.source = _made_up(base) if curves is None else _read(curves)
        self._last = max(iterations[-1] for iterations, _ in self._points)
        try:
            fits = fit_curves(base, self._points[0], self._points[1], tap_size)
        except MisfitError as reason:
            self.misfit, self._best = str(reason), reason.nearest
            return

        self._best = fits[0]
        for key in ("input_power", "tap_size", "offset_db", "steady_db"):
            values = [float(getattr(fit, key)) for fit in fits]
            self.ranges[key] = values[0], min(values), max(values)
        self.steady_state = "\n".join(self._steady_claims(fits))
        best = self._best.draw.changed(**self._scale(base))
        runs = int(np.clip(SAMPLES / best.iterations, 1, best.runs))
        self._run = run = simulate(best.changed(runs=runs), progress=False)
        fitted = (_once_filled(best, points) for points in self._points)
        gaps = [
            db - self._best.offset_db - np.interp(iterations, run.centres, run.curve(name).db)
            for name, (iterations, db) in zip(PAIR, fitted, strict=True)
        ]
        self.gap_db = float(np.sqrt(np.mean(np.hstack(gaps) ** 2)))

    def plot(self, ax: Axes) -> None:
        """Draw the points, less their offset, beside the best fit or else the nearest curve."""
        best = self._best
        if self.misfit:
            times = np.linspace(0, self._last, 400)
            for index, curve in enumerate(best.curves_db):
                levels = np.interp(times * _step(best.draw) * best.input_power, TIMES, curve)
                ax.plot(times, levels, label=f"{label(PAIR[index])}, nearest", **line_style(index))
        else:
            draw_curves(ax, self._run, PAIR)
        kind = "made-up points" if self._is_made_up else "your points"
        for index, (name, (iterations, db)) in enumerate(zip(PAIR, self._points, strict=True)):
            style = {"color": line_style(index)["color"], "label": f"{label(name)}, {kind}"}
            style |= {"linestyle": "", "fillstyle": "none", "clip_on": False}
            ax.plot(iterations, db - best.offset_db, marker(index), **style)
        iterations_axis(ax, self._last)
        if self._last < 10:  # as when an axis's multiplier was left out
            ax.xaxis.set_major_formatter("{x:g}")
        ax.set_ylabel("Normalised MSE (dB)")
        ax.set_title("Made-up points: not the paper's figure" if self._is_made_up else "")

    def write_config(self, path: PathLike) -> str:
        """Write the config that runs the verdict at the best fit, and say so in Markdown.

        Nothing is written for made-up points, or for curves that do not fit. The only file that
        is replaced is a fitted config that has not been edited.
        """
        file = Path(str(path)).expanduser()
        if self._is_made_up or self.misfit:
            kept = f" {escape(file.name)}, from before, is unchanged." if file.exists() else ""
            return f"No config was written, as there is no fit to points of yours.{kept}"
        if file.exists() and not _is_as_written(file):
            raise NotebookError(
                f"{file} exists, and is no fitted config or has been edited. Choose another name."
            )
        notes = [
            "The scale, and the seed, that notebooks/original.ipynb fitted to points from a plot.",
            "This is only the best of the scales that fit, and its verdict speaks for it alone.",
            *filter(None, self.steady_state.replace("**", "").splitlines()),
        ]
        scenarios = {name: self._scale(each) for name, each in self._scenarios.items()}
        config = {"seed": self._best.draw.seed, "scenarios": scenarios}
        text = "".join(f"# {note}\n" for note in notes) + yaml.safe_dump(config, sort_keys=False)
        write_text(file, text + _seal(text.encode()))
        return (
            f"Wrote {escape(file.name)}. Give its path to `snakemake --cores 8 --configfile`. "
            "It has only the best fit, so its verdict settles no claim that your points leave open."
        )

    def _steady_claims(self, fits: list[Fit]) -> Iterator[str]:
        """For each scenario, the range of its steady-state difference and what that decides."""
        yield "Over the scales that fit, ZA-QLMS's steady-state MSE minus that of QLMS is:\n"
        by_kappa = sorted(fits, key=lambda fit: fit.input_power * fit.tap_size)
        spread = [by_kappa[index] for index in np.linspace(0, len(fits) - 1, CARRIED, dtype=int)]
        own = self._best.draw.name
        yield _answer(own, [fit.steady_db for fit in fits])
        for name, other in self._scenarios.items():
            if name != own:
                carried = [_carried(other, fit) for fit in spread]
                yield _answer(name, carried, ", if it has the same scale")

    def _scale(self, scenario: Scenario) -> dict[str, float | None]:
        """The keys that put a scenario at the best fit, for the time μPn that the points span."""
        best = self._best
        time = max(_step(best.draw) * self._last, LEAST_TIME / best.input_power)
        return {
            "input_power": float(f"{best.input_power:.3g}"),
            "tap_size": float(f"{best.tap_size:.3g}"),
            "colouring_length": best.draw.colouring_length,
            "iterations": int(float(f"{time / _step(scenario):.3g}")),
        }


def _carried(scenario: Scenario, fit: Fit) -> float:
    """Another scenario's steady-state difference at a fit's scale. NaN if the theory has none."""
    scale = {"input_power": fit.input_power, "tap_size": float(fit.tap_size)}
    draw = {"seed": fit.draw.seed, "colouring_length": fit.draw.colouring_length}
    theory = predicted(varied(pair(scenario, vary=None), **scale, **draw), timed=False)
    return theory.difference.low if theory else np.nan


def _answer(scenario: str, differences_db: list[float], proviso: str = "") -> str:
    _, claim = claims_about(scenario)
    bounds = [] if np.isnan(differences_db).any() else [min(differences_db), max(differences_db)]
    size = f"**{span(bounds, '+.2f')} dB**" if bounds else "Beyond the theory"
    return (
        f"- {size} {in_scenario(scenario)}{proviso}. The paper says that {STATEMENTS[claim.test]}: "
        f"**{_ANSWERS[claim.judge(Estimate(None, *bounds))]}**."
    )


def _seal(text: bytes) -> str:
    """A fitted config's last line, by which it is known to be ours and unedited."""
    return f"# As written: {hashlib.sha256(text).hexdigest()[:16]}\n"


def _is_as_written(file: Path) -> bool:
    text = file.read_bytes() if file.is_file() else b""
    body = text[: -len(_seal(b""))]
    return text == body + _seal(body).encode()


def _read(files: Files) -> tuple[list[Points], str]:
    """QLMS's points and ZA-QLMS's, and Markdown on which was taken for which."""
    if not isinstance(files, list | tuple):
        files = [str(files)] if Path(str(files)).exists() else str(files).split(",")
    found = []  # 0 for QLMS, 2 for ZA-QLMS or else 1, then the curve's source and its points
    for path in (Path(str(file).strip()).expanduser() for file in files):
        if not path.exists():
            raise ValueError(f"curves: there is no file {path}. Give its path from {Path.cwd()}.")
        for name, points in read_curves(path).items():
            place = {BASELINE: 0, None: 1, PROPOSED: 2}[pick_name(name or path.stem, PAIR)]
            found.append((place, f"{name} in {path.name}" if name else path.name, points))
    chosen = sorted((c for c in found if len(found) == 2 or c[0] != 1), key=lambda c: c[0])
    if len(chosen) != 2 or chosen[0][0] == chosen[1][0] != 1:
        raise ValueError(
            f"curves needs one curve of QLMS and one of ZA-QLMS, but has: "
            f"{', '.join(source for _, source, _ in found)}. Give both, under those names."
        )
    curves, words = [], []
    for name, (_, source, points) in zip(PAIR, chosen, strict=True):
        if (count := len(points[0])) < FEWEST_POINTS:
            raise ValueError(f"{source} has too few points. Click {FEWEST_POINTS} or more.")
        groups = np.array_split(np.transpose(points), min(count, MOST_POINTS))
        iterations, db = np.transpose([group.mean(axis=0) for group in groups])
        curves.append((iterations, db))
        words.append(f"Taken for {label(name)}: {escape(source)}, with {count:,} points.")
    return curves, " ".join(words)


def _made_up(scenario: Scenario) -> tuple[list[Points], str]:
    """Unsteady clicks on a simulation, whose system is not among those that are fitted."""
    run = simulate(scenario.changed(seed=scenario.seed + DRAWS, **MADE_UP), progress=False)
    random, clicked = np.random.default_rng(scenario.seed), slice(2, None, 16)
    levels = (run.curve(name).db[clicked] for name in PAIR)
    return [(run.centres[clicked], random.normal(db, 0.15)) for db in levels], (
        "**These points are made up, and say nothing about the paper.** We simulated them with an "
        f"input power of {MADE_UP['input_power']:,} and a tap size of {MADE_UP['tap_size']}."
    )
