"""Which of the paper's claims are reproduced, read from the result tables under a folder."""

from collections.abc import Iterator
from pathlib import Path

from zaqlms.analysis.claims import CLAIMS, SIMILAR_DB, Claim
from zaqlms.analysis.estimate import Estimate, Outcome
from zaqlms.experiment.settings import PAIR, PAPER_SCENARIOS, PROPOSED
from zaqlms.report.formatting.text import (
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
from zaqlms.report.studies.rows import having
from zaqlms.report.studies.wording import (
    COUNTS,
    OUTCOMES,
    STATEMENTS,
    above_or_below,
    in_scenario,
    statement,
)
from zaqlms.storage import PathLike, Row, read_csv

_TESTS = {
    "faster": "speed-up above 1",
    "similar": f"difference within ±{SIMILAR_DB} dB",
    "lower": "difference below 0 dB",
}
# For each word that claims.csv may have in place of a steady-state difference.
_UNMEASURED = {
    "diverged": "There is no steady state to compare, because a filter diverges.",
    "not settled": "The filters have not settled: raise settling_limit.",
    "not measured": "The steady state was not measured: run the workflow again.",
}
_FIGURES = {"scenario1": "Figure 2", "scenario2": "Figure 3"}
_STEADY_STATE_CLAIMS = [claim for claim in CLAIMS if claim.test != "faster"]


class Verdict:
    """The main run's results in words. Methods return Markdown unless they say otherwise.

    A curve is *flat* if it has stopped drifting, which comparison.csv calls `settled`. A filter
    has *settled* only when two copies of it have met, which is what steady_state.csv records.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self.claims = {row["claim"]: row for row in read_csv(self.folder / "reports/claims.csv")}
        self.comparisons = {name: self._table(name, "comparison") for name in PAPER_SCENARIOS}
        for claim in _STEADY_STATE_CLAIMS:
            # The first release's table has only the difference over the last tenth of the plot.
            if "end_difference_db" not in self.claims[claim.name]:
                self.claims[claim.name] |= self.estimate(claim).columns("end_difference_db")
                self.claims[claim.name] |= {"estimate": "not measured", "low": None, "high": None}

    def estimate(self, claim: Claim) -> Estimate:
        """The speed-up, or ZA-QLMS's steady-state MSE minus that of QLMS."""
        row = self.claims[claim.name]
        return Estimate.from_cells(row["estimate"], row["low"], row["high"])

    def at_end(self, claim: Claim) -> Estimate:
        """ZA-QLMS's MSE minus that of QLMS, over the last tenth of the plot."""
        return Estimate.from_columns(self.claims[claim.name], "end_difference_db")

    def outcome(self, claim: Claim) -> Outcome:
        """Judge a claim by its interval."""
        return claim.judge(self.estimate(claim))

    def headline(self) -> str:
        """A few sentences of plain text, for a terminal."""
        return " ".join([f"{self._count()}.", *self._exceptions(), *self._misleading_figures()])

    def sentences(self) -> str:
        """The verdict in a few paragraphs."""
        results = [
            f"{self._speed(claim.scenario)} {self._steady_state(claim)}"
            for claim in _STEADY_STATE_CLAIMS
        ]
        paragraphs = [
            " ".join([f"**{self._count()}.**", *self._exceptions()]),
            " ".join(results),
            *self._misleading_figures(with_last_point=True),
            self.weight_error(),
        ]
        return "\n\n".join(filter(None, paragraphs))

    def in_plain_words(self) -> str:
        """One sentence, and a table of the claims that has no intervals or terms of our own."""

        def line(claim: Claim) -> list[str]:
            value = self.estimate(claim).value
            if value is None:
                found = self.claims[claim.name]["estimate"]
            elif claim.test == "faster":
                found = f"it needs {_fewer_iterations(value)} than QLMS"
            else:
                found = f"ZA-QLMS's steady-state MSE is {above_or_below(value)} that of QLMS"
            return [statement(claim), found, f"**{self._result(claim)}**"]

        claims = table(["The paper's claim", "What we found", "Result"], map(line, CLAIMS))
        return f"**{self._count()}** under our assumptions about what it leaves out.\n\n{claims}"

    def table(self) -> str:
        """Each claim with its test and its interval, and how to read them."""

        def line(claim: Claim) -> list[str]:
            measured = estimated(self.estimate(claim), RATIO if claim.test == "faster" else CHANGE)
            return [
                statement(claim),
                _TESTS[claim.test],
                self.claims[claim.name]["estimate"] if measured == "–" else measured,
                f"**{self._result(claim)}**",
                number(self.at_end(claim).value, CHANGE),
            ]

        header = ["Claim", "Test", "Estimate (95% interval)", "Result", "Last tenth of the plot"]
        return (
            f"{table(header, map(line, CLAIMS))}\n\nThe *speed-up* is the ratio of the iterations "
            "that QLMS and ZA-QLMS need to converge. The *difference* is ZA-QLMS's steady-state "
            "MSE minus that of QLMS, in dB. The last column gives the difference between the "
            "plotted curves instead, and decides nothing."
        )

    def weight_error(self) -> str:
        """How well each filter identifies the system, of which the paper says nothing."""
        found: list[str] = []
        for scenario in PAPER_SCENARIOS:
            difference = self._row(scenario, PROPOSED).get("msd_difference_db")
            if difference is None:
                continue
            subject = "it" if found else "ZA-QLMS's weight error"
            remark = ", where the curves are not yet flat," if self._drifts(scenario) else ","
            found.append(
                f"{in_scenario(scenario).capitalize()}{remark} {subject} is "
                f"{above_or_below(difference, '.1f')} that of QLMS."
            )
        if not found:
            return ""
        opening = (
            "For system identification the error in the weights matters too, though the "
            "paper's text does not mention it. We average it over the last tenth of each plot."
        )
        return " ".join([opening, *found])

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
            row = self._table(scenario, "steady_state")[-1]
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

    def _table(self, scenario: str, name: str) -> list[Row]:
        return read_csv(self.folder / "data" / scenario / f"{name}.csv")

    def _row(self, scenario: str, algorithm: str) -> Row:
        return having(self.comparisons[scenario], algorithm=algorithm)[0]

    def _gaps(self, scenario: str) -> dict[float, float]:
        """ZA-QLMS's plotted curve minus that of QLMS, by iteration. Empty if one diverged."""
        rows = self._table(scenario, "learning_curves")
        plain, attracted = (having(rows, algorithm=name) for name in PAIR)
        pairs = zip(attracted, plain, strict=False)
        return {ours["iteration"]: ours["mse_db"] - theirs["mse_db"] for ours, theirs in pairs}

    def _drifts(self, scenario: str) -> bool:
        return any(self._row(scenario, name)["settled"] == "no" for name in PAIR)

    def _result(self, claim: Claim) -> str:
        outcome = self.outcome(claim)
        return OUTCOMES[outcome] + (" under our assumptions" if outcome == "fails" else "")

    def _count(self) -> str:
        count = sum(self.outcome(claim) == "holds" for claim in CLAIMS)
        verb = "are" if count > 1 else "is"
        return f"{COUNTS[count].capitalize()} of the paper's four claims {verb} reproduced"

    def _exceptions(self) -> Iterator[str]:
        for outcome in ("fails", "undecided"):
            claims = [claim for claim in CLAIMS if self.outcome(claim) == outcome]
            clauses = [f"that {STATEMENTS[c.test]} {in_scenario(c.scenario)}" for c in claims]
            if len(claims) == 1:
                yield f"The claim {clauses[0]} is {self._result(claims[0])}."
            elif claims:
                yield f"The claims {listed(clauses)} are {self._result(claims[0])}."

    def _speed(self, scenario: str) -> str:
        return f"{in_scenario(scenario).capitalize()}, {self._speed_clause(scenario)}."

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

    def _misleading_figures(self, *, with_last_point: bool = False) -> Iterator[str]:
        """Of each plot that alone would pass a claim which the steady state does not."""
        for claim in _STEADY_STATE_CLAIMS:
            plotted = self.at_end(claim)
            passes_early = claim.judge(plotted) == "holds" and self.outcome(claim) != "holds"
            if plotted.value is None or not passes_early or not self._drifts(claim.scenario):
                continue
            last_point = ""
            if with_last_point:
                *_, last_gap = self._gaps(claim.scenario).values()
                last_point = f", and {above_or_below(last_gap)} at the last point"
            yield (
                f"Our {_FIGURES[claim.scenario]} does show what the paper describes: ZA-QLMS is "
                f"{above_or_below(plotted.value)} QLMS on average over the last tenth of the plot"
                f"{last_point}. But the plot stops before the curves are flat."
            )


def _fewer_iterations(speed_up: float) -> str:
    if speed_up == 1:
        return "no fewer iterations"
    return f"{abs(1 / speed_up - 1):.1%} {'fewer' if speed_up > 1 else 'more'} iterations"
