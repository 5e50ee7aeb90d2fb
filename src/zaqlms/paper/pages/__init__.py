"""The words and figures of the verdict, of the fit to printed curves, and of each study.

A study's module is named after its page. It has a `TITLE`, a `draw(figure, rows, folder)` with its
`HEIGHT`, and a function of the rows and the folder for each of `TEXTS` that it offers. For a page's
second table, the table's name leads: `kappa_finding`.
"""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from zaqlms.errors import suggest
from zaqlms.paper.pages.wording import Rows, paragraphs
from zaqlms.paper.studies import STUDIES, STUDY_PAGES
from zaqlms.report.folders import NotebookError
from zaqlms.report.formatting import Texts
from zaqlms.storage import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TEXTS = ("finding", "summary", "check", "cells", "alone", "advice", "beside_default", "kappa")
WIDTH = 7.2  # of a study's figure, in inches


def made_studies(folder: PathLike) -> list[str]:
    """The studies that have a page, and whose table is in this folder of results."""
    return [page for page in STUDY_PAGES if Path(folder, f"reports/{page}.csv").is_file()]


class Study:
    """What `Results.study` returns.

    Attributes
    ----------
    rows : list of dict
        Those of reports/NAME.csv.
    """

    def __init__(self, folder: PathLike, name: str, outdated: str = "") -> None:
        if name == "claims":
            raise NotebookError("The claims are no study: they are `Results().verdict().claims`.")
        if name not in STUDIES:
            raise NotebookError(f"There is no study {name!r}. {suggest(str(name), STUDIES)}")
        self._folder, self._name, self._outdated = Path(folder), name, outdated
        self._page = STUDIES[name].page
        self.rows = Rows.of_study(self._folder, name)

    @property
    def text(self) -> Texts:
        """Its sentences and tables in Markdown, by name."""
        lead = "" if self._name == self._page else f"{self._name}_"
        module = import_module(f"{__name__}.{self._page}")
        offered = {key: getattr(module, lead + key, None) for key in TEXTS}
        writers = {key: partial(f, self.rows, self._folder) for key, f in offered.items() if f}
        finding = writers.pop("finding")
        return Texts(
            title=lambda: module.TITLE,
            finding=lambda: paragraphs(self._outdated, finding()),
            **writers,
        )

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the study's figure, which has several panels.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            An empty figure of your own to draw on.

        Returns
        -------
        matplotlib.figure.Figure
            That figure, or else a new one.
        """
        from zaqlms.report import style  # here, so that the verdict's words need no matplotlib

        if self._name != self._page:
            raise NotebookError(
                f"The study {self._name} has no figure of its own. Plot its rows, or the study "
                f"{self._page}, on whose page it is shown."
            )
        module = import_module(f"{__name__}.{self._page}")

        @style.styled
        def drawn() -> "Figure":
            canvas = style.Figure(figsize=(WIDTH, module.HEIGHT)) if figure is None else figure
            canvas.set_layout_engine("constrained")  # which a legend under the plots needs
            module.draw(canvas, self.rows, self._folder)
            return canvas

        return drawn()
