"""Set points that a reader has clicked off the paper's Figure 2 or 3 beside the experiment."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import yaml
from matplotlib.axes import Axes

from zaqlms.analysis.simulation import simulate
from zaqlms.experiment.settings import PAIR, Scenario
from zaqlms.paper.printed import DRAWS, FEWEST_POINTS, MisfitError, fit_curves, once_filled, step
from zaqlms.paper.studies.cases import pair
from zaqlms.pipeline.config import load_config
from zaqlms.project import project_root
from zaqlms.recordings.curves import Points, is_named, read_curves
from zaqlms.report.figures import draw_curves
from zaqlms.report.folders import NotebookError, holds_workflow, results_folder
from zaqlms.report.formatting import escape, label
from zaqlms.report.style import iterations_axis, line_style, marker
from zaqlms.storage import PathLike, write_text

MOST_POINTS = 100  # on a curve. More are averaged in groups.
LEAST_TIME = 10  # μPn, by which QLMS has converged
SAMPLES = 5e6  # simulated, over all the trials
MADE_UP = {"input_power": 5000, "tap_size": 0.01, "iterations": 15_000, "runs": 20}
HEADING = "# The scale, and the seed, that notebooks/original.ipynb fitted to points from a plot.\n"


class Printed:
    """The scale of the paper's experiment that fits two learning curves, if any does.

    Parameters
    ----------
    scenario : {"scenario1", "scenario2"}
        That of Figure 2, or of Figure 3. Its other settings are those of config/config.yaml.
    curves : path or list of paths, optional
        One file with both curves, or one for each, as a list or joined by a comma. Unless the
        curves or the files are named QLMS and ZA-QLMS, the first is QLMS. By default, points are
        made up from a simulation.

    Attributes
    ----------
    source, misfit : str
        Markdown on where the points came from, and on why they do not fit. Empty if they do.
    ranges : dict
        The best, lowest and highest "input_power", "tap_size", "offset_db" and "steady_db", which
        is ZA-QLMS's steady-state MSE minus QLMS's. Empty if the curves do not fit.
    gap_db : float or None
        The RMS distance of the points from a simulation of the best fit.
    """

    def __init__(self, scenario: str, curves: PathLike | Sequence[PathLike] | None = None) -> None:
        self.misfit, self.gap_db, self._is_made_up = "", None, curves is None
        self.ranges: dict[str, tuple[float, float, float]] = {}
        folder = results_folder() if holds_workflow(results_folder()) else project_root()
        try:
            self._papers = load_config([folder / "config/config.yaml"]).paper_scenarios
            if scenario not in self._papers:
                raise ValueError(
                    f"scenario = {scenario!r}: choose scenario1 for Figure 2 or scenario2 for "
                    "Figure 3, and keep both of the paper's algorithms in its config."
                )
            base = pair(self._papers[scenario], vary=None)
            self._points, self.source = _made_up(base) if curves is None else _read(curves)
            self._last = max(iterations[-1] for iterations, _ in self._points)
            fits = fit_curves(base, *self._points)
        except MisfitError as reason:
            self.misfit = str(reason)
            return
        except (ValueError, OSError) as error:
            raise NotebookError(str(error)) from None

        for key in ("input_power", "tap_size", "offset_db", "steady_db"):
            values = [float(getattr(fit, key)) for fit in fits]
            self.ranges[key] = values[0], min(values), max(values)
        self._best = fits[0]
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
        """Draw the points, less their offset, and the best fit as simulated if there is one."""
        offset = self._points[0][1].max() if self.misfit else self._best.offset_db
        if not self.misfit:
            draw_curves(ax, self._run, PAIR)
        kind = "made-up points" if self._is_made_up else "your points"
        for index, (name, (iterations, db)) in enumerate(zip(PAIR, self._points, strict=True)):
            style = {"color": line_style(index)["color"], "label": f"{label(name)}, {kind}"}
            ax.plot(
                iterations, db - offset, marker(index), ls="", mfc="none", clip_on=False, **style
            )
        iterations_axis(ax, self._last)
        ax.set_ylabel("Normalised MSE (dB)")
        ax.set_title("Made-up points: not the paper's figure" if self._is_made_up else "")

    def write_config(self, path: PathLike) -> str:
        """Write the config that runs the verdict at the best fit, and say so in Markdown.

        Nothing is written for made-up points, or for curves that do not fit.
        """
        file = Path(str(path)).expanduser()
        if self._is_made_up or self.misfit:
            kept = f" {escape(file)} is from before, and is unchanged." if file.exists() else ""
            return f"No config was written, as there is no fit to points of yours.{kept}"
        if file.exists() and not (file.is_file() and HEADING[:-1].encode() in file.read_bytes()):
            raise NotebookError(f"{file} exists, and is no fitted config. Choose another name.")
        scenarios = {name: self._scale(each) for name, each in self._papers.items()}
        config = {"seed": self._best.draw.seed, "scenarios": scenarios}
        write_text(file, HEADING + yaml.safe_dump(config, sort_keys=False))
        return (
            f"Wrote {escape(file)}. Run it with `snakemake --cores 8 --configfile` and that name."
        )

    def _scale(self, scenario: Scenario) -> dict[str, float | None]:
        """The keys that put a scenario at the best fit, for the time μPn that the points span."""
        best = self._best
        span = max(step(best.draw) * self._last, LEAST_TIME / best.input_power)
        return {
            "input_power": float(f"{best.input_power:.3g}"),
            "tap_size": float(f"{best.tap_size:.3g}"),
            "colouring_length": best.draw.colouring_length,
            "iterations": int(float(f"{span / step(scenario):.3g}")),
        }


def _read(files: PathLike | Sequence[PathLike]) -> tuple[list[Points], str]:
    """QLMS's points and ZA-QLMS's, and Markdown on which was taken for which."""
    if not isinstance(files, list | tuple):
        files = [str(files)] if Path(str(files)).exists() else str(files).split(",")
    found = []  # 0 for QLMS, 2 for ZA-QLMS or else 1, then the curve's source and its points
    for path in (Path(str(file).strip()).expanduser() for file in files):
        if not path.exists():
            raise ValueError(f"curves: there is no file {path}. Give its path from {Path.cwd()}.")
        for name, points in read_curves(path).items():
            plain, attracted = (is_named(name or path.stem, each) for each in PAIR)
            found.append((1 - plain + attracted, f"{name} in {path}" if name else path, points))
    chosen = sorted((c for c in found if len(found) == 2 or c[0] != 1), key=lambda c: c[0])
    if len(chosen) != 2 or chosen[0][0] == chosen[1][0] != 1:
        raise ValueError(
            f"curves needs one curve of QLMS and one of ZA-QLMS, but has: "
            f"{', '.join(str(source) for _, source, _ in found)}. Give both, under those names."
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
