"""Execute a notebook with papermill, on this Python, safely beside others."""

import ast
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from zaqlms.report.folders import WORKFLOW_FOLDER
from zaqlms.storage import PathLike, write_text

# `execute` reports each failure itself, so papermill need not print it as well.
logging.getLogger("papermill").addHandler(logging.NullHandler())


def execute(template: PathLike, values: dict[str, Any], output: PathLike) -> None:
    """Run a notebook in the folder of `output`, which is written only if every cell succeeds.

    The notebook is told that its results are one folder up. Any failure raises `ValueError`.
    """
    name = Path(template).name
    notebook = nbformat.read(template, as_version=4)
    notebook.metadata.papermill = {}
    unknown = set(values) - _parameters(notebook)
    if unknown:  # papermill would only warn
        raise ValueError(f"{template} must set {sorted(unknown)} in a cell tagged `parameters`")
    for cell in _parameter_cells(notebook):
        cell.source = _with_defaults(cell.source, values)
    folder = Path(output).parent
    folder.mkdir(parents=True, exist_ok=True)
    results = str(folder.absolute().parent).replace("$", "$$")  # Jupyter expands $NAME
    with scratch_folder() as scratch, _working_folder(folder, Path(scratch)) as working:
        try:
            executed = papermill.execute_notebook(
                notebook,
                None,
                values,
                cwd=working,
                progress_bar=False,
                kernel_manager_class=own_kernel(scratch, {WORKFLOW_FOLDER: results}),
            )
        except papermill.PapermillExecutionError as error:
            where = f"{name} failed in cell {error.cell_index}"
            raise ValueError(f"{where}: {error.ename}: {error.evalue}\n{error.source}") from None
        except RuntimeError as error:  # how a kernel's death is reported, at any stage
            raise ValueError(
                f"the kernel of {name} stopped ({error}). It may have been killed for lack of "
                "memory: run again, perhaps with fewer --cores."
            ) from None
    executed.metadata.papermill.pop("input_path", None)
    write_text(output, nbformat.writes(executed) + "\n")


def _parameter_cells(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]


def _parameters(notebook: Any) -> set[str]:
    cells = _parameter_cells(notebook)
    return {name for cell in cells for name in compile(cell.source, "cell", "exec").co_names}


def _with_defaults(source: str, values: dict[str, Any]) -> str:
    """The parameters' cell, with these values as its defaults.

    papermill drops the values of an earlier run when it is given any new one. Without this, the
    executed copy for scenario 2, run again with another step size, would report scenario 1.
    """
    lines = source.encode().splitlines(keepends=True)  # the parser counts columns in bytes
    for statement in reversed(ast.parse(source).body):
        match statement:
            case ast.Assign([ast.Name(name)], old) | ast.AnnAssign(ast.Name(name), _, old):
                if name in values and old and old.lineno == old.end_lineno:
                    line, new = lines[old.lineno - 1], repr(values[name]).encode()
                    lines[old.lineno - 1] = (
                        line[: old.col_offset] + new + line[old.end_col_offset :]
                    )
    return b"".join(lines).decode()


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A socket's path is limited to about 100 bytes, and a cluster's TMPDIR can be that long."""
    is_short = len(os.fsencode(tempfile.gettempdir())) < 70
    return tempfile.TemporaryDirectory(dir=None if is_short else "/tmp")


@contextmanager
def _working_folder(folder: Path, scratch: Path) -> Iterator[Path]:
    """Edited notebooks may reach results by `..`, which leads astray from a linked folder."""
    if not folder.is_symlink():
        yield folder
        return
    for neighbour in folder.absolute().parent.iterdir():
        (scratch / "view").mkdir(exist_ok=True)
        (scratch / "view" / neighbour.name).symlink_to(neighbour)
    working = Path(tempfile.mkdtemp(dir=scratch / "view"))
    for file in folder.absolute().iterdir():
        (working / file.name).symlink_to(file)
    yield working
    for file in working.iterdir():
        if not file.is_symlink():
            shutil.move(file, folder / file.name)


def own_kernel(scratch: str, variables: dict[str, str]) -> type:
    """This very Python, whatever kernels are registered, without the user's start-up files.

    Its sockets are files, which no other job can take.
    """
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command.append("--HistoryManager.enabled=False")
    # As in the jobs, searching the imports for garbage would take a tenth of the time.
    command.append("--IPKernelApp.exec_lines=import gc; gc.freeze(); gc.set_threshold(100000)")
    environment = {"IPYTHONDIR": scratch, "PYTHONSTARTUP": "", **variables}

    class OwnKernel(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options, transport="ipc", ip=f"{scratch}/k")

        @property
        def kernel_spec(self) -> KernelSpec:
            return KernelSpec(argv=command, language="python", env=environment)

    return OwnKernel
