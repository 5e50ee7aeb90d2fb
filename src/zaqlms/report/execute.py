"""Execute a notebook with papermill, on this Python, safely beside others."""

import ast
import html
import json
import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode
from papermill.translators import PythonTranslator

from zaqlms.errors import suggest
from zaqlms.project import project_root
from zaqlms.report.folders import WORKFLOW_FOLDER, NotebookError, results_folder
from zaqlms.storage import PathLike

# `executed` reports each failure itself, so papermill need not print it as well.
logging.getLogger("papermill").addHandler(logging.NullHandler())

_START_UP = (
    # The file and line of a warning would be those of a temporary copy of the cell.
    "import warnings; warnings.formatwarning = lambda text, *_, **__: f'Warning: {text}\\n'",
    # ipykernel 7 can stop its output while this thread still writes, and then hangs as it ends.
    "import atexit; atexit.register(get_ipython().kernel.control_thread.join, 1)",
)
# Encoded data, and the address of a picture, which a page replaces with the picture itself.
_EMBEDDED = r"""base64,[\w+/=]*|\bsrc=["'][^"']*|!\[[^\]]*\]\([^)]*"""
_SECONDS_TO_END = 20  # after half of which a kernel is stopped, without its finalisers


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
    name, source = Path(path).name, _read(path)
    _check_names(values, source, path)
    with own_kernel(variables, start_up) as kernel:
        options |= {"kernel_name": "python3", "language": "python", "kernel_manager_class": kernel}
        try:
            notebook = papermill.execute_notebook(source, None, dict(values), cwd=cwd, **options)
        except papermill.PapermillExecutionError as error:
            if error.ename == NotebookError.__name__:
                raise ValueError(error.evalue) from None
            number = error.cell_index + 1
            if values and not _tagged(source, "injected-parameters"):  # so papermill added a cell
                number -= error.cell_index > source.cells.index(_tagged(source, "parameters"))
            where = f"{name} failed in cell {number}"
            raise ValueError(f"{where}: {error.ename}: {error.evalue}\n{error.source}") from None
        except RuntimeError as error:  # how a kernel's death is reported, at any stage
            raise ValueError(
                f"the kernel of {name} stopped ({error}). It may have been killed for lack of "
                "memory: run again, perhaps with fewer --cores."
            ) from None
    del notebook.metadata.papermill["input_path"]
    if values:
        _record(values, notebook)
    results = values.get("results") or variables.get(WORKFLOW_FOLDER)
    _clean_outputs(notebook, _private_folders(path, results))
    return notebook


def _read(path: PathLike) -> NotebookNode:
    try:
        notebook = nbformat.reads(Path(path).read_text("utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise ValueError(f"{path} is not a notebook. Give one that Jupyter opens.") from None
    notebook.metadata.papermill = {}
    return notebook


def _tagged(notebook: NotebookNode, tag: str) -> Any:
    """The first cell with this tag, which is the one that papermill uses, or None."""
    return next((cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])), None)


def _check_names(names: Iterable[str], notebook: NotebookNode, path: PathLike) -> None:
    """Refuse a parameter that the notebook does not have. papermill would only warn."""
    cell = _tagged(notebook, "parameters")
    code = re.sub(r"(?m)^[%!]", "#", cell.source) if cell else ""  # without IPython's magics
    try:
        nodes = ast.walk(ast.parse(code))
    except SyntaxError:  # which the kernel reports
        return
    known = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    for name in names:
        if name not in known:
            hint = suggest(name, known) if known else "Set it in a cell tagged `parameters`."
            raise ValueError(f"{path} has no parameter {name!r}. {hint}")


