"""Execute a notebook as one of the workflow's jobs."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat

from zaqlms.pipeline.seals import RUN
from zaqlms.project import PACKAGE
from zaqlms.report.execute import executed
from zaqlms.report.folders import CHOSEN_NOTEBOOK, WORKFLOW_FOLDER
from zaqlms.storage import PathLike, write_text


def execute(
    notebook: PathLike, values: dict[str, Any], output: PathLike, notes: str, is_users: bool = False
) -> None:
    """Ours run in the folder of `output`, and a user's in its own, as Jupyter would run it.

    The results are those around `output`. The files that the kernel opens go into `notes`.
    """
    file, reports = Path(notebook).absolute(), Path(output).absolute().parent
    search_path = filter(None, [str(_folder_of_package()), os.environ.get("PYTHONPATH")])
    variables: dict[str, PathLike] = {
        WORKFLOW_FOLDER: reports.parent,
        RUN: Path(os.environ[RUN]).absolute(),
        "PYTHONPATH": os.pathsep.join(search_path),
        **({CHOSEN_NOTEBOOK: file} if is_users else {}),
    }
    ran = executed(
        notebook,
        values,
        variables,
        cwd=file.parent if is_users else reports,
        start_up=[f"__import__('zaqlms.pipeline.opened').pipeline.opened.watch({notes!r})"],
        progress_bar=False,
        stderr_file=sys.stdout,  # the terminal, where a notebook's warnings should be seen
    )
    write_text(output, nbformat.writes(ran) + "\n")


def _folder_of_package() -> Path:
    """For the kernel to import this very zaqlms, without neighbours that would hide conda's."""
    if PACKAGE.parent.name == "src":
        return PACKAGE.parent
    folder = Path(".snakemake/packages", PACKAGE.relative_to(PACKAGE.anchor)).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        (folder / "zaqlms").symlink_to(PACKAGE)
    return folder
