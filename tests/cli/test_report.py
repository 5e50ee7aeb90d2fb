import signal
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from helpers import ROOT
from nbformat.v4 import new_code_cell, new_notebook

from zaqlms.cli import main


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_notebook(name, parameters, *code):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]})]
    Path(name).parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=[*cells, *map(new_code_cell, code)]), name)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["notebooks/scenario.ipynb", "a.html", "-p", "tapsize", "1"], "Did you mean 'tap_size'"),
        (["notebooks/scenario.ipynb", "a.html", "-p", "float", "1"], "no parameter 'float'"),
        (["notebooks/scenario.ipynb", "a.html", "-y", "runs=2"], "YAML names and values"),
        (["notebooks/scenario.ipynb", "a.html", "-f", "absent.yaml"], "absent.yaml: No such file"),
        (["notebooks/scenario.ipynb", "a.html", "--cwd", "a"], "No such option"),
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
def test_a_failing_cell_has_its_number_in_the_notebook_and_papermills_values():
    Path("comments.yaml").write_text("# a: 1\n")
    write_notebook("mine.ipynb", "a = b = c = d = e = 0", "raise KeyError(a, b, c, d, e)")
    words = "-p a -1e-3 mine.ipynb a.html -p b inf -f comments.yaml -p d None -r e 007"
    with pytest.raises(SystemExit) as failure:
        main(["report", *words.split(), "-y", "{c: 2024-05-01, d: 1}"])
    assert "cell 2: KeyError: (-0.001, inf, '2024-05-01', None, '007')" in str(failure.value)


@pytest.mark.snakemake
def test_a_page_is_made_from_the_users_folder_and_does_not_name_it(tmp_path, capsys):
    Path("project/data/_studies").mkdir(parents=True)
    Path("Zoë Private").mkdir()
    Path("Zoë Private/word.txt").write_text("hello")
    Path("project/dot.png").write_bytes(b"dot")
    cells = [
        "import gc, os, warnings\nfrom zaqlms.notebook import Results",
        "print(open(file).read(), Results().folder.name, gc.get_freeze_count())",
        "warnings.warn(f'mind {file} and {os.path.dirname(file)} too')",
        "from IPython.display import HTML, Markdown\nhere = Results().folder\n"
        "print(here / 'data', f'https://x.org{os.path.expanduser(\"~\")}', '/')\n"
        "display(HTML(f'<b>{here}</b>'), Markdown(f'{here} ![]({here}/dot.png)'), here)",
        "cycle = [open('left.txt', 'w')]; cycle.append(cycle); cycle[0].write('flushed');",
    ]
    write_notebook("project/mine.ipynb", "%autosave 0\nfile = None", *cells)
    file = str(tmp_path / "Zoë Private/word.txt")
    main(["report", "project/mine.ipynb", "pages/mine.html", "-p", "file", file])
    page, console = Path("pages/mine.html").read_text(), capsys.readouterr().err
    printed = [each.text.strip() for each in BeautifulSoup(page, "html.parser").select("pre")]
    assert "hello project 0" in printed and "Warning: mind …/word.txt and … too" in printed
    assert f"…/data https://x.org{Path.home()} /" in printed and "base64,ZG90" in page
    assert "Private" not in page and tmp_path.name not in page
    assert f"Warning: mind {file}" in console and "/7 |" in console
    assert Path("left.txt").read_text() == "flushed"


@pytest.mark.snakemake
def test_ctrl_c_leaves_no_traceback_and_no_page():
    press = "import os, signal, time; os.kill(os.getppid(), signal.SIGINT); time.sleep(60)"
    write_notebook("mine.ipynb", "", press)
    done = subprocess.run(
        [sys.executable, "-m", "zaqlms", "report", "mine.ipynb", "a.html"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell may ignore it
    )
    assert done.stderr.endswith("Interrupted.\n") and "Traceback" not in done.stderr
    assert not Path("a.html").exists()
