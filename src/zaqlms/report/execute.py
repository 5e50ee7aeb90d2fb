"""Execute a notebook with papermill, on this Python, safely beside others."""

import ast
import base64
import io
import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image

from zaqlms.errors import suggest
from zaqlms.report.folders import WORKFLOW_FOLDER, NotebookError
from zaqlms.storage import PathLike, write_text

# `executed` reports each failure itself, so papermill need not print it as well.
logging.getLogger("papermill").addHandler(logging.NullHandler())

# A page is for sending, so its warnings name no file on this machine.
_PLAIN_WARNINGS = (
    "import warnings; warnings.formatwarning = lambda text, *_, **__: f'Warning: {text}\\n'"
)


def execute(template: PathLike, values: dict[str, Any], output: PathLike) -> None:
    folder = Path(output).parent
    folder.mkdir(parents=True, exist_ok=True)
    variables = {WORKFLOW_FOLDER: folder.absolute().parent}
    notebook = executed(template, values, variables, cwd=folder, progress_bar=False)
    write_text(output, nbformat.writes(notebook) + "\n")


def executed(
    path: PathLike,
    values: Mapping[str, Any],
    variables: Mapping[str, PathLike],
    cwd: PathLike | None = None,
    start_up: Sequence[str] = (),
    **options: Any,
) -> NotebookNode:
    """The notebook at `path`, run with these parameters. Any failure raises `ValueError`.

    Its kernel has these environment `variables`, and first runs the lines of Python in `start_up`.
    The options are papermill's.
    """
    name, notebook = Path(path).name, _prepared(path, dict(values))
    with own_kernel(variables, start_up) as kernel:
        options |= {"kernel_name": "python3", "language": "python", "kernel_manager_class": kernel}
        try:
            notebook = papermill.execute_notebook(notebook, None, dict(values), cwd=cwd, **options)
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
    return notebook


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
def own_kernel(variables: Mapping[str, PathLike], start_up: Sequence[str] = ()) -> Iterator[type]:
    """This very Python, whatever kernels are registered, without the user's start-up files.

    Its sockets are files, which no other job can take.
    """
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command.append("--HistoryManager.enabled=False")
    command += [f"--IPKernelApp.exec_lines={line}" for line in (_PLAIN_WARNINGS, *start_up)]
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
