"""What the studies' figures share."""

from pathlib import Path

from matplotlib.figure import Figure

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.paper.pages.rows import WIDTH, by_scenario
from zaqlms.report import style as canvas
from zaqlms.storage import PathLike, Row


def given_or_new(figure: Figure | None, height: float) -> Figure:
    """A legend under the plots needs the constrained layout, so the caller's figure gets it."""
    if figure is None:
        return canvas.Figure(figsize=(WIDTH, height))
    figure.set_layout_engine("constrained")
    return figure


def stored_curves(study: str, rows: list[Row], folder: PathLike) -> list[Ensemble]:
    """The ensemble that a study kept, for each scenario in its table."""
    home = Path(folder, "data/_studies", study)
    return [Ensemble.load(home / name / "ensemble.npz") for name in by_scenario(rows)]
