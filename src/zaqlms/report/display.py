"""Show text and figures in a notebook, and save the figures."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from IPython.display import Image, Markdown, display

from zaqlms.project import PACKAGE, project_root
from zaqlms.report.folders import is_installed_copy, results_folder, run_by_workflow
from zaqlms.report.formatting import escape
from zaqlms.storage import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCENARIO_FIGURES = re.compile(
    r"figure[123]|longer_run|.*_(mse|msd|tradeoff|vary|(ms[ed]_against|recorded)_\w+)"
)


def say(*paragraphs: str) -> None:
    """Display Markdown.

    Parameters
    ----------
    *paragraphs : str
        Empty ones are left out. A link to a file by its bare name leads into reports/.
    """
    if text := "\n\n".join(filter(None, paragraphs)):
        display(Markdown(re.sub(r"\]\((?=[^/():]+\.(html|json)\))", "](../reports/", text)))


def show(
    figure: "Figure", description: str, save_as: str | None = None, folder: PathLike | None = None
) -> None:
    """Display a figure with its caption, and save it if it is given a name.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        What to show.
    description : str
        The caption, in Markdown. Its first sentence is also the picture's alternative text.
    save_as : str, optional
        A name without a suffix, under which a PNG and a PDF are saved in figures/. The name of
        one of the workflow's figures is refused, with a note, in a notebook that is run by hand.
    folder : path, optional
        The folder that holds figures/. By default, that of `Results()`.
    """
    # Imported here, as a page that draws nothing needs no matplotlib.
    from zaqlms.report.style import encode, save

    if save_as is None:
        _show_png(encode(figure, "png"), description)
    elif _belongs_to_workflow(str(save_as)) and not run_by_workflow():
        _show_png(encode(figure, "png"), description)
        say(f"*Not saved: only the workflow writes {escape(save_as)}. Choose another name.*")
    else:
        for suffix in ("png", "pdf"):
            save(figure, _figures(folder) / f"{save_as}.{suffix}")
        if number := re.fullmatch("figure([123])", str(save_as)):
            description = f"**Figure {number[1]}.** {description}"
        show_saved(save_as, description, folder)


def show_saved(name: str, description: str, folder: PathLike | None = None) -> None:
    """Display figures/NAME.png."""
    _show_png((_figures(folder) / f"{name}.png").read_bytes(), description)


def _show_png(png: bytes, description: str) -> None:
    """The caption follows the picture, and is also in its metadata, where a page takes it from."""
    alt = re.sub(r"^\*\*.*?\*\* ", "", description).partition(". ")[0].removesuffix(".")
    display(Image(png, retina=True, alt=alt), metadata={"caption": description})
    display(Markdown(description), metadata={"caption": description})


def _figures(folder: PathLike | None) -> Path:
    found = results_folder() if folder is None else Path(folder)
    return Path("figures") if is_installed_copy(found) else found / "figures"


def _belongs_to_workflow(figure: str) -> bool:
    name = Path(figure).name.lower()
    # A user's own notebook may lie among ours, but only a study has its wording in the package.
    parts = (project_root() / f"notebooks/{name}.ipynb", PACKAGE / f"paper/pages/{name}.py")
    is_a_study = all(part.exists() for part in parts)
    return is_a_study or bool(_SCENARIO_FIGURES.fullmatch(name))
