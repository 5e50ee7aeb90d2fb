"""Where the workflow's own files are: in the checkout, or carried inside the installed package."""

import tomllib
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parent
PACKAGED = PACKAGE / "_project"  # filled when the wheel is built; see hatch_build.py
OUR_README = "SOFTWARE.md"  # in an archive, whose README.md is a page of its own
FILE_LIST = "files.txt"  # written by `make files`
SOURCE = "src/zaqlms/"
# What a run needs.
WORKFLOW = (
    "Snakefile",
    "workflow/",
    "notebooks/",
    "config/",
    "examples/",
    "profiles/",
    "reference/",
)


def project_root() -> Path:
    return PACKAGED if PACKAGED.is_dir() else PACKAGE.parents[1]


def metadata() -> dict[str, Any]:
    """Read from pyproject.toml, since in the jobs' conda environment zaqlms is not installed."""
    return tomllib.loads((project_root() / "pyproject.toml").read_text("utf-8"))["project"]


def own_version() -> str:
    return metadata()["version"]


def our_files(root: Path | None = None) -> dict[str, Path]:
    """The project's files that are present, by name. The workflow is that in `root`, if given.

    They are taken from a list, since our folders may also hold a user's private files.
    """

    def place(name: str) -> Path:
        if name.startswith(SOURCE):
            return PACKAGE / name.removeprefix(SOURCE)
        return (root if root and name.startswith(WORKFLOW) else project_root()) / name

    names = [*(project_root() / FILE_LIST).read_text("utf-8").splitlines(), OUR_README]
    return {name: place(name) for name in names if place(name).is_file()}


def shipped_figures() -> list[str]:
    """Git keeps these for the docs, and a run in a clone draws them again."""
    return [name for name in our_files() if name.startswith("figures/")]
