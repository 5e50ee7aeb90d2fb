"""The fit to points that a reader has clicked off the paper's Figure 2 or 3."""

from threadpoolctl import threadpool_limits

from zaqlms.paper.printed import Files, FittedCurves
from zaqlms.pipeline.config import load_config
from zaqlms.project import project_root
from zaqlms.report.folders import NotebookError, holds_workflow, results_folder


class Printed(FittedCurves):
    """The scale of the paper's experiment that fits two learning curves, if any does.

    Parameters
    ----------
    scenario : {"scenario1", "scenario2"}
        That of Figure 2, or of Figure 3. Its other settings are those of config/config.yaml.
    curves : path or list of paths, optional
        One file with both curves, or one for each, as a list or joined by a comma. Unless the
        curves or the files are named QLMS and ZA-QLMS, the first is QLMS. By default, points are
        made up from a simulation.
    tap_size : float, optional
        The RMS height of the four stems in the paper's Figure 1. By default it is fitted.

    Attributes
    ----------
    source, misfit : str
        Markdown on where the points came from, and on why they do not fit. Empty if they do.
    ranges : dict
        The best, lowest and highest "input_power", "tap_size", "offset_db" and "steady_db", which
        is ZA-QLMS's steady-state MSE minus QLMS's. Empty if the curves do not fit.
    steady_state : str
        Markdown on that difference, and on which claims it decides. Empty if they do not fit.
    gap_db : float or None
        The RMS distance of the points from a simulation of the best fit.
    """

    def __init__(
        self, scenario: str, curves: Files | None = None, tap_size: float | None = None
    ) -> None:
        folder = results_folder() if holds_workflow(results_folder()) else project_root()
        try:
            scenarios = load_config([folder / "config/config.yaml"]).paper_scenarios
            if scenario not in scenarios:
                raise ValueError(
                    f"scenario = {scenario!r}: choose scenario1 for Figure 2 or scenario2 for "
                    "Figure 3, and keep both of the paper's algorithms in its config."
                )
            with threadpool_limits(1):  # threads only slow the theory's small matrices
                super().__init__(scenarios, scenario, curves, tap_size)
        except (ValueError, OSError) as error:
            raise NotebookError(str(error)) from None
