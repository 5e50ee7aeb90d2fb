"""Where the workflow's own files are: in the checkout, or carried inside the installed package."""

import tomllib
from collections.abc import Iterable
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parent
PACKAGED = PACKAGE / "_project"  # filled when the wheel is built; see hatch_build.py
OUR_README = "SOFTWARE.md"  # in an archive, whose README.md is a page of its own

# What a run needs, and what an archive holds besides.
WORKFLOW = ("Snakefile", "workflow", "notebooks", "config", "examples", "profiles", "reference")
SOURCES = (
    ".ci",
    ".github",
    ".gitignore",
    "CITATION.cff",
    "CONTRIBUTING.md",
    "LICENSE",
    "Makefile",
    "README.md",
    OUR_README,
    "benchmarks",
    "data/README.md",
    "docs",
    "environment.yml",
    "environment-linux-64.lock.yml",
    "figures",
    "hatch_build.py",
    "pyproject.toml",
    "requirements-dev.lock",
    "requirements.lock",
    "tests",
)
# What file managers, editors and Python leave behind, which is no part of the project.
LITTER = (
    *(".DS_Store", "._*", "__MACOSX", "Thumbs.db", "[Dd]esktop.ini", "*:Zone.Identifier"),
    *(".directory", ".nfs*", "*~", ".*.sw[op]", ".#*", "__pycache__", ".ipynb_checkpoints"),
)


def project_root() -> Path:
    return PACKAGED if PACKAGED.is_dir() else PACKAGE.parents[1]


def metadata() -> dict[str, Any]:
    """Read from pyproject.toml, since in the jobs' conda environment zaqlms is not installed."""
    return tomllib.loads((project_root() / "pyproject.toml").read_text("utf-8"))["project"]


def own_version() -> str:
    return metadata()["version"]


def files_under(root: Path, names: Iterable[str] = (".",)) -> dict[str, Path]:
    """The files that these names cover, by their path from `root`, without litter."""
    found = (file for name in names for file in (root / name, *(root / name).rglob("*")))
    return {
        file.relative_to(root).as_posix(): file
        for file in sorted(found)
        if file.is_file() and not any(map(_is_litter, file.relative_to(root).parts))
    }


def archive_sources(root: Path) -> dict[str, Path]:
    """Each source file, by its name in an archive: the workflow at `root`, and this package's."""
    sources = {f"src/zaqlms/{name}": path for name, path in files_under(PACKAGE).items()}
    sources = {name: path for name, path in sources.items() if PACKAGED not in path.parents}
    sources |= files_under(project_root(), SOURCES) | files_under(root, WORKFLOW)
    if readme := sources.pop("README.md", None):
        sources.setdefault(OUR_README, readme)
    return sources


def _is_litter(name: str) -> bool:
    return any(fnmatch(name, pattern) for pattern in LITTER)
