"""A folder of results.

Each method imports what it needs when it is called. So a page depends only on what it shows, which
the workflow tells from `_exports.loaded_by_calls`.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zaqlms.report.folders import results_folder
from zaqlms.storage import PathLike

if TYPE_CHECKING:
    from zaqlms.notebook.run import Run
    from zaqlms.notebook.study import Study
    from zaqlms.notebook.verdict import Verdict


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
        return import_module("zaqlms.pipeline.by_hand.source").PARAMETERS

    def scenario(self, name: str, **changes: Any) -> "Run":
        """One scenario's results: those that are stored if they fit, or else a run in memory.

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
        return import_module("zaqlms.notebook.run").Run(self.folder, name, changes)

    def study(self, name: str) -> "Study":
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
        return import_module("zaqlms.notebook.study").Study(self.folder, name)

    def verdict(self) -> "Verdict":
        """The stored verdict on the paper's four claims.

        Returns
        -------
        Verdict
            The claims, the texts of the main page, and the longer run.

        Raises
        ------
        ValueError
            If the default target has not been made, or its results are from different runs.
        """
        return import_module("zaqlms.notebook.verdict").Verdict(self.folder)
