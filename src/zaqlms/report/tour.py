"""Renew the outputs that the tour is committed with, and keep its pictures small."""

import base64
import io
import re

import nbformat
from nbclient import NotebookClient
from PIL import Image

from zaqlms.report.execute import own_kernel
from zaqlms.storage import PathLike, write_text

WIDEST = 900  # pixels
_PNG = re.compile(r"iVBORw0KGgo[\w+/=]+")  # in base64, alone or inside HTML


def refresh(path: PathLike) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    with own_kernel({"TQDM_DISABLE": "1"}) as kernel:
        NotebookClient(notebook, kernel_manager_class=kernel, record_timing=False).execute()
    notebook.metadata = metadata  # without this Python's version
    write_text(path, _PNG.sub(_smaller, nbformat.writes(notebook)) + "\n")


def _smaller(png: re.Match[str]) -> str:
    image, saved = Image.open(io.BytesIO(base64.b64decode(png[0]))), io.BytesIO()
    image.thumbnail((WIDEST, 4 * WIDEST))
    image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(saved, "png", optimize=True)
    return base64.b64encode(saved.getvalue()).decode()