def _record(values: Mapping[str, Any], notebook: NotebookNode) -> None:
    """Keep the values in the notebook, less this machine's folders, and as its new defaults.

    papermill drops the values of an earlier run when it is given any new one. So the executed copy
    for scenario 2, run again with another step size, would otherwise report scenario 1.
    """
    public = json.loads(_without_folders(json.dumps(values, ensure_ascii=False)))
    notebook.metadata.papermill.parameters = public
    _tagged(notebook, "injected-parameters").source = PythonTranslator.codify(public)
    defaults = PythonTranslator.codify(public, "The defaults of this copy")
    _tagged(notebook, "parameters").source += f"\n\n{defaults}"


def _clean_outputs(notebook: NotebookNode, folders: Iterable[str]) -> None:
    """Put an ellipsis for these folders, and in warnings for any, since a page is for sending."""
    spellings = {each for folder in folders for each in (folder, html.escape(folder))}
    names = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    # A path starts after no letter but that of a colour's code, and its folder's name ends there.
    path = re.compile(rf"({_EMBEDDED})|(?:(?<![\w.])|(?<=\dm))(?:{names})(?![\w-])")

    def cleaned(value: Any) -> Any:
        if isinstance(value, dict):
            return {k: v if _is_binary(k, v) else cleaned(v) for k, v in value.items()}
        if isinstance(value, list):
            return list(map(cleaned, value))
        return path.sub(lambda found: found[1] or "…", value) if isinstance(value, str) else value

    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                output.text = _without_folders(output.text)
            elif output.output_type == "error":  # that of `sys.exit()`, which is no failure
                output.traceback = []
            output.update(cleaned(output))


def _is_binary(key: str, value: Any) -> bool:
    return (
        isinstance(value, str) and key.startswith(("image/", "application/")) and "svg" not in key
    )


def _private_folders(notebook: PathLike, results: object) -> set[str]:
    """The home folder, the notebook's, and each that can be the folder of its results."""
    beside = Path(notebook).absolute().parent
    folders = {Path.home(), beside, project_root()}
    for each in (results, *beside.parents, Path.cwd(), *Path.cwd().parents):
        with suppress(NotebookError, OSError):  # it is no project
            folders.add(results_folder(None if each is None else str(each)))
    paths = folders | {each.resolve() for each in folders}
    return {str(each) for each in paths if each != each.parent}


def _without_folders(text: str) -> str:
    """With an ellipsis for the absolute path of any folder that exists here."""
    # A path may hold spaces, so each word after a leading slash could be its last.
    tails = re.findall(r"(?<![\w/.])(?=(/\w.{0,500}))", text)
    paths = {tail[: word.end()] for tail in tails for word in re.finditer(r"\w+", tail)}
    for folder in sorted(filter(os.path.isdir, paths), key=len, reverse=True):
        text = text.replace(folder, "…")
    return text


@contextmanager
def own_kernel(variables: Mapping[str, PathLike], start_up: Sequence[str] = ()) -> Iterator[type]:
    """This very Python, whatever kernels are registered, without the user's start-up files.

    Its sockets are files, which no other job can take.
    """
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command.append("--HistoryManager.enabled=False")
    command.append("--IPKernelApp.log_level=CRITICAL")  # or it logs a traceback after Ctrl-C
    command += [f"--IPKernelApp.exec_lines={line}" for line in (*_START_UP, *start_up)]
    # Jupyter expands $NAME in these.
    environment = {key: str(path).replace("$", "$$") for key, path in variables.items()}
    # A socket's path is limited to about 100 bytes, and a cluster's TMPDIR can be that long.
    is_short = len(os.fsencode(tempfile.gettempdir())) < 70
    with tempfile.TemporaryDirectory(dir=None if is_short else "/tmp") as scratch:
        environment |= {"IPYTHONDIR": scratch, "PYTHONSTARTUP": ""}

        class OwnKernel(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(
                    **options,
                    transport="ipc",
                    ip=f"{scratch}/k",
                    shutdown_wait_time=_SECONDS_TO_END,
                )

            @property
            def kernel_spec(self) -> KernelSpec:
                return KernelSpec(argv=command, language="python", env=environment)

        yield OwnKernel
