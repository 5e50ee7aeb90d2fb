import re
import shlex

import pytest
from helpers import ROOT

from zaqlms.cli import main
from zaqlms.paper.pages.docs import DOCUMENTS, refreshed

PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    ["README.md"]
    + [f"docs/{name}.md" for name in ("library", "recordings", "extending", "signals")]
    + ["docs/compiler.md", "docs/theory.md"],
)
def test_examples_run(page, tmp_path, monkeypatch, coarse_figures):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        elif code.startswith(("zaqlms predict", "zaqlms identify")):
            main(shlex.split(code)[1:])
    assert "zaqlms" in names


@pytest.mark.parametrize(("name", "page"), [("leaky.py", "extending"), ("echo.yaml", "comparing")])
def test_the_examples_shown_are_those_that_the_tests_run(name, page):
    assert (ROOT / "examples" / name).read_text() in [c for _, c in blocks(f"docs/{page}.md")]


def test_the_signals_shown_are_those_of_the_example():
    shown = re.search(r"^def signals.*?\n\n", (ROOT / "docs/signals.md").read_text(), re.S | re.M)
    assert shown[0] in (ROOT / "examples/heavy_tails.py").read_text()


@pytest.mark.parametrize("page", DOCUMENTS)
def test_numbers_are_those_of_the_reference(page):
    text = (ROOT / page).read_text()
    assert refreshed(text, ROOT / "reference") == text
    altered = re.sub(r"\d dB above", "99 dB above", text)
    assert refreshed(altered, ROOT / "reference") != altered


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
            assert anchor in slugs, link
