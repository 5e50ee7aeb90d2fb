"""Render an executed notebook as one HTML file that needs no network and no script.

nbconvert walks the cells, page.html lays them out, and `Markup` converts what each shows.
"""

import base64
import mimetypes
import re
from collections.abc import Collection, Mapping
from copy import deepcopy
from html import escape
from pathlib import Path
from urllib.parse import unquote

from bs4 import BeautifulSoup, Comment, Tag
from math_core import LatexError, LatexToMathML
from nbconvert.exporters import TemplateExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbconvert.preprocessors import CoalesceStreamsPreprocessor, TagRemovePreprocessor
from nbformat import NotebookNode

_HERE = Path(__file__).parent
PROSE = 45  # characters. A table with longer cells is stacked on a phone, and not scrolled.
_REPORTS = "../reports/"  # how a link to another page begins, so that it works in Jupyter too
_MATHEMATICS = re.compile(
    r"\$\$(?P<display>.+?)\$\$|\\\[(?P<bracketed>.+?)\\\]"
    r"|(?P<environment>\\begin\{(?P<name>\w+\*?)\}.*?\\end\{(?P=name)\})"
    r"|(?<!\\)\$(?P<inline>.+?)(?<!\\)\$|\\\((?P<parenthesised>.+?)\\\)",
    re.DOTALL,
)
_NOT_TYPESET = "pre, code, style, textarea, svg, math, .tex2jax_ignore, .mathjax_ignore"

Attachments = Mapping[str, Mapping[str, str]]  # a name, then a MIME type, gives base64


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


class _Renderer(IPythonRenderer):
    """nbconvert's Markdown, which passes mathematics on as it was typed."""

    def text(self, text: str) -> str:
        """Set apart each dollar and backslash of plain text, so that it starts no mathematics."""
        return re.sub(r"[$\\]", r"<span>\g<0></span>", super().text(text))

    def image(self, text: str, url: str, title: str | None = None) -> str:
        """Leave it for `Markup` to embed. nbconvert would stop at a missing attachment."""
        return super(IPythonRenderer, self).image(text, url, title)


class Markup:
    """Converts the parts of one page, in order, and collects its headings.

    Pictures are sought from the folder `beside`, and `pages` are those that it may link to.
    """

    def __init__(self, beside: Path, pages: Collection[str]) -> None:
        self.beside, self.pages = beside, pages
        self.headings: list[Tag] = []
        self._markdown = MarkdownWithMath(_Renderer(escape=False, exclude_anchor_links=True))
        self._latex = LatexToMathML(
            macros={"mbox": r"\text"},
            global_group=True,  # so that a \newcommand holds for later cells
            allow_unreliable_rendering=True,
        )

    def markdown(self, source: str, attachments: Attachments | None = None) -> str:
        return self.html(self._markdown.render(source), attachments)

    def html(self, source: str, attachments: Attachments | None = None) -> str:
        """As in Jupyter, a tag that is left open ends with its cell."""
        soup = _parsed(source)
        for comment in soup.find_all(string=lambda text: isinstance(text, Comment)):
            comment.extract()
        for element in soup.find_all(["script", "iframe", "object", "embed"]):
            element.replace_with(_parsed(missing("A script or an embedded page")))
        for element in soup.find_all(["img", "audio", "video", "source"], src=True):
            self._embed(element, attachments or {})
        for link in soup.find_all("a", href=True):
            self._redirect(link)
        for heading in soup.find_all(["h1", "h2", "h3", "h4", "h5", "h6"]):
            self._name(heading)
        for text in soup.find_all(string=_MATHEMATICS):
            if not (text.parent and text.parent.css.closest(_NOT_TYPESET)):
                text.replace_with(_parsed(self._typeset(text)))
        for table in soup.find_all("table"):
            _fit(table, soup)
        return str(soup)

    def _embed(self, element: Tag, attachments: Attachments) -> None:
        source = str(element["src"])
        if source.startswith("data:"):
            return
        pasted = {f"attachment:{unquote(name)}": forms for name, forms in attachments.items()}
        file = self.beside / unquote(re.split("[?#]", source)[0])
        kind = mimetypes.guess_type(file)[0] or ""
        if forms := pasted.get(unquote(source)):
            kind, data = next(iter(forms.items()))
        elif kind.startswith(("image/", "audio/", "video/")) and file.is_file():
            data = base64.b64encode(file.read_bytes()).decode()
        else:
            whole = element.find_parent(["audio", "video"]) or element
            whole.insert_before(_parsed(missing(f"“{file.name}”")))
            element.extract()
            return
        element["src"] = f"data:{kind};base64,{data}"

    def _redirect(self, link: Tag) -> None:
        """A link into reports/ leads to a file beside this page, or is dropped if there is none."""
        if str(link["href"]).startswith(_REPORTS):
            link["href"] = target = str(link["href"]).removeprefix(_REPORTS)
            file = Path(unquote(target.partition("#")[0]))
            if not (file.stem in self.pages if file.suffix == ".html" else self.pages):
                link.unwrap()

    def _name(self, heading: Tag) -> None:
        """Give it the anchor that it has in Jupyter, so that links within a notebook work."""
        anchor = str(heading.get("id") or "-".join(heading.get_text().split()))
        while any(anchor == each["id"] for each in self.headings):
            anchor += "-again"
        heading["id"] = anchor
        self.headings.append(heading)

    def _typeset(self, text: str) -> str:
        """The text as HTML, with its mathematics as MathML, or as it was typed if it is broken."""
        parts, end = [], 0
        for match in _MATHEMATICS.finditer(text):
            inline = match["inline"] or match["parenthesised"]
            latex = inline or match["display"] or match["bracketed"] or match["environment"]
            parts.append(escape(text[end : match.start()]))
            try:
                parts.append(
                    self._latex.convert_with_global_state(_strict(latex), displaystyle=not inline)
                )
            except LatexError:
                parts.append(f'<code class="latex">{escape(match[0])}</code>')
            end = match.end()
        return "".join(parts) + escape(text[end:])


def missing(what: str) -> str:
    """The note that stands in the place of something."""
    return f'<span class="missing">{escape(what)} cannot be shown on this page.</span>'


def _parsed(html: str) -> BeautifulSoup:
    return BeautifulSoup(html, "html.parser")


def _strict(latex: str) -> str:
    r"""Jupyter lets \newcommand redefine a command, and \tag stand outside an environment."""
    latex = re.sub(r"\\newcommand\s*(\{\\\w+\})", r"\\providecommand\1{}\\renewcommand\1", latex)
    if r"\tag" in latex and not re.search(r"\\begin\{(equation|align|gather|multline)\*?\}", latex):
        return rf"\begin{{equation*}}{latex}\end{{equation*}}"
    return latex


def _fit(table: Tag, soup: BeautifulSoup) -> None:
    """Let a table scroll, or else give its cells the labels with which a phone stacks them."""
    table.wrap(soup.new_tag("div", attrs={"class": "scrolls", "tabindex": "0"}))
    names = [cell.get_text() for cell in table.find_all("th")]
    rows = [cells for row in table.find_all("tr") if (cells := row.find_all("td"))]
    is_plain = all(len(row) == len(names) for row in rows)
    if is_plain and any(len(cell.get_text()) > PROSE for row in rows for cell in row):
        table["class"] = "prose"
        for row in rows:
            for name, cell in zip(names, row, strict=True):
                cell["data-label"] = name
