import json
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from helpers import ROOT
from nbformat.v4 import new_code_cell, new_notebook
from papermill.cli import papermill

from zaqlms.cli import main
from zaqlms.report import execute as notebooks


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_notebook(name, parameters, *code):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]})]
    Path(name).parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=[*cells, *map(new_code_cell, code)]), name)


def test_parameters_are_read_as_papermill_reads_them(monkeypatch):
    Path("values.yaml").write_text("a: 1\nb: [1, 2.5]\nc: file")
    words = ["-p", "c", "1e-6", "-p", "d", "-5", "-p", "e", "None", "-p", "f", "true", "-r", "g"]
    words += ["007", "-p", "g", "1", "-p", "h", "False", "-y", "{a: 2}", "-f", "values.yaml"]
    theirs, ours = {}, {}
    monkeypatch.setattr("papermill.cli.execute_notebook", lambda **given: theirs.update(given))
    monkeypatch.setattr("logging.basicConfig", lambda **_: None)
    monkeypatch.setenv("PYDEVD_DISABLE_FILE_VALIDATION", "1")
    papermill(["in.ipynb", "out.ipynb", *words], standalone_mode=False)

    def executed(notebook, values, *_, **__):
        ours.update(values)
        return json.dumps({"cells": []})

    monkeypatch.setattr(notebooks, "executed", executed)
    main(["report", "in.ipynb", "out.html", *words])
    assert len(ours) == 8 and repr(ours) == repr(theirs["parameters"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["notebooks/scenario.ipynb", "a.html", "-p", "tapsize", "1"], "Did you mean 'tap_size'"),
        (["notebooks/scenario.ipynb", "a.html", "-p", "float", "1"], "no parameter 'float'"),
        (["notebooks/scenario.ipynb", "a.html", "-y", "runs=2"], "YAML names and values"),
        (["notebooks/scenario.ipynb", "out.ipynb"], "must end in .html"),
        (["absent.ipynb", "a.html"], "absent.ipynb: No such file"),
        ([str(ROOT / "README.md"), "a.html"], "is not a notebook"),
    ],
)
def test_a_mistake_is_a_plain_error_and_no_page(words, message):
    with pytest.raises(SystemExit, match=message):
        main(["report", *words])
    assert not list(Path().iterdir())


@pytest.mark.snakemake
def test_a_notebook_runs_from_the_users_folder_and_reports_on_its_own_project(tmp_path, capsys):
    Path("project/data/_studies").mkdir(parents=True)
    Path("word.txt").write_text("hello")
    code = "print(open(file).read(), Results().folder.name); warnings.warn('mind this')"
    imports = "import warnings\nfrom zaqlms.notebook import Results"
    write_notebook("project/mine.ipynb", "%autosave 0\nfile = None", imports, code)
    main(["report", "project/mine.ipynb", "pages/mine.html", "-p", "file", "word.txt"])
    page, console = Path("pages/mine.html").read_text(), capsys.readouterr().err
    assert "<pre>hello project\n</pre>" in page and "<pre>Warning: mind this\n</pre>" in page
    assert "Warning: mind this" in console and "/4 |" in console


def test_the_kernels_start_up_lets_objects_in_a_cycle_be_finalised():
    """In a plain Python, since a kernel that is slow to end is killed before it gets so far."""
    log = "class Log:\n    def __del__(self, mkdir=os.mkdir): mkdir('finalised')"
    lines = [*notebooks._START_UP, "import os", log, "log = Log(); log.me = log"]
    lines.append("del log")  # as IPython does when it ends
    subprocess.run([sys.executable, "-c", "\n".join(lines)], check=True)
    assert Path("finalised").is_dir()
