"""Which of the paper's claims are reproduced, in words, from the tables in a folder of results."""

import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate, left_out
from zaqlms.experiment.settings import PAIR, PAPER_SCENARIOS
from zaqlms.paper.claims import ALIKE, CLAIMS, LOWER_DB, SIMILAR_DB, Claim, overtaken_at
from zaqlms.paper.pages import Study, stated, wording
from zaqlms.paper.pages.wording import Rows, in_scenario, made, paragraphs, rounded
from zaqlms.paper.settling import RUNS
from zaqlms.project import project_root
from zaqlms.quaternion import Array
from zaqlms.report.folders import NotebookError
from zaqlms.report.formatting import CHANGE, Texts, estimated, label, listed, number, table, whole
from zaqlms.storage import PathLike, read_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TESTS = {
    "faster": f"speed-up above {1 + ALIKE}",
    "similar": f"steady-state MSE within {SIMILAR_DB} dB of QLMS's",
    "lower": f"steady-state MSE over {LOWER_DB} dB below QLMS's",
}
_WHERE_TO_LOOK = (
    "If you have the paper, look at the length of the horizontal axis in its Figures 2 and 3. A "
    "few thousand iterations mean a strong input, and a few hundred thousand one like our default."
)
_STORED = "These results are the stored reference's, with the default settings, not this run's."
_REMEDIES = {  # for a word that claims.csv has in place of an estimate
    "not reached": "a curve does not converge, so raise iterations",
    "not settled": "the filters have not settled, so raise settling_limit",
    "not measured": "the steady state was not measured, so run the workflow again",
    "diverged": "a filter diverges",
    "too noisy": "the curves are too noisy, so raise runs",
}
_SETTLING = {
    "Scenario": "scenario",
    "From iteration": "start:,",
    "To": "stop:,",
    "MSE of QLMS (dB)": "qlms_from_system_db:.2f",
    "MSE of ZA-QLMS (dB)": "za_qlms_from_system_db:.2f",
    "Gap between the copies (dB)": "gap_db:.4f",
    "Settled": "settled",
}
_CURVE = {"Scenario": "scenario", "Algorithm": "algorithm"}
_FLATNESS = _CURVE | {
    "MSE over the last tenth (dB)": "end_db:.2f",
    "Drift (dB)": "drift_db:.2f",
    "Flat": "settled",
    "Predicted steady-state MSE (dB)": "predicted_floor_db:.2f",
    "Largest gap from theory (dB)": "theory_gap_db:.2f",
}
_WEIGHT_ERROR = _CURVE | {
    "Weight error over the last tenth (dB)": "end_msd_db:.1f",
    "Change in the last fifth (dB)": "msd_change_db:+.1f",
}
_FLOOR_CLAIMS = {claim.scenario: claim for claim in CLAIMS if claim.test != "faster"}
_SHOWN_DB = 2.5  # of the longer run, above the higher of its final levels


