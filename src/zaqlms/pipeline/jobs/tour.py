"""Run the tour in place, so that a reader of the repository sees its outputs."""

import base64
import io
import os
import re

import nbformat
from nbclient import NotebookClient
from PIL import Image

from zaqlms.pipeline.jobs.notebooks import own_kernel
from zaqlms.storage import PathLike, write_text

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
