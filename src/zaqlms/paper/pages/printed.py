"""Set points that a reader has clicked off the paper's Figure 2 or 3 beside the experiment."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import yaml
from matplotlib.axes import Axes

from zaqlms.analysis.measures import Estimate
from zaqlms.analysis.simulation import simulate
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED, Scenario
from zaqlms.paper.claims import Claim, claims_about
from zaqlms.paper.pages.wording import STATEMENTS, in_scenario, paragraphs, span
from zaqlms.paper.printed import (
    DRAWS,
    FEWEST_POINTS,
    Fit,
    MisfitError,
    fit_curves,
    once_filled,
    step,
)
from zaqlms.paper.studies.cases import pair, predicted, varied
from zaqlms.recordings.curves import Points, pick_name, read_curves
from zaqlms.report.figures import draw_curves
from zaqlms.report.folders import NotebookError
from zaqlms.report.formatting import escape, label
from zaqlms.report.style import iterations_axis, line_style, marker
from zaqlms.storage import PathLike, write_text

MOST_POINTS = 100  # on a curve. More are averaged in groups.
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
        self.steady_state = paragraphs(
            "Over the scales that fit, ZA-QLMS's steady-state MSE minus that of QLMS is:",
            "\n".join(f"- {each}" for each in self._steady_claims(fits)),
        )
        best = self._best.draw.changed(**self._scale(base))
        runs = int(np.clip(SAMPLES / best.iterations, 1, best.runs))
        self._run = run = simulate(best.changed(runs=runs), progress=False)
        fitted = (once_filled(best, points) for points in self._points)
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
                levels = np.interp(times, best.iterations, curve)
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
        by_kappa = sorted(fits, key=lambda fit: fit.input_power * fit.tap_size)
        spread = [by_kappa[index] for index in np.linspace(0, len(fits) - 1, CARRIED, dtype=int)]
        own = self._best.draw.name
        for name in sorted(self._scenarios, key=lambda name: name != own):
            _, claim = claims_about(name)
            if name == own:
                yield _answer(claim, [fit.steady_db for fit in fits], "")
            else:
                carried = [_carried(self._scenarios[name], fit) for fit in spread]
                yield _answer(claim, carried, ", if it has the same scale")

    def _scale(self, scenario: Scenario) -> dict[str, float | None]:
        """The keys that put a scenario at the best fit, for the time μPn that the points span."""
        best = self._best
        time = max(step(best.draw) * self._last, LEAST_TIME / best.input_power)
        return {
            "input_power": float(f"{best.input_power:.3g}"),
            "tap_size": float(f"{best.tap_size:.3g}"),
            "colouring_length": best.draw.colouring_length,
            "iterations": int(float(f"{time / step(scenario):.3g}")),
        }


def _carried(scenario: Scenario, fit: Fit) -> float:
    """Another scenario's steady-state difference at a fit's scale. NaN if the theory has none."""
    scale = {"input_power": fit.input_power, "tap_size": float(fit.tap_size)}
    draw = {"seed": fit.draw.seed, "colouring_length": fit.draw.colouring_length}
    theory = predicted(varied(pair(scenario, vary=None), **scale, **draw), timed=False)
    return theory.difference.low if theory else np.nan


def _answer(claim: Claim, differences_db: list[float], proviso: str) -> str:
    is_known = not np.isnan(differences_db).any()
    bounds = (min(differences_db), max(differences_db)) if is_known else ()
    size = f"**{span(bounds, '+.2f')} dB**" if is_known else "Beyond the theory"
    return (
        f"{size} {in_scenario(claim.scenario)}{proviso}. The paper says that "
        f"{STATEMENTS[claim.test]}: **{_ANSWERS[claim.judge(Estimate(None, *bounds))]}**."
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