class Verdict:
    """What `Results.verdict` returns.

    What it says of the studies is from the stored reference, so that it never waits for them.

    Attributes
    ----------
    claims : list of dict
        The rows of reports/claims.csv.
    """

    def __init__(self, folder: PathLike, outdated: str = "") -> None:
        self._folder, self._outdated = Path(folder), outdated
        self.claims = read_csv(made(self._folder, "reports/claims.csv"))
        self.estimates: dict[Claim, Estimate] = {}  # on which each claim is judged
        self._ends: dict[Claim, Estimate] = {}  # the difference over the last tenth of the plot
        for claim in CLAIMS:
            (row,) = Rows(self.claims).where(claim=claim.name)
            estimate = Estimate.from_cells(row["estimate"], row["low"], row["high"])
            end = Estimate.from_columns(row, "end_difference_db")
            if claim.test != "faster" and "end_difference_db" not in row:
                estimate, end = left_out("not measured"), estimate  # as by the first release
            elif estimate.value is None:
                estimate = estimate.because(row["estimate"])
            self.estimates[claim], self._ends[claim] = estimate, end

    @property
    def text(self) -> Texts:
        """The sentences and tables of the main page in Markdown, by name."""
        return Texts(
            headline=lambda: paragraphs(self._outdated, self.in_brief()),
            table=self._table,
            figures=self._figures,
            figure2_caption=lambda: self._caption("scenario1"),
            figure3_caption=lambda: self._caption("scenario2"),
            longer_run=self._longer_run,
            longer_run_caption=lambda: (
                "The experiment of Figure 3, run from zero weights to its steady state. Each "
                f"point is the mean of {RUNS} trials over a stretch of iterations."
            ),
            kappa=_kappa,
            assumptions=_assumptions,
            tests=lambda: "\n".join(f"- **{k.capitalize()}:** a {v}." for k, v in _TESTS.items()),
            settling=self._settling,
            flatness=lambda: self._curves().table(_FLATNESS),
            early_lag=self._early_lag,
            weight_error=lambda: self._curves().table(_WEIGHT_ERROR),
            parameters=lambda: stated.parameters(*map(self._ensemble, PAPER_SCENARIOS)),
            provenance=lambda: stated.provenance(made(self._folder, "reports/provenance.json")),
        )

    def show_figure(self, number: int, caption: str) -> None:
        """Display Figure 1, 2 or 3 as the workflow saved it, with this caption."""
        from zaqlms.report.display import show_saved  # here, as the words need no IPython

        made(self._folder, f"figures/figure{number}.png")
        show_saved(f"figure{number}", f"**Figure {number}.** {caption}", self._folder)

    def plot_longer_run(self, ax: "Axes", scenario: str = "scenario2") -> None:
        """Draw a scenario's two curves, run on to their steady state, on these axes."""
        from zaqlms.report import style  # here, as the words need no matplotlib

        if scenario not in PAPER_SCENARIOS:
            raise NotebookError(f"scenario = {scenario!r}: choose 'scenario1' or 'scenario2'.")
        middles, levels = self._long_curves(scenario)
        last = self._rows(scenario, "learning_curves")[-1]["iteration"]  # a window's centre
        plotted = last + (self._window(scenario) + 1) / 2
        for index, (name, curve) in enumerate(zip(PAIR, levels, strict=True)):
            look: dict = style.line_style(index) | {"marker": "o", "markersize": 3}
            ax.plot(middles, curve, label=label(name), **look)
        extent = f"Shown in {wording.FIGURES[scenario]}"
        ax.axvspan(0, plotted, color="0.5", alpha=0.13, linewidth=0, label=extent)
        if len(middles):
            ax.set_ylim(levels[:, -1].min() - 0.25, levels[:, -1].max() + _SHOWN_DB)
        if (crossed := self._crossing(scenario)) is not None:
            text = f"QLMS leads from about {rounded(crossed)}"
            level = np.interp(crossed, middles, levels[0])
            ax.plot(crossed, level, label=text, **style.ring_style(ax))
        ax.set_ylabel("Normalised MSE (dB)")
        style.iterations_axis(ax, max(plotted, self._rows(scenario, "steady_state")[-1]["stop"]))
        ax.legend(loc="upper right")

    def plot_kappa(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the stored reference's figure against κ, on your empty figure or a new one."""
        if not (readings := _stored("readings")):
            raise NotebookError(
                "The figure against κ needs reference/reports/readings.csv, which is missing. "
                "Make the target `studies`, and call Results().study('readings').plot()."
            )
        return readings.plot(figure)

    @cached_property
    def changes(self) -> str:
        """How the settings differ from the default ones. reference/ has no ensembles, and none."""
        kept = (n for n in PAPER_SCENARIOS if (self._folder / f"data/{n}/ensemble.npz").exists())
        return stated.changes(*map(self._ensemble, kept))

    def headline(self) -> str:
        """The verdict as one paragraph of plain text, for a terminal."""
        text = self.in_brief().removesuffix(_WHERE_TO_LOOK)
        return re.sub(r"\\(.)|\*\*", r"\1", " ".join(text.split()))

    def in_brief(self) -> str:
        """Markdown: any changed settings, the verdict, and what in the paper could confirm it."""
        failed = {c: each for c, each in self.estimates.items() if c.judge(each) != "holds"}
        count = len(CLAIMS) - len(failed)
        claims = f"the paper's {'four ' if failed else ''}claims {'are' if count > 1 else 'is'}"
        found = f"**{wording.COUNTS[count].capitalize()} of {claims} reproduced"
        proviso = "with these settings" if self.changes else "under our default reading"
        text, lead, advice = f"{found}** {proviso}.", "The", ""
        strong = None if self.changes else _stored("all_four")
        if strong and strong.rows.where(draw=0).count_reproduced() == len(CLAIMS):
            lead, advice = "Under our default reading, the", _WHERE_TO_LOOK
            text = (
                f"{found} {proviso}, and all four with a far stronger input** and smaller taps. "
                "The paper's text gives neither the input's power nor the taps' size, so it does "
                "not say which the authors had."
            )
        for claim, each in failed.items():
            remedy = f": {_REMEDIES[each.reason]}" if each.reason in _REMEDIES else ""
            text += f" {lead} claim {_that(claim)} is {wording.result(claim, each)}{remedy}."
        return paragraphs(self.changes, text, advice)

    def _table(self) -> str:
        lines = []
        for claim, each in self.estimates.items():
            found = estimated(each, wording.FORMS[claim.test]), f"**{wording.result(claim, each)}**"
            end = number(self._ends[claim].value, CHANGE)
            lines.append([wording.statement(claim), _TESTS[claim.test], *found, end])
        header = ["Claim", "Test", "Estimate (95% interval)", "Result", "Last tenth of the plot"]
        return table(header, lines)

    def _figures(self) -> str:
        """Whether the plotted curves, taken as they stand, show what the paper describes."""
        plotted = self.estimates | {claim: self._ends[claim] for claim in _FLOOR_CLAIMS.values()}
        unseen = [claim for claim, each in plotted.items() if claim.judge(each) != "holds"]
        found = (f"{wording.FIGURES[c.scenario]} does not show {_that(c)}." for c in unseen)
        return " ".join(found) or (
            "Figures 1–3 show what the paper's text describes. ZA-QLMS converges faster in both "
            "scenarios, and ends near QLMS in Figure 2 and below it in Figure 3."
        )

    def _caption(self, scenario: str) -> str:
        return (
            f"Learning curves {in_scenario(scenario)}, and their difference. Each point is a mean "
            f"over the trials and a window of {whole(self._window(scenario))} iterations. The 95% "
            "bands can be narrower than the lines."
        )

    def _longer_run(self) -> str:
        """Where Figure 3 ends, and what becomes of its curves after that."""
        claim = _FLOOR_CLAIMS["scenario2"]
        steady, plotted = self.estimates[claim], self._ends[claim].value
        if steady.value is None or plotted is None:
            why = _REMEDIES.get(steady.reason or "", _REMEDIES["diverged"])
            return f"The longer run of Figure 3 shows no steady state: {why}."
        crossed = self._crossing(claim.scenario)
        crossing = f"the curves cross near iteration {rounded(crossed)}, and " if crossed else ""
        at_first, at_last = map(wording.above_or_below, (plotted, steady.value))
        return (
            f"Over the last tenth of Figure 3, ZA-QLMS is {at_first} QLMS. That alone is no "
            "evidence, since we chose where the plot stops. In a run that goes on until both have "
            f"settled, {crossing}ZA-QLMS ends {at_last} QLMS."
        )

    def _long_curves(self, scenario: str) -> tuple[Array, Array]:
        """The middle of each stretch before any divergence, and each filter's levels there."""
        _, *stretches = self._rows(scenario, "steady_state")  # the first's mean is mostly its start
        rows = Rows(stretches).where(diverged=None)
        levels = np.array([rows.column(f"{name}_from_zero_db") for name in PAIR])
        return (rows.column("start") + rows.column("stop")) / 2, levels

    def _crossing(self, scenario: str) -> float | None:
        """None unless QLMS is shown to end lower: curves that run together cross by chance."""
        if self.estimates[_FLOOR_CLAIMS[scenario]].within(low=0) != "holds":
            return None
        middles, (plain, attracted) = self._long_curves(scenario)
        return overtaken_at(middles, attracted - plain)

    def _settling(self) -> str:
        last = (self._rows(name, "steady_state")[-1] for name in PAPER_SCENARIOS)
        rows = Rows(row | {"settled": "diverged"} if row["diverged"] else row for row in last)
        return rows.table(_SETTLING)

    def _curves(self) -> Rows:
        """Each one's row of comparison.csv, with the change in its weight error at the end."""
        rows = Rows()
        for scenario in PAPER_SCENARIOS:
            curves = self._rows(scenario, "learning_curves").by("algorithm")
            for name in PAIR:
                (row,) = self._rows(scenario, "comparison").where(algorithm=name)
                if row.get("end_msd_db") is not None:
                    levels = curves[name].column("msd_db")
                    row["msd_change_db"] = levels[-1] - levels[-len(levels) // 5 - 1]
                rows.append(row)
        return rows

    def _early_lag(self) -> str:
        """For how long ZA-QLMS's curve lies above QLMS's before it first takes the lead."""
        lags = []
        for scenario in PAPER_SCENARIOS:
            curves = self._rows(scenario, "learning_curves")
            plain, attracted = (curves.where(algorithm=name) for name in PAIR)
            gaps = [za["mse_db"] - q["mse_db"] for za, q in zip(attracted, plain, strict=False)]
            if lead := next((index for index, gap in enumerate(gaps) if gap < 0), 0):
                lags.append(
                    f"by up to {max(gaps[:lead]):.2f} dB for the first "
                    f"{rounded(plain[lead]['iteration'])} iterations {in_scenario(scenario)}"
                )
        return f"At first, ZA-QLMS's curve lies above QLMS's: {listed(lags)}." if lags else ""

    def _window(self, scenario: str) -> float:
        """The iterations between the last two points of a learning curve."""
        *_, before, last = self._rows(scenario, "learning_curves")
        return last["iteration"] - before["iteration"]

    def _rows(self, scenario: str, name: str) -> Rows:
        file = made(self._folder, f"data/{scenario}/{name}.csv")
        return Rows(row | {"scenario": scenario} for row in read_csv(file))

    def _ensemble(self, scenario: str) -> Ensemble:
        return Ensemble.load(made(self._folder, f"data/{scenario}/ensemble.npz"))


def _that(claim: Claim) -> str:
    return f"that {wording.STATEMENTS[claim.test]} {in_scenario(claim.scenario)}"


def _stored(name: str) -> Study | None:
    """A study in the reference, unless the project lacks it."""
    folder = project_root() / "reference"
    return Study(folder, name) if (folder / f"reports/{name}.csv").is_file() else None


def _kappa() -> str:
    study = _stored("readings") and _stored("kappa")
    return paragraphs(study.text["finding"], _STORED) if study else ""


def _assumptions() -> str:
    if not (strong := _stored("all_four")):
        return "The studies of our assumptions cannot be cited: `reference/` lacks them."
    return paragraphs(strong.text["finding"], _STORED, strong.text["beside_default"])
