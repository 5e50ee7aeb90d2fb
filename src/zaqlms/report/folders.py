"""Find the folder whose config and results a notebook is about, wherever the notebook is run."""

import os
import re
from contextlib import suppress
from pathlib import Path

from zaqlms.project import PACKAGED, project_root
from zaqlms.storage import PathLike

# The workflow sets this variable for its notebooks, to the folder that holds data/ and figures/.
WORKFLOW_FOLDER = "ZAQLMS_WORKFLOW_FOLDER"
# This one holds the path of a notebook that a user chose, by `zaqlms report` or under `notebooks`.
CHOSEN_NOTEBOOK = "ZAQLMS_NOTEBOOK"


class NotebookError(ValueError):
    """Something that a notebook's user can mend. IPython shows its message with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return str(self).splitlines()


def run_by_workflow() -> bool:
    """Whether this notebook is making one of the workflow's own pages, and not a user's."""
    return WORKFLOW_FOLDER in os.environ and CHOSEN_NOTEBOOK not in os.environ


def is_this_run(folder: Path) -> bool:
    """Whether the workflow has just brought the results in this folder up to date."""
    return WORKFLOW_FOLDER in os.environ and folder.samefile(os.environ[WORKFLOW_FOLDER])


def find_results(*needed: str, target: str = "all", folder: PathLike | None = None) -> Path:
    """`results_folder`, if it has these files. Or else an error says how to make `target`."""
    found = results_folder(folder)
    if missing := [name for name in needed if not (found / name).exists()]:
        make = f"Make the target `{target}` first"
        if (found / "Snakefile").exists() and not is_installed_copy(found):
            how = f"{make}: run `snakemake --cores 8 {target}` in {found}."
        else:
            how = f"{make}: run `zaqlms reproduce DIR {target}`, and then this notebook in DIR."
        raise NotebookError(f"This notebook needs {missing[0]}, which has not been made. {how}")
    return found


def results_folder(given: PathLike | None = None) -> Path:
    """The folder given, or else the project that holds the notebook or the working folder."""
    if given is not None:
        folder = Path(str(given)).expanduser().resolve()  # papermill reads 2014 as a number
        if not _is_project(folder):
            raise NotebookError(
                f"results = {given!r}: {folder} holds neither the workflow nor its results. "
                "Name the folder that holds data/ and reports/, or leave this parameter out."
            )
        return folder
    if WORKFLOW_FOLDER in os.environ:
        return Path(os.environ[WORKFLOW_FOLDER])
    for start in (*_running_notebook(), Path.cwd()):
        project = next(filter(_is_project, (start, *start.parents)), project_root())
        if project != project_root():
            return _working_folder(project)
    return _working_folder(project_root())


def _working_folder(project: Path) -> Path:
    """An archive's profile has its rerun work among the user's files."""
    with suppress(FileNotFoundError):
        profile = (project / "profiles/default/config.yaml").read_text("utf-8")
        if (named := re.match('directory: "(.*?)"', profile)) and _is_project(project / named[1]):
            return project / named[1]
    return project


def holds_workflow(folder: Path) -> bool:
    """Whether this is a clone, an unpacked archive or a folder that `zaqlms reproduce` made."""
    landmarks = ("config/config.yaml", "workflow/rules/trials.smk")
    return all((folder / name).is_file() for name in landmarks)


def is_installed_copy(folder: Path) -> bool:
    """Whether this is the project inside an installed package, where nothing may be written."""
    return folder == PACKAGED


def _is_project(folder: Path) -> bool:
    has_results = any(folder.glob("data/*/ensemble.npz")) or (folder / "data/_studies").is_dir()
    return has_results or holds_workflow(folder)


def _running_notebook() -> list[Path]:
    """Its path, as `zaqlms` gives it or as the command line that started this kernel has it.

    Jupyter starts a kernel in the notebook's folder. papermill does not, and gives it no path.
    """
    if CHOSEN_NOTEBOOK in os.environ:
        return [Path(os.environ[CHOSEN_NOTEBOOK])]
    import psutil  # here, as the workflow's notebooks never get this far

    try:
        words = psutil.Process(os.getppid()).cmdline()
    except psutil.Error:
        return []
    if not any(Path(word).name == "papermill" for word in words):
        return []
    notebooks = [Path(word) for word in words if word.endswith(".ipynb")]
    return [notebook.resolve() for notebook in notebooks[:1] if notebook.is_file()]
