"""Render an executed notebook as one HTML file that needs no network and no script.

nbconvert walks the cells, page.html lays them out, and markup.py converts what each shows.
"""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path

from nbconvert.exporters import TemplateExporter
from nbconvert.preprocessors import CoalesceStreamsPreprocessor, TagRemovePreprocessor
from nbformat import NotebookNode

from zaqlms.report.markup import Markup, missing

_HERE = Path(__file__).parent


def render(
    notebook: NotebookNode, name: str, beside: Path, menu: Mapping[str, str], made_by: str
) -> str:
    """The page called `name`, with the pictures that its Markdown names from the folder `beside`.

    `menu` has the title of each page that will lie beside it, and `made_by` ends the page.
    """
    # If the exporter ran these, it would refuse a notebook for flaws that Jupyter overlooks.
    notebook = deepcopy(notebook)
    TagRemovePreprocessor(remove_cell_tags={"notebook-only"}).preprocess(notebook, {})
    CoalesceStreamsPreprocessor().preprocess(notebook, {})
    markup = Markup(beside, menu)
    exporter = TemplateExporter(
        template_name="base",
        template_file=str(_HERE / "page.html"),
        extra_template_basedirs=[],  # and not the working folder
        default_preprocessors=[],
        filters={"markdown": markup.markdown, "html": markup.html, "missing": missing},
    )
    exporter.environment.globals |= {
        "name": name,
        "menu": menu,
        "made_by": made_by,
        "headings": markup.headings,
        "style": (_HERE / "page.css").read_text("utf-8"),
    }
    return exporter.from_notebook_node(notebook)[0]
