"""A folder of results."""

from pathlib import Path
from typing import Any

from zaqlms.notebook.changes import PARAMETERS
from zaqlms.notebook.run import Run
from zaqlms.notebook.stored import outdated_warning, scenario_results
from zaqlms.paper.pages import Study, made_studies
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.report.folders import results_folder
from zaqlms.storage import PathLike


class Results:
    """The results in a project's folder. Nothing here writes to it.

    Parameters
    ----------
    folder : path, optional
        The folder that holds config/ or data/. By default, the project that holds the notebook or
        the working folder.

    Attributes
    ----------
    folder : pathlib.Path
        The folder that was found.

    Raises
    ------
    ValueError
        If the folder holds neither the workflow nor its results.

    Examples
    --------
    >>> run = Results().scenario("scenario2", runs=2, iterations=1e3)
    >>> run.algorithms, run.taps.shape
    (['qlms', 'za_qlms'], (16, 4))
    """

    def __init__(self, folder: PathLike | None = None) -> None:
        self.folder: Path = results_folder(folder)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    @property
    def scenario_keys(self) -> tuple[str, ...]:
        """The names of all that `scenario` can change."""
        return PARAMETERS

    @property
    def studies(self) -> list[str]:
        """The names of the studies that have been made here."""
        return made_studies(self.folder)

    def scenario(self, name: str, **changes: Any) -> Run:
        """A scenario's results: the stored ones if they are current, or else a run in memory.

        Parameters
        ----------
        name : str
            Its name, in the config or under data/.
        **changes
            `mu`, `rho`, `seed`, or any key of a scenario. None keeps the scenario's value, and
            "null" removes it. In its own pages, the workflow ignores them with a warning.

        Returns
        -------
        Run
            What the workflow gives for these settings.

        Raises
        ------
        ValueError
            If a value is bad, the results cannot be read, or every algorithm diverges.
        """
        given = {key: value for key, value in changes.items() if value is not None}
        return Run(*scenario_results(self.folder, str(name), given))

    def study(self, name: str) -> Study:
        """A study's stored results.

        Parameters
        ----------
        name : str
            That of its table in reports/, such as "draws".

        Returns
        -------
        Study
            Its rows, its texts and its figure.

        Raises
        ------
        ValueError
            If there is no such study, or the target `studies` has not made it.
        """
        return Study(self.folder, name, outdated_warning(self.folder, f"reports/{name}.csv"))

    def verdict(self) -> Verdict:
        """The stored verdict on the paper's four claims.

        Returns
        -------
        Verdict
            The claims, the texts of the main page, and the longer run.

        Raises
        ------
        ValueError
            If the default target has not been made.
        """
        return Verdict(self.folder, outdated_warning(self.folder, "reports/claims.csv"))
