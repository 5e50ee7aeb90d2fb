import re

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from zaqlms.report.page import render


def test_a_page_links_only_to_what_exists_and_keeps_a_users_text_as_text(tmp_path):
    text = "# A <b>\n## Same\n## Same\n[in](../reports/a%2Bb.html) [out](../reports/gone.html)"
    hidden = new_markdown_cell("How to run", metadata={"tags": ["notebook-only"]})
    nbformat.write(new_notebook(cells=[new_markdown_cell(text), hidden]), tmp_path / "in.ipynb")
    render(tmp_path / "in.ipynb", tmp_path / "me.html", ["me", "a+b"], "zaqlms 9, at commit abc")
    page = (tmp_path / "me.html").read_text()
    assert '<a href="a%2Bb.html">in</a> out' in page and "gone" not in page
    assert 'id="same"' in page and 'id="same-again"' in page and "A <b>" not in page
    assert "How to run" not in page and "at commit abc" in page


def test_the_menu_has_titles_and_a_progress_bar_leaves_nothing(tmp_path):
    streams = ["before\n\r 5% |#  |", "\r99% |###|\r     ", "\rafter\r\n"]
    cell = new_code_cell(outputs=[new_output("stream", text=text) for text in streams])
    nbformat.write(new_notebook(cells=[cell]), tmp_path / "in.ipynb")
    render(tmp_path / "in.ipynb", tmp_path / "me.html", ["me", "run_on"], titles={"run_on": "<On>"})
    page = (tmp_path / "me.html").read_text()
    assert '<a href="run_on.html">&lt;On&gt;</a>' in page
    assert re.findall("<pre>([^<]*)</pre>", page) == ["before\n", "after\n"]
