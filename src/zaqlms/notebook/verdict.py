"""The verdict on the paper, with all that the main page shows."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.settings import PAPER_SCENARIOS
from zaqlms.paper.pages import further, longer_run
from zaqlms.paper.pages.readings_plot import against_kappa
from zaqlms.paper.pages.verdict import Verdict as Wording
from zaqlms.pipeline.by_hand.source import outdated_warning
from zaqlms.report import parameters
from zaqlms.report.display import show_saved
from zaqlms.report.folders import NotebookError, find_results
from zaqlms.report.formatting import Texts
from zaqlms.storage import read_csv


class Verdict:
    """What `Results.verdict` returns.

    Attributes
    ----------
    claims : list of dict
        The rows of reports/claims.csv.
    """

    def __init__(self, folder: Path) -> None:
        stored = [f"data/{name}/ensemble.npz" for name in PAPER_SCENARIOS]
        find_results(*stored, "reports/claims.csv", "reports/provenance.json", folder=folder)
        further.require_one_run(folder)
        self.claims = read_csv(folder / "reports/claims.csv")
        self._folder, self._wording = folder, Wording(folder)
        self._ensembles = [Ensemble.load(folder / file) for file in stored]

    @property
    def text(self) -> Texts:
        """The sentences and tables of the main page in Markdown, by name."""
        wording, provenance = self._wording, self._folder / "reports/provenance.json"
        return Texts(
            headline=self._headline,
            table=wording.table,
            figures=wording.figures,
            figure2_caption=lambda: wording.caption("scenario1"),
            figure3_caption=lambda: wording.caption("scenario2"),
            longer_run=lambda: longer_run.sentences(wording),
            longer_run_caption=longer_run.caption,
            kappa=lambda: further.about_kappa(self._folder),
            assumptions=lambda: further.how_far_it_holds(self._folder),
            tests=wording.tests,
            settling=wording.settling,
            flatness=wording.curves,
            early_lag=wording.early_lag,
            weight_error=wording.weight_error,
            parameters=lambda: parameters.side_by_side(*self._ensembles),
            provenance=lambda: parameters.provenance(provenance),
        )

    def show_figure(self, number: int, caption: str) -> None:
        """Display Figure 1, 2 or 3 as the workflow saved it, with this caption."""
        find_results(f"figures/figure{number}.png", folder=self._folder)
        show_saved(f"figure{number}", f"**Figure {number}.** {caption}", self._folder)

    def plot_longer_run(self, ax: Axes, scenario: str = "scenario2") -> None:
        """Draw a scenario's two curves, run on to their steady state, on these axes."""
        if scenario not in PAPER_SCENARIOS:
            raise NotebookError(f"scenario = {scenario!r}: choose 'scenario1' or 'scenario2'.")
        longer_run.draw(ax, self._wording, scenario)

    def plot_kappa(self, figure: Figure | None = None) -> Figure:
        """Draw the figure against κ, on your empty figure or a new one, and return it.

        It is from this run's studies if they are current, and else from the stored reference.
        """
        readings, theory = (further.kappa_table(self._folder, n) for n in ("readings", "kappa"))
        return against_kappa(readings, theory, figure)

    def _headline(self) -> str:
        """With a warning if the results are out of date."""
        warning = outdated_warning(self._folder, *PAPER_SCENARIOS)
        return "\n\n".join(filter(None, [warning, self._wording.in_brief()]))
