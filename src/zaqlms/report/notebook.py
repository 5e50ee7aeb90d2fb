"""Show results in a notebook, which runs in the folder reports/."""

from pathlib import Path

from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from zaqlms.report.canvas import encode, save

FIGURES = Path("../figures")


def say(*paragraphs: str) -> None:
    display(Markdown("\n\n".join(filter(None, paragraphs))))


def show(figure: Figure, description: str, save_as: str | None = None) -> None:
    """Display a figure. Given a name, also write it to figures/ as PNG and PDF."""
    if save_as is None:
        _display(encode(figure, "png"), description)
        return
    save(figure, FIGURES / f"{save_as}.png")
    save(figure, FIGURES / f"{save_as}.pdf")
    show_saved(save_as, description)


def show_saved(name: str, description: str) -> None:
    _display((FIGURES / f"{name}.png").read_bytes(), description)


def _display(png: bytes, description: str) -> None:
    display(Image(png, retina=True, alt=description))
