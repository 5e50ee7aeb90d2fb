import base64
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output, new_raw_cell

from zaqlms.report.formatting import escape
from zaqlms.report.page import Markup, render

PICTURE = base64.b64encode(b"picture").decode()


def parsed(html):
    return BeautifulSoup(html, "html.parser")


def converted(markdown, beside=Path(), pages=(), attachments=None):
    return parsed(Markup(beside, pages).markdown(markdown, attachments))


def texts(soup, selector):
    return [each.get_text().strip() for each in soup.select(selector)]


def shows(*forms, tags=(), **metadata):
    outputs = [new_output("display_data", data, metadata=metadata) for data in forms]
    return new_code_cell("code()", outputs=outputs, metadata={"tags": list(tags)})


@pytest.fixture(scope="module")
def page():
    streams = ["before\n\r 5% |#  |", "\r99% |###|\r     ", "\r\x1b[31m<after>\x1b[0m\n"]
    plain, widget = {"text/plain": "<object>"}, "application/vnd.jupyter.widget-view+json"
    cells = [
        new_markdown_cell("# A \\<b>\n## Same\n## Same\n<div hidden>"),
        new_markdown_cell("How to run", metadata={"tags": ["notebook-only"]}),
        new_code_cell(outputs=[new_output("stream", text=text) for text in streams]),
        shows(plain | {"text/html": "<b>bold</b>"}, plain | {"text/latex": "$a<b$"}),
        shows(plain | {"image/svg+xml": "picture"}, plain | {"image/jpeg": PICTURE}),
        shows({"image/png": PICTURE}, {"text/markdown": "*Taps*"}, caption="*Taps*", width=50),
        shows(plain | {widget: {}}, {"application/vnd.plotly.v1+json": {}}),
        shows({"text/markdown": "More"}, {"text/plain": "1 < 2"}, tags=["folded", "show-code"]),
        new_raw_cell("<raw>"),
        shows(plain | {"application/json": {}}),
    ]
    notebook, menu = new_notebook(cells=cells), {"me": "Me", "a b": "<On>"}
    notebook.cells[2].metadata.scrolled = "yes"  # which is invalid, though Jupyter opens it
    return parsed(render(notebook, "me", Path(), menu, "zaqlms <9>"))


def test_a_page_has_its_title_menu_contents_and_maker(page):
    assert texts(page, "title") == ["A <b> · zaqlms"]
    links = [(link["href"], link.text) for link in page.select("nav a")]
    assert links == [("a%20b.html", "<On>"), ("#Same", "Same"), ("#Same-again", "Same")]
    assert [heading["id"] for heading in page.select("h2")] == ["Same", "Same-again"]
    assert "Made by zaqlms <9>." in page.footer.text


def test_each_output_is_shown_in_its_richest_form(page):
    assert texts(page, "main > .output") == ["bold", "a<b"] and page.select(".output math")
    kinds = [f"data:image/{kind};base64,{PICTURE}" for kind in ("svg+xml", "jpeg", "png")]
    assert [picture["src"] for picture in page.select("figure img")] == kinds
    assert page.select("img")[-1]["width"] == "50"
    assert texts(page, "figcaption em") == texts(page, "em") == ["Taps"]
    assert texts(page, "main > pre:not(.code)") == ["before\n<after>", "code()", "<raw>", "{}"]
    assert texts(page, ".ansi-red-fg") == ["<after>"]


def test_an_output_that_needs_a_script_leaves_a_note(page):
    widget, plot = texts(page, ".missing")
    assert "widget" in widget and "plotly" in plot and "<object>" not in page.text


def test_tags_hide_show_and_fold(page):
    assert "How to run" not in page.text and len(page.select("pre.code")) == 5
    assert texts(page, "summary") == ["More"] and texts(page, "details > pre") == ["1 < 2"]


@pytest.mark.parametrize(
    ("source", "rows"),
    [
        (r"$\mu_1 * \mu_2 * 3$", 0),
        (r"<div>$\mbox{in HTML}$</div>", 0),
        (r"$\newcommand{\R}{r} \newcommand{\w}{w} \R \w$", 0),
        (r"$$a \tag{7}$$", 1),
        ("$$\n\\begin{aligned} a &= b \\\\ c &< d \\end{aligned}\n$$", 2),
        ("\\begin{align}\na &= b \\\\\nc &= d\n\\end{align}", 2),
    ],
)
def test_mathematics_needs_no_script(source, rows):
    soup = converted(source)
    assert len(soup.select("math")) == 1 and len(soup.select("mtr")) == rows
    assert not {*soup.text} & {*"$\\&"}


def test_broken_latex_is_shown_as_it_was_typed():
    soup = converted("$x_$, `$y$` and $z$")
    assert texts(soup, "code") == ["$x_$", "$y$"] and texts(soup, "math") == ["z"]


@pytest.mark.parametrize(
    "label", ["<b>a</b> <!-- b -->", "$5 to $10", r"\[a\] \begin{b}c\end{b}", "![a](b.png) *c*"]
)
def test_a_users_label_stays_text(label):
    assert converted(escape(label)).text.strip() == label


def test_markdown_may_hold_html_but_no_comment_or_script():
    soup = converted("H<sub>2</sub>O <!-- 42 -->\n\n<script>42</script><iframe src='a'></iframe>")
    assert texts(soup, "sub") == ["2"] and "42" not in str(soup)
    assert len(soup.select(".missing")) == 2 and not soup.select("iframe")


def test_pictures_are_sought_from_the_notebooks_folder_or_else_named(tmp_path):
    (tmp_path / "notebooks").mkdir()
    for name in ("notebooks/a b.png", "above.png", "notebooks/secret.txt"):
        (tmp_path / name).write_text("picture")
    found = "![](a%20b.png) <img src='../above.png'> ![](attachment:c.png)"
    lost = "![](gone.png) ![](attachment:d.png) ![](https://example.org/e.png) ![](secret.txt)"
    pasted = {"c.png": {"image/png": PICTURE}}
    soup = converted(found + lost, tmp_path / "notebooks", attachments=pasted)
    assert [each["src"] for each in soup.select("img")] == [f"data:image/png;base64,{PICTURE}"] * 3
    assert len(notes := texts(soup, ".missing")) == 4 and "gone.png" in notes[0]


def test_a_link_into_reports_is_kept_only_if_its_page_is_there():
    links = (
        "[a](../reports/a%2Bb.html#c) [b](../reports/gone.html) [c](../reports/c.json) [d](d.html)"
    )
    for pages, kept in [(["a+b"], ["a%2Bb.html#c", "c.json", "d.html"]), ([], ["d.html"])]:
        soup = converted(links, pages=pages)
        assert [link["href"] for link in soup.select("a")] == kept
        assert soup.text.strip() == "a b c d"


def test_a_table_of_prose_has_labels_for_a_phone():
    soup = converted(f"| A | B |\n|---|---|\n| 1 | {'word ' * 12} |\n\n| C |\n|---|\n| 2 |")
    assert [cell.get("data-label") for cell in soup.select(".scrolls td")] == ["A", "B", None]
