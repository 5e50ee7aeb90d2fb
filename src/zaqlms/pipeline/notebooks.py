"""Execute a notebook with papermill, on this Python, safely beside others."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from zaqlms.storage import PathLike, write_text


def execute(template: PathLike, values: dict[str, Any], output: PathLike) -> None:
    """Run `template` in the folder of `output`, which is written only if every cell succeeds."""
    notebook = nbformat.read(template, as_version=4)
    notebook.metadata.papermill = {}
    unknown = set(values) - _parameters(notebook)
    if unknown:  # papermill would only warn
        raise ValueError(f"{template} must set {sorted(unknown)} in a cell tagged `parameters`")
    folder = Path(output).parent
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as sockets:
        try:
            executed = papermill.execute_notebook(
                notebook,
                None,
                values,
                cwd=folder,
                progress_bar=False,
                kernel_manager_class=_own_kernel(sockets),
            )
        except papermill.PapermillExecutionError as error:
            where = f"{Path(template).name} failed in cell {error.cell_index}"
            raise ValueError(f"{where}: {error.ename}: {error.evalue}\n{error.source}") from None
    executed.metadata.papermill.pop("input_path", None)
    write_text(output, nbformat.writes(executed) + "\n")


def _parameters(notebook: Any) -> set[str]:
    tagged = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    return {name for cell in tagged for name in compile(cell.source, "cell", "exec").co_names}


def _own_kernel(sockets: str) -> type:
    """This very Python, whatever kernels are registered, on sockets that no other job can take."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]

    class OwnKernel(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options, transport="ipc", ip=f"{sockets}/k")

        @property
        def kernel_spec(self) -> KernelSpec:
            return KernelSpec(argv=command, language="python")

    return OwnKernel
