"""A study's table, with the words and the figure that paper/pages/ has for it."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from zaqlms.errors import suggest
from zaqlms.project import project_root
from zaqlms.report.folders import NotebookError, find_results
from zaqlms.report.formatting import Texts
from zaqlms.storage import Row, read_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """What `Results.study` returns.

    Attributes
    ----------
    rows : list of dict
        Those of reports/NAME.csv.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        table = f"reports/{name}.csv"
        known = [file.stem for file in sorted(project_root().glob("reference/reports/*.csv"))]
        known.remove("claims")
        if name not in known and not (folder / table).exists():
            raise NotebookError(f"There is no study {name!r}. {suggest(name, known)}")
        self.rows: list[Row] = read_csv(
            find_results(table, target="studies", folder=folder) / table
        )
        self._report = import_module(f"zaqlms.paper.pages.{name}")

    @property
    def text(self) -> Texts:
        """Its sentences and tables in Markdown, by name."""
        texts = self._report.texts(self.rows, self._folder)
        return Texts(**{name: lambda text=text: text for name, text in texts.items()})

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
        if not hasattr(self._report, "draw"):
            raise NotebookError(f"The study {self._name} has no figure of its own. Plot its rows.")
        return self._report.draw(self.rows, self._folder, figure)
