"""Render an executed notebook as one HTML file that needs no network and no script."""

import re
from collections.abc import Iterator, Mapping, Sequence
from html import escape, unescape
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import jinja2
import mistune
from latex2mathml.converter import convert

# The tags that a cell can have.
SHOWN_TAG = "show-code"  # its code is shown without being asked for
FOLDED_TAG = "folded"  # its first output is a line that unfolds the rest
HIDDEN_TAG = "notebook-only"  # it is left off the page

PROSE = 45  # characters. A table with longer cells is stacked on a phone, and not scrolled.
_OVERWRITTEN = re.compile(r"\r[^\r\n]*(?=\r(?!\n)|\Z)|\r")  # what a progress bar leaves


class Heading(NamedTuple):
    level: int
    anchor: str
    text: str


class _Renderer(mistune.HTMLRenderer):
    def __init__(self, pages: Sequence[str]) -> None:
        super().__init__(escape=True)
        self.pages = pages
        self.headings: list[Heading] = []

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        plain = _plain(text)
        anchor = re.sub(r"\W+", "-", plain.lower()).strip("-") or "section"
        while anchor in [each.anchor for each in self.headings]:
            anchor += "-again"
        self.headings.append(Heading(level, anchor, plain))
        return f'<h{level} id="{anchor}"><a href="#{anchor}">{text}</a></h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """A notebook's link works from notebooks/ too. A page that is not there gets no link."""
        url = url.removeprefix("../reports/")
        page = re.fullmatch(r"([^/:]+)\.html(#.*)?", unquote(url))
        return text if page and page[1] not in self.pages else super().link(text, url, title)

    def table(self, text: str) -> str:
        names = [escape(_plain(name)) for name in re.findall("<th[ >].*?</th>", text)]
        cells = re.findall("<td.*?</td>", text)
        if max(map(len, map(_plain, cells)), default=0) <= PROSE:
            return f'<div class="scrolls" tabindex="0"><table>\n{text}</table></div>\n'
        labels = iter(names * len(cells))
        text = re.sub("<td", lambda _: f'<td data-label="{next(labels)}"', text)
        return f'<div class="scrolls"><table class="prose">\n{text}</table></div>\n'

    def inline_math(self, text: str) -> str:
        return convert(text)

    def block_math(self, text: str) -> str:
        return convert(text, display="block")


def render(notebook: Any, name: str, beside: Path, menu: Mapping[str, str], made_by: str) -> str:
    """The page called `name`. `menu` has the title of each page that lies beside it."""
    pages = list(menu)
    renderer = _Renderer([name, *pages])
    markdown = mistune.create_markdown(renderer=renderer, plugins=["table", "math"])
    cells = notebook.cells
    blocks = [block for cell in cells for block in _blocks(cell, markdown)]
    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return jinja2.Template(source, autoescape=True, trim_blocks=True).render(
        title=next((each.text for each in renderer.headings if each.level == 1), name),
        sections=[each for each in renderer.headings if each.level == 2],
        pages=[(menu[page], f"{quote(page)}.html", page == name) for page in pages],
        blocks=blocks,
        made_by=made_by,
    )


def _blocks(cell: dict[str, Any], markdown: Any) -> Iterator[dict[str, Any]]:
    tags = cell.get("metadata", {}).get("tags", [])
    if HIDDEN_TAG in tags:
        return
    if cell["cell_type"] == "markdown":
        yield {"html": markdown("".join(cell["source"]))}
        return
    yield {"text" if SHOWN_TAG in tags else "code": "".join(cell["source"])}
    outputs = list(_outputs(cell, markdown))
    if FOLDED_TAG in tags and outputs:
        yield {"summary": _plain(outputs[0].get("html", "More")), "folded": outputs[1:]}
    else:
        yield from outputs


def _outputs(cell: dict[str, Any], markdown: Any) -> Iterator[dict[str, Any]]:
    for output in cell.get("outputs", []):
        given = output.get("data", {})
        data = {kind: "".join(given[kind]) for kind in given if not kind.endswith("json")}
        notes = output.get("metadata", {})
        if "image/png" in data:
            image = notes.get("image/png", {})
            caption = markdown(notes.get("caption") or image.get("alt", ""))
            yield {"png": data["image/png"], "caption": caption, **image}
        elif "text/markdown" not in data:
            printed = _OVERWRITTEN.sub("", "".join(output.get("text", "")))
            yield {"text": data.get("text/plain") or printed}
        elif "caption" not in notes:  # which its figure has too
            yield {"html": markdown(data["text/markdown"])}


def _plain(html: str) -> str:
    return unescape(re.sub("<[^>]*>", "", html)).strip()
