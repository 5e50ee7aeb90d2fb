"""Which of the paper's claims are reproduced, read from the result tables under a folder."""

import re
from collections.abc import Iterator
from functools import cached_property

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate, Outcome
from zaqlms.analysis.statistics import MARGIN_DB
from zaqlms.experiment.settings import PAIR, PAPER_SCENARIOS, PROPOSED
from zaqlms.paper.claims import CLAIMS, Claim
from zaqlms.paper.pages.changes import changes
from zaqlms.paper.pages.main_run import MainRun
from zaqlms.paper.pages.rows import having
from zaqlms.paper.pages.wording import (
    COUNTS,
    FIGURES,
    MARGINS,
    OUTCOMES,
    STATEMENTS,
    TESTS,
    above_or_below,
    effect_size,
    in_scenario,
    result,
    statement,
)
from zaqlms.report.formatting import (
    CHANGE,
    LEVEL,
    RATIO,
    estimated,
    listed,
    named,
    number,
    table,
    whole,
)
from zaqlms.storage import PathLike, Row, read_csv

_SPEED_UP = (
    f"The *speed-up* is the number of iterations that QLMS needs to come within {MARGIN_DB:g} dB "
    "of the noise floor and stay there, divided by the number that ZA-QLMS needs."
)
# For each word that claims.csv may have in place of a steady-state difference.
_UNMEASURED = {
    "diverged": "There is no steady state to compare, because a filter diverges.",
    "not settled": "The filters have not settled: raise settling_limit.",
    "not measured": "The steady state was not measured: run the workflow again.",
}
_STILL_MOVING_DB = 0.5  # of a weight error, over the last fifth of a plot
_STEADY_STATE_CLAIMS = [claim for claim in CLAIMS if claim.test != "faster"]


