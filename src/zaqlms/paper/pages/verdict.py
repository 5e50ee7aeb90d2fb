"""Which of the paper's claims are reproduced, in words, from the tables in a folder of results."""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.analysis.statistics import MARGIN_DB
from zaqlms.experiment.settings import PAIR, PAPER_SCENARIOS
from zaqlms.paper.claims import ALIKE, CLAIMS, LOWER_DB, SIMILAR_DB, Claim, overtaken_at
from zaqlms.paper.pages import Study
from zaqlms.paper.pages.stated import changes, provenance, side_by_side
from zaqlms.paper.pages.wording import (
    COUNTS,
    FIGURES,
    FORMS,
    MARGINS,
    above_or_below,
    claims_reproduced,
    column,
    having,
    in_scenario,
    made,
    main_claims,
    main_estimate,
    paragraphs,
    result,
    rounded,
    statement,
    that,
)
from zaqlms.paper.settling import RUNS
from zaqlms.project import project_root
from zaqlms.quaternion import Array
from zaqlms.report.folders import NotebookError
from zaqlms.report.formatting import (
    CHANGE,
    LEVEL,
    Texts,
    estimated,
    label,
    listed,
    named,
    number,
    table,
    whole,
)
from zaqlms.storage import PathLike, Row, read_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TESTS = {
    "faster": f"speed-up above {1 + ALIKE}",
    "similar": f"steady-state MSE within {SIMILAR_DB} dB of QLMS's",
    "lower": f"steady-state MSE over {LOWER_DB} dB below QLMS's",
}
_HOW_TESTED = paragraphs(
    "The paper's claims are in words, so the tests of ZA-QLMS are ours.",
    "\n".join(f"- **{name.capitalize()}:** a {test}." for name, test in _TESTS.items()),
    f"The *speed-up* is the number of iterations that QLMS needs to come within {MARGIN_DB:g} dB "
    "of the noise floor and stay there, divided by the number that ZA-QLMS needs. A claim is "
    "*reproduced* if its whole 95% interval passes the test, *not reproduced* if none of it does, "
    "and otherwise *undecided*.",
    f"The margins of {listed(MARGINS.values())} are lenient: so small an effect would not show on "
    "a printed plot. They were not fixed in advance: we chose them, the tests' other limits and "
    "the length of the plots after seeing results.",
)
_WHERE_TO_LOOK = (
    "If you have the paper, look at the length of the horizontal axis in its Figures 2 and 3. A "
    "few thousand iterations mean a strong input, and a few hundred thousand one like our default."
)
_LONGER_RUN = (
    "The experiment of Figure 3, run from zero weights to its steady state. Each point is the mean "
    f"of {RUNS} trials over a stretch of iterations, relative to the power of the noiseless output."
)
_STORED = (
    "These results are from the stored reference, with the default settings, not from this run."
)
_REMEDIES = {  # for a word that claims.csv has in place of an estimate
    "not reached": "a curve does not converge, so raise iterations",
    "not settled": "the filters have not settled, so raise settling_limit",
    "not measured": "the steady state was not measured, so run the workflow again",
    "diverged": "a filter diverges",
    "too noisy": "the curves are too noisy, so raise runs",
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
        self._claims = main_claims(self._folder)
        self._estimates = {claim: main_estimate(row) for claim, row in self._claims.items()}
        self.claims = read_csv(self._folder / "reports/claims.csv")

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
            longer_run_caption=lambda: _LONGER_RUN,
            kappa=_kappa,
            assumptions=_assumptions,
            tests=lambda: _HOW_TESTED,
            settling=self._settling,
            flatness=self._flatness,
            early_lag=self._early_lag,
            weight_error=self._weight_error,
            parameters=lambda: side_by_side(*map(self._ensemble, PAPER_SCENARIOS)),
            provenance=lambda: provenance(made(self._folder, "reports/provenance.json")),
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
        (middles, levels), plotted = self._long_curves(scenario), self._plot_length(scenario)
        for index, (name, curve) in enumerate(zip(PAIR, levels, strict=True)):
            look: dict = style.line_style(index) | {"marker": "o", "markersize": 3}
            ax.plot(middles, curve, label=label(name), **look)
        extent = f"Shown in {FIGURES[scenario]}"
        ax.axvspan(0, plotted, color="0.5", alpha=0.13, linewidth=0, label=extent)
        if len(middles):
            ax.set_ylim(levels[:, -1].min() - 0.25, levels[:, -1].max() + _SHOWN_DB)
        if (crossed := self._crossing(scenario)) is not None:
            text = f"QLMS leads from about {rounded(crossed)}"
            ax.plot(
                crossed, np.interp(crossed, middles, levels[0]), label=text, **style.ring_style(ax)
            )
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
        return changes(*map(self._ensemble, kept))

    def headline(self) -> str:
        """The verdict as one paragraph of plain text, for a terminal."""
        text = paragraphs(self.changes, self._count(), *self._exceptions())
        return re.sub(r"\\(.)|\*\*", r"\1", " ".join(text.split()))

    def in_brief(self) -> str:
        """Markdown: any changed settings, the verdict, and what in the paper could confirm it."""
        advice = _WHERE_TO_LOOK if self._stronger_input_gives_all() else ""
        return paragraphs(self.changes, " ".join([self._count(), *self._exceptions()]), advice)

    def _count(self) -> str:
        count = sum(claim.judge(each) == "holds" for claim, each in self._estimates.items())
        claims = "the paper's claims" if count == len(CLAIMS) else "the paper's four claims"
        found = f"{COUNTS[count].capitalize()} of {claims} {'are' if count > 1 else 'is'}"
        if not self._stronger_input_gives_all():
            return f"**{found} reproduced** {self._proviso()}."
        return (
            f"**{found} reproduced {self._proviso()}, and all four with a far stronger input** "
            "and smaller taps. The paper's text gives neither the input's power nor the taps' "
            "size, so it does not say which the authors had."
        )

    def _stronger_input_gives_all(self) -> bool:
        study = None if self.changes else _stored("all_four")
        return bool(study and claims_reproduced(having(study.rows, draw=0)) == len(CLAIMS))

    def _proviso(self) -> str:
        return "with these settings" if self.changes else "under our default reading"

    def _exceptions(self) -> Iterator[str]:
        """A sentence for each claim that is not reproduced."""
        for claim, estimate in self._estimates.items():
            if claim.judge(estimate) != "holds":
                remedy = _REMEDIES.get(self._claims[claim]["estimate"])
                yield (
                    f"{self._proviso().capitalize()}, the claim {that(claim)} is "
                    f"{result(claim, estimate)}{f': {remedy}' if remedy else ''}."
                )

    def _at_end(self, claim: Claim) -> Estimate:
        """ZA-QLMS's MSE minus that of QLMS, over the last tenth of the plot."""
        return Estimate.from_columns(self._claims[claim], "end_difference_db")

    def _table(self) -> str:
        def line(claim: Claim) -> list[str]:
            measured = estimated(self._estimates[claim], FORMS[claim.test])
            return [
                statement(claim),
                _TESTS[claim.test],
                self._claims[claim]["estimate"] if measured == "–" else measured,
                f"**{result(claim, self._estimates[claim])}**",
                number(self._at_end(claim).value, CHANGE),
            ]

        header = ["Claim", "Test", "Estimate (95% interval)", "Result", "Last tenth of the plot"]
        return paragraphs(
            table(header, map(line, CLAIMS)),
            "Each estimate is a speed-up, or ZA-QLMS's steady-state MSE minus that of QLMS in dB. "
            "The last column gives that difference between the plotted curves instead, and "
            "decides nothing.",
        )

    def _figures(self) -> str:
        """Whether the plotted curves, taken as they stand, show what the paper describes."""
        plotted = self._estimates | {claim: self._at_end(claim) for claim in _FLOOR_CLAIMS.values()}
        unseen = [claim for claim, each in plotted.items() if claim.judge(each) != "holds"]
        return " ".join(f"{FIGURES[c.scenario]} does not show {that(c)}." for c in unseen) or (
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
        steady, plotted = self._estimates[claim].value, self._at_end(claim).value
        if steady is None or plotted is None:
            why = _REMEDIES.get(self._claims[claim]["estimate"], _REMEDIES["diverged"])
            return f"The longer run of Figure 3 shows no steady state: {why}."
        crossed = self._crossing(claim.scenario)
        crossing = f"the curves cross near iteration {rounded(crossed)}, and " if crossed else ""
        return (
            f"Over the last tenth of Figure 3, ZA-QLMS is {above_or_below(plotted)} QLMS. That "
            "alone is no evidence, since we chose where the plot stops. In a run that goes on "
            f"until both have settled, {crossing}ZA-QLMS ends {above_or_below(steady)} QLMS."
        )

    def _long_curves(self, scenario: str) -> tuple[Array, Array]:
        """The middle of each stretch before any divergence, and each filter's levels there."""
        _, *stretches = self._rows(scenario, "steady_state")  # the first's mean is mostly its start
        rows = [row for row in stretches if not row["diverged"]]
        levels = np.array([column(rows, f"{name}_from_zero_db") for name in PAIR])
        return (column(rows, "start") + column(rows, "stop")) / 2, levels

    def _crossing(self, scenario: str) -> float | None:
        """None unless QLMS is shown to end lower: curves that run together cross by chance."""
        if self._estimates[_FLOOR_CLAIMS[scenario]].within(low=0) != "holds":
            return None
        middles, (plain, attracted) = self._long_curves(scenario)
        return overtaken_at(middles, attracted - plain)

    def _settling(self) -> str:
        def line(scenario: str) -> list[str]:
            row = self._rows(scenario, "steady_state")[-1]
            return [
                named(scenario),
                f"{whole(row['start'])} to {whole(row['stop'])}",
                *(number(row.get(f"{name}_from_system_db"), LEVEL) for name in PAIR),
                number(row.get("gap_db"), ".4f"),
                "diverged" if row["diverged"] else "yes" if row["settled"] else "no",
            ]

        header = ["Scenario", "Iterations", "MSE of QLMS (dB)", "MSE of ZA-QLMS (dB)"]
        header += ["Gap between the copies (dB)", "Settled"]
        return table(header, map(line, PAPER_SCENARIOS))

    def _flatness(self) -> str:
        def line(scenario: str, name: str) -> list[str]:
            row = self._rows(scenario, "comparison", algorithm=name)[0]
            keys = ("end_db", "drift_db", "settled", "predicted_floor_db", "theory_gap_db")
            cells = (number(row.get(key), LEVEL) for key in keys)
            return [f"{named(scenario)}, {named(name)}", *cells]

        header = ["Curve", "MSE over the last tenth (dB)", "Drift (dB)", "Flat"]
        header += ["Predicted steady-state MSE (dB)", "Largest gap from theory (dB)"]
        return table(header, (line(each, name) for each in PAPER_SCENARIOS for name in PAIR))

    def _early_lag(self) -> str:
        """For how long ZA-QLMS's curve lies above QLMS's before it first takes the lead."""
        lags = []
        for scenario in PAPER_SCENARIOS:
            plain, attracted = (self._rows(scenario, "learning_curves", algorithm=n) for n in PAIR)
            gaps = [za["mse_db"] - q["mse_db"] for za, q in zip(attracted, plain, strict=False)]
            if lead := next((index for index, gap in enumerate(gaps) if gap < 0), 0):
                lags.append(
                    f"by up to {max(gaps[:lead]):.2f} dB for the first "
                    f"{rounded(plain[lead]['iteration'])} iterations {in_scenario(scenario)}"
                )
        return f"At first, ZA-QLMS's curve lies above QLMS's: {listed(lags)}." if lags else ""

    def _weight_error(self) -> str:
        def line(scenario: str, name: str) -> list[str]:
            curve = self._rows(scenario, "learning_curves", algorithm=name)
            levels = column(curve[-len(curve) // 5 - 1 :], "msd_db")
            end = self._rows(scenario, "comparison", algorithm=name)[0].get("end_msd_db")
            change = float(levels[-1] - levels[0]) if end is not None else None
            return [f"{named(scenario)}, {named(name)}", number(end, ".1f"), number(change, "+.1f")]

        header = ["Curve", "Weight error over the last tenth (dB)", "Change in the last fifth (dB)"]
        return paragraphs(
            "The paper's text does not mention the error in the weights. Where it is still "
            "changing, its level depends on where the plot stops.",
            table(header, (line(each, name) for each in PAPER_SCENARIOS for name in PAIR)),
        )

    def _window(self, scenario: str) -> float:
        """The iterations between the last two points of a learning curve."""
        *_, before, last = self._rows(scenario, "learning_curves")
        return last["iteration"] - before["iteration"]

    def _plot_length(self, scenario: str) -> float:
        last = self._rows(scenario, "learning_curves")[-1]["iteration"]  # a window's centre
        return last + (self._window(scenario) + 1) / 2

    def _rows(self, scenario: str, name: str, **cells: object) -> list[Row]:
        return having(read_csv(made(self._folder, f"data/{scenario}/{name}.csv")), **cells)

    def _ensemble(self, scenario: str) -> Ensemble:
        return Ensemble.load(made(self._folder, f"data/{scenario}/ensemble.npz"))


def _stored(name: str) -> Study | None:
    """A study in the reference, unless the project lacks it."""
    folder = project_root() / "reference"
    return Study(folder, name) if (folder / f"reports/{name}.csv").is_file() else None


def _kappa() -> str:
    study = _stored("readings") and _stored("kappa")
    return paragraphs(study.text["finding"], _STORED) if study else ""


def _assumptions() -> str:
    remake = "The target `studies` repeats them all, and writes `reports/studies.html`."
    strong = _stored("all_four")
    if not strong:
        return f"The studies of our assumptions cannot be cited: `reference/` lacks them. {remake}"
    return paragraphs(strong.text["finding"], strong.text["beside_default"], f"{_STORED} {remake}")
