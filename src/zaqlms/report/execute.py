"""Execute a notebook with papermill, on this Python, safely beside others."""

import ast
import base64
import io
import logging
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from PIL import Image

from zaqlms.errors import suggest
from zaqlms.report.folders import CHOSEN_NOTEBOOK, WORKFLOW_FOLDER, NotebookError
from zaqlms.storage import PathLike, write_text

# `executed` reports each failure itself, so papermill need not print it as well.
logging.getLogger("papermill").addHandler(logging.NullHandler())

# A job's standard output is the console, where a notebook's warnings should be seen.
_IN_A_JOB = {"progress_bar": False, "stderr_file": sys.stdout}
_START_UP = (
    # As in the jobs, searching the imports for garbage would take a tenth of the time.
    "import gc; gc.freeze(); gc.set_threshold(100000)",
    # A page is for sending, so its warnings name no file on this machine.
    "import warnings; warnings.formatwarning = lambda text, *_, **__: f'Warning: {text}\\n'",
)


def execute(template: PathLike, values: dict[str, Any], output: PathLike) -> None:
    """Run one of ours in the folder of `output`, telling it that its results are one folder up."""
    folder = Path(output).parent
    folder.mkdir(parents=True, exist_ok=True)
    variables = {WORKFLOW_FOLDER: folder.absolute().parent}
    with _working_folder(folder) as working:
        text = executed(template, values, variables, cwd=working, **_IN_A_JOB)
    write_text(output, text)


def execute_own(notebook: PathLike, output: PathLike) -> None:
    """Run a user's in its own folder, as Jupyter would, on the results around `output`."""
    file = Path(notebook).absolute()
    variables = {WORKFLOW_FOLDER: Path(output).absolute().parents[1], CHOSEN_NOTEBOOK: file}
    write_text(output, executed(notebook, {}, variables, cwd=file.parent, **_IN_A_JOB))


def executed(
    template: PathLike, values: dict[str, Any], variables: dict[str, Path], **options: Any
) -> str:
    """The text of a notebook that has run with these parameters and environment variables.

    The options are papermill's. Any failure raises `ValueError`.
    """
    name, notebook = Path(template).name, _prepared(template, values)
    with own_kernel(variables) as kernel:
        options |= {"kernel_name": "python3", "language": "python", "kernel_manager_class": kernel}
        try:
            notebook = papermill.execute_notebook(notebook, None, values, **options)
        except papermill.PapermillExecutionError as error:
            if error.ename == NotebookError.__name__:
                raise ValueError(error.evalue) from None
            where = f"{name} failed in cell {error.cell_index}"
            raise ValueError(f"{where}: {error.ename}: {error.evalue}\n{error.source}") from None
        except RuntimeError as error:  # how a kernel's death is reported, at any stage
            raise ValueError(
                f"the kernel of {name} stopped ({error}). It may have been killed for lack of "
                "memory: run again, perhaps with fewer --cores."
            ) from None
    notebook.metadata.papermill.pop("input_path", None)
    return nbformat.writes(notebook) + "\n"


def _prepared(template: PathLike, values: dict[str, Any]) -> Any:
    """The notebook, if it has all these parameters. papermill would only warn."""
    try:
        notebook = nbformat.reads(Path(template).read_text("utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise ValueError(f"{template} is not a notebook. Give one that Jupyter opens.") from None
    notebook.metadata.papermill = {}
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    known = [name for cell in cells for name in _assigned(cell.source)]
    for name in values:
        if name not in known:
            hint = suggest(name, known) if known else "Set it in a cell tagged `parameters`."
            raise ValueError(f"{template} has no parameter {name!r}. {hint}")
    for cell in cells:
        cell.source = _with_defaults(cell.source, values)
    return notebook


def _statements(source: str) -> list[ast.stmt]:
    with suppress(SyntaxError):  # which the kernel reports
        return ast.parse(re.sub(r"(?m)^[%!]", "#", source)).body  # without IPython's magics
    return []


def _assigned(source: str) -> list[str]:
    nodes = (node for statement in _statements(source) for node in ast.walk(statement))
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def _with_defaults(source: str, values: dict[str, Any]) -> str:
    """The parameters' cell, with these values as its defaults.

    papermill drops the values of an earlier run when it is given any new one. Without this, the
    executed copy for scenario 2, run again with another step size, would report scenario 1.
    """
    lines = source.encode().splitlines(keepends=True)  # the parser counts columns in bytes
    for statement in reversed(_statements(source)):
        match statement:
            case ast.Assign([ast.Name(name)], old) | ast.AnnAssign(ast.Name(name), _, old):
                if name in values and old and old.lineno == old.end_lineno:
                    line, new = lines[old.lineno - 1], repr(values[name]).encode()
                    lines[old.lineno - 1] = (
                        line[: old.col_offset] + new + line[old.end_col_offset :]
                    )
    return b"".join(lines).decode()


@contextmanager
def _working_folder(folder: Path) -> Iterator[Path]:
    """Edited notebooks may reach results by `..`, which leads astray from a linked folder."""
    if not folder.is_symlink():
        yield folder
        return
    with tempfile.TemporaryDirectory() as view:
        for neighbour in folder.absolute().parent.iterdir():
            Path(view, neighbour.name).symlink_to(neighbour)
        working = Path(tempfile.mkdtemp(dir=view))
        for file in folder.absolute().iterdir():
            (working / file.name).symlink_to(file)
        yield working
        for file in working.iterdir():
            if not file.is_symlink():
                shutil.move(file, folder / file.name)


@contextmanager
def own_kernel(variables: dict[str, Path]) -> Iterator[type]:
    """This very Python, whatever kernels are registered, without the user's start-up files.

    Its sockets are files, which no other job can take.
    """
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command.append("--HistoryManager.enabled=False")
    command += [f"--IPKernelApp.exec_lines={line}" for line in _START_UP]
    # Jupyter expands $NAME in these.
    environment = {key: str(path).replace("$", "$$") for key, path in variables.items()}
    # A socket's path is limited to about 100 bytes, and a cluster's TMPDIR can be that long.
    is_short = len(os.fsencode(tempfile.gettempdir())) < 70
    with tempfile.TemporaryDirectory(dir=None if is_short else "/tmp") as scratch:
        environment |= {"IPYTHONDIR": scratch, "PYTHONSTARTUP": ""}

        class OwnKernel(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(**options, transport="ipc", ip=f"{scratch}/k")

            @property
            def kernel_spec(self) -> KernelSpec:
                return KernelSpec(argv=command, language="python", env=environment)

        yield OwnKernel


WIDEST = 900  # pixels
_PNG = re.compile(r"iVBORw0KGgo[\w+/=]+")  # in base64, alone or inside HTML


def refresh(path: PathLike) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    os.environ["TQDM_DISABLE"] = "1"
    with own_kernel({}) as kernel:
        NotebookClient(notebook, kernel_manager_class=kernel, record_timing=False).execute()
    notebook.metadata = metadata  # without this Python's version
    write_text(path, _PNG.sub(_smaller, nbformat.writes(notebook)) + "\n")


def _smaller(png: re.Match[str]) -> str:
    image, saved = Image.open(io.BytesIO(base64.b64decode(png[0]))), io.BytesIO()
    image.thumbnail((WIDEST, 4 * WIDEST))
    image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(saved, "png", optimize=True)
    return base64.b64encode(saved.getvalue()).decode()