class Verdict(MainRun):
    """The main run's results in words. Methods return Markdown unless they say otherwise.

    A curve is *flat* if it has stopped drifting, which comparison.csv calls `settled`. A filter
    has *settled* only when two copies of it have met, which is what steady_state.csv records.
    """

    def __init__(self, folder: PathLike) -> None:
        super().__init__(folder)
        self.comparisons = {name: self.rows(name, "comparison") for name in PAPER_SCENARIOS}

    def outcome(self, claim: Claim) -> Outcome:
        """Judge a claim by its interval."""
        return claim.judge(self.estimate(claim))

    def plotted_outcome(self, claim: Claim) -> Outcome:
        """The outcome if the end of the plot were taken for the steady state."""
        return claim.judge(self.estimate(claim) if claim.test == "faster" else self.at_end(claim))

    def rows(self, scenario: str, name: str) -> list[Row]:
        """One of a scenario's tables, such as `steady_state`."""
        return read_csv(self.folder / "data" / scenario / f"{name}.csv")

    @cached_property
    def changes(self) -> str:
        """How the settings differ from the default ones. reference/ has no ensembles, and none."""
        files = (self.folder / "data" / name / "ensemble.npz" for name in PAPER_SCENARIOS)
        return changes(*(Ensemble.load(file) for file in files if file.exists()))

    def headline(self) -> str:
        """`in_brief` as one paragraph of plain text, for a terminal."""
        return re.sub(r"\\(.)|\*\*", r"\1", " ".join(self.in_brief().split()))

    def in_brief(self) -> str:
        """Any changed settings, and then the verdict in a few sentences."""
        return "\n\n".join(filter(None, [self.changes, self._found()]))

    def sentences(self) -> str:
        """The verdict in a few paragraphs."""
        results = [
            f"{in_scenario(claim.scenario).capitalize()}, {self._speed_clause(claim.scenario)}. "
            f"{self._steady_state(claim)}"
            for claim in _STEADY_STATE_CLAIMS
        ]
        return "\n\n".join(filter(None, [self._found(), " ".join(results), self.weight_error()]))

    def figures(self) -> str:
        """Whether the plotted curves, taken as they stand, show what the paper describes."""
        unseen = [claim for claim in CLAIMS if self.plotted_outcome(claim) != "holds"]
        if unseen:
            return " ".join(
                f"{figure} does not show {listed(claims, 'or')}."
                for scenario, figure in FIGURES.items()
                if (claims := [_that(claim) for claim in unseen if claim.scenario == scenario])
            )
        return (
            "Figures 1–3 show what the paper's text describes. ZA-QLMS converges faster in both "
            "scenarios, and ends near QLMS in Figure 2 and below it in Figure 3."
        )

    def caption(self, scenario: str) -> str:
        """For Figure 2 or 3."""
        return (
            f"Learning curves {in_scenario(scenario)}, and their difference. Each point is a mean "
            f"over the trials and a window of {whole(self.window(scenario))} iterations. The 95% "
            "bands can be narrower than the lines."
        )

    def window(self, scenario: str) -> float:
        """The iterations between the last two points of a learning curve."""
        *_, before, last = self.rows(scenario, "learning_curves")
        return last["iteration"] - before["iteration"]

    def in_plain_words(self) -> str:
        """One sentence, and a table of the claims and their tests that has no intervals."""

        def found(claim: Claim) -> str:
            value, plotted = self.estimate(claim).value, self.at_end(claim).value
            if value is None:
                return self.claims[claim.name]["estimate"]
            if claim.test == "faster":
                return f"{number(value, RATIO)} ({_fewer_iterations(value)})"
            if plotted is None or not self._misleads(claim):
                return above_or_below(value)
            ending = f"{above_or_below(plotted)} over the last tenth of {FIGURES[claim.scenario]}"
            return f"{above_or_below(value)}, though {ending}"

        lines = ([statement(c), TESTS[c.test], found(c), self._result(c)] for c in CLAIMS)
        claims = table(["The paper's claim", "Our test of ZA-QLMS", "Measured", "Result"], lines)
        return f"**{self._count()}** {self._proviso()}.\n\n{claims}\n\n{_SPEED_UP}"

    def table(self) -> str:
        """Each claim with its test and its interval, and how to read them."""

        def line(claim: Claim) -> list[str]:
            measured = estimated(self.estimate(claim), RATIO if claim.test == "faster" else CHANGE)
            return [
                statement(claim),
                TESTS[claim.test],
                self.claims[claim.name]["estimate"] if measured == "–" else measured,
                self._result(claim),
                number(self.at_end(claim).value, CHANGE),
            ]

        header = ["Claim", "Test", "Estimate (95% interval)", "Result", "Last tenth of the plot"]
        return (
            f"{table(header, map(line, CLAIMS))}\n\nEach estimate is a speed-up, or ZA-QLMS's "
            "steady-state MSE minus that of QLMS in dB. The last column gives that difference "
            "between the plotted curves instead, and decides nothing."
        )

    @staticmethod
    def tests() -> str:
        """How each claim is tested, and when the tests were chosen."""
        lines = (f"- **{name.capitalize()}:** a {test}." for name, test in TESTS.items())
        return "\n\n".join(
            [
                "The paper's claims are in words, so the tests of ZA-QLMS are ours.",
                "\n".join(lines),
                f"{_SPEED_UP} A claim is *reproduced* if its whole 95% interval passes the test, "
                "*not reproduced* if none of it does, and otherwise *undecided*.",
                f"The margins of {listed(MARGINS.values())} are lenient: so small an effect would "
                "not show on a printed plot. They were not fixed in advance: we chose them, the "
                "tests' other limits and the length of the plots after seeing results.",
            ]
        )

    def weight_error(self) -> str:
        """How well each filter identifies the system, of which the paper's text says nothing."""
        found = []
        for scenario in PAPER_SCENARIOS:
            difference = self._row(scenario, PROPOSED).get("msd_difference_db")
            if difference is None:
                continue
            side = above_or_below(difference, ".1f")
            found.append(f"{in_scenario(scenario).capitalize()}, ZA-QLMS's is {side} that of QLMS")
            found[-1] += f"{self._weights_still_moving(scenario)}."
        opening = (
            "The paper's text does not mention the error in the weights. We average it over the "
            "last tenth of each plot."
        )
        return " ".join([opening, *found]) if found else ""

    def curves(self) -> str:
        """Where each plotted curve ends, and what the theory predicts for it."""

        def line(scenario: str, name: str) -> list[str]:
            row = self._row(scenario, name)
            keys = ("end_db", "drift_db", "settled", "predicted_floor_db", "theory_gap_db")
            return [f"{named(scenario)}, {named(name)}", *(number(row[key], LEVEL) for key in keys)]

        header = ["Curve", "MSE over the last tenth (dB)", "Drift (dB)", "Flat"]
        header += ["Predicted steady-state MSE (dB)", "Largest gap from theory (dB)"]
        return table(header, (line(each, name) for each in PAPER_SCENARIOS for name in PAIR))

    def settling(self) -> str:
        """The stretch of iterations over which each steady state is measured."""

        def line(scenario: str) -> list[str]:
            row = self.rows(scenario, "steady_state")[-1]
            settled = "yes" if row["settled"] else "no"
            return [
                named(scenario),
                f"{whole(row['start'])} to {whole(row['stop'])}",
                *(number(row.get(f"{name}_from_system_db"), LEVEL) for name in PAIR),
                number(row.get("gap_db"), ".4f"),
                "diverged" if row["diverged"] else settled,
            ]

        header = ["Scenario", "Iterations", "MSE of QLMS (dB)", "MSE of ZA-QLMS (dB)"]
        header += ["Gap between the copies (dB)", "Settled"]
        return table(header, map(line, PAPER_SCENARIOS))

    def early_lag(self) -> str:
        """For how long ZA-QLMS's curve lies above QLMS's before it first takes the lead."""
        lags = []
        for scenario in PAPER_SCENARIOS:
            gaps = self._gaps(scenario)
            first_lead = next((iteration for iteration, gap in gaps.items() if gap < 0), 0)
            if behind := [gap for iteration, gap in gaps.items() if iteration < first_lead]:
                until = whole(float(f"{first_lead:.2g}"))
                lags.append(
                    f"by up to {max(behind):.2f} dB for the first {until} iterations "
                    f"{in_scenario(scenario)}"
                )
        if not lags:
            return ""
        return f"At first, ZA-QLMS's curve lies above that of QLMS: {', and '.join(lags)}."

    def _row(self, scenario: str, algorithm: str) -> Row:
        return having(self.comparisons[scenario], algorithm=algorithm)[0]

    def _gaps(self, scenario: str) -> dict[float, float]:
        """ZA-QLMS's plotted curve minus that of QLMS, by iteration. Empty if one diverged."""
        rows = self.rows(scenario, "learning_curves")
        plain, attracted = (having(rows, algorithm=name) for name in PAIR)
        pairs = zip(attracted, plain, strict=False)
        return {ours["iteration"]: ours["mse_db"] - theirs["mse_db"] for ours, theirs in pairs}

    def _weights_still_moving(self, scenario: str) -> str:
        for name in PAIR:
            curve = having(self.rows(scenario, "learning_curves"), algorithm=name)
            early, last = curve[-len(curve) // 5 - 1], curve[-1]
            if (fall := early["msd_db"] - last["msd_db"]) > _STILL_MOVING_DB:
                return (
                    f", but that depends on where the plot stops: {named(name)}'s still falls by "
                    f"{fall:.1f} dB in the last {whole(last['iteration'] - early['iteration'])} "
                    "iterations"
                )
        return ""

    def _result(self, claim: Claim) -> str:
        return f"**{result(claim, self.estimate(claim))}**"

    def _count(self) -> str:
        count = sum(self.outcome(claim) == "holds" for claim in CLAIMS)
        verb = "are" if count > 1 else "is"
        return f"{COUNTS[count].capitalize()} of the paper's four claims {verb} reproduced"

    def _found(self) -> str:
        return " ".join([f"**{self._count()}.**", *self._exceptions(), *self._misleading_figures()])

    def _proviso(self) -> str:
        return "with these settings" if self.changes else "under our assumptions"

    def _exceptions(self) -> Iterator[str]:
        words: dict[Outcome, str] = {"fails": f" {self._proviso()}", "undecided": ""}
        for outcome, proviso in words.items():
            if claims := [_that(claim) for claim in CLAIMS if self.outcome(claim) == outcome]:
                noun, verb = ("claim", "is") if len(claims) == 1 else ("claims", "are")
                yield f"The {noun} {listed(claims)} {verb} {OUTCOMES[outcome]}{proviso}."
        for scenario in PAPER_SCENARIOS:
            if all(self._row(scenario, name)["iterations"] == "not reached" for name in PAIR):
                yield f"{in_scenario(scenario).capitalize()}, neither converges: raise iterations."
        for claim in CLAIMS:
            estimate = self.estimate(claim)
            if estimate.value is not None and claim.is_too_small(estimate):
                yield (
                    f"{in_scenario(claim.scenario).capitalize()}, ZA-QLMS is {claim.test}, but by "
                    f"only {effect_size(claim, estimate.value)}, which is under our margin of "
                    f"{MARGINS[claim.test]}."
                )

    def _speed_clause(self, scenario: str) -> str:
        diverged = [named(n) for n in PAIR if self._row(scenario, n)["iterations"] == "diverged"]
        if diverged:
            return f"{listed(diverged)} diverged"
        row = self._row(scenario, PROPOSED)
        speed_up = Estimate.from_columns(row, "speed_up")
        outcome = speed_up.within(low=1)
        if row["iterations"] == "not reached":
            return "ZA-QLMS does not converge within the run"
        if outcome == "undecided":
            return "this run cannot tell whether ZA-QLMS converges faster than QLMS"
        if speed_up.value is None:
            return f"ZA-QLMS converges {'faster' if outcome == 'holds' else 'no faster'} than QLMS"
        return f"ZA-QLMS converges in {_fewer_iterations(speed_up.value)} than QLMS"

    def _steady_state(self, claim: Claim) -> str:
        difference = self.estimate(claim)
        if difference.value is None:
            return _UNMEASURED[self.claims[claim.name]["estimate"]]
        doubt = ", which may be chance" if difference.within(high=0) == "undecided" else ""
        side = above_or_below(difference.value)
        return f"The steady-state MSE of ZA-QLMS is {side} that of QLMS{doubt}."

    def _misleads(self, claim: Claim) -> bool:
        """Whether the plot alone would pass a claim which the steady state does not."""
        return self.plotted_outcome(claim) == "holds" != self.outcome(claim)

    def _misleading_figures(self) -> Iterator[str]:
        for claim in _STEADY_STATE_CLAIMS:
            drifts = any(self._row(claim.scenario, name)["settled"] == "no" for name in PAIR)
            if self._misleads(claim) and drifts:
                yield (
                    f"Our {FIGURES[claim.scenario]} does show what the paper describes, but it "
                    "stops before the curves are flat."
                )


def _that(claim: Claim) -> str:
    return f"that {STATEMENTS[claim.test]} {in_scenario(claim.scenario)}"


def _fewer_iterations(speed_up: float) -> str:
    if speed_up == 1:
        return "no fewer iterations"
    return f"{abs(1 / speed_up - 1):.1%} {'fewer' if speed_up > 1 else 'more'} iterations"
