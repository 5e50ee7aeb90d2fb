import os
import re
import subprocess
import sys
import tarfile
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path
from urllib.parse import unquote

import pytest
from helpers import notebook, only, write
from rocrate.rocrate import ROCrate

from zaqlms.pipeline.seals import Seal
from zaqlms.pipeline.users_part import UsersPart
from zaqlms.pipeline.verify import verify
from zaqlms.report.folders import results_folder
from zaqlms.storage import checksum

RULE = """
from pathlib import Path
import numpy as np, zaqlms
class Mine(zaqlms.QLMS):
    def __init__(self, length, mu, gain):
        beside = np.loadtxt(Path(__file__).parent / "tables/c.txt")
        super().__init__(length, mu * float(beside * np.loadtxt(gain)))
"""
NOTES = "../my lab/my notes.ipynb"


def test_an_own_scenario_is_described_and_verified_by_its_own_page(project, tmp_path):
    files = {"mine.py": RULE, "tables/c.txt": "0.5", "gain #1.txt": "0.5"}
    files |= {"my notes.ipynb": notebook("print(open('note.txt').read())"), "note.txt": "a note"}
    write(tmp_path / "my lab", files)  # outside the working folder, as with `zaqlms reproduce`
    mine = {"filter": "../my lab/mine.py:Mine", "mu": 0.04, "gain": "../my lab/gain #1.txt"}
    own = {"length": 2, "active_taps": 1, "input_power": 1, "runs": 2, "iterations": 500}
    scenarios = {"scenario1": None, "scenario2": None, "trial": own | {"algorithms": {"a": mine}}}
    write(project.folder, {"figures/drawn.svg": "<svg/>", "figures/.DS_Store": "x"})
    with chdir(project.folder):  # the page of a scenario that has since left the config
        write(Path(), {"reports/old.html": ""})
        Seal(checksum("reports/old.html"), stamps=("another run's",)).save("reports/old.html")
    scenarios["trial"]["reads"] = ["../my lab/tables"]
    listed = [{"notebook": NOTES, "reads": ["../my lab/note.txt"]}]
    said = project.run("archive", config={"scenarios": scenarios, "notebooks": listed})
    assert "not this run's results: figures/drawn.svg, reports/old.html.\n" in said
    with tarfile.open(project.folder / "reports/archive.tar.gz") as archive:
        archive.extractall(tmp_path / "referee", filter="data")
    (tmp_path / "my lab").rename(tmp_path / "gone")
    top = tmp_path / "referee/zaqlms"

    page = (top / "README.md").read_text()
    assert "trial" in page.splitlines()[0] and not re.search("paper|claim|verdict", page)
    assert not (top / "reference").exists() and not (top / "SOFTWARE.md").exists()
    links = {unquote(link) for link in re.findall(r"\]\((.*?)\)", page)}
    assert {"results/reports/trial.html", *(f"experiment/my lab/{f}" for f in files)} <= links
    assert "results/reports/my notes.html" in links
    assert all((top / link).exists() for link in links)
    for doc in top.glob("*/*.md"):
        targets = re.findall(r"\]\((?!http)([^)#]+)", doc.read_text())
        assert [each for each in targets if not (doc.parent / each).exists()] == [], doc.name
    assert "](workflow.md" in (top / "docs/extending.md").read_text()
    pythons = re.search(r"take Python 3\.(\d+),.*? or 3\.(\d+),", page)
    allowed = f"python>=3.{pythons[1]},<3.{int(pythons[2]) + 1}"
    assert allowed in (top / "environment.yml").read_text()

    crate = ROCrate(top)
    assert "ComputationalWorkflow" in crate.mainEntity.type
    language = crate.mainEntity["programmingLanguage"]
    assert language["url"] and language["version"] == version("snakemake")
    assert "results/data/trial/comparison.csv" in [each.id for each in crate.get("#run")["result"]]
    assert all((top / unquote(each.id)).is_file() for each in crate.data_entities)

    def follow(command):
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        options = {"cwd": top, "env": os.environ | {"PATH": path}, "text": True}
        return subprocess.run(command, shell=True, capture_output=True, **options)

    sums, _offline, _online, _rerun, check = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    assert follow(sums).returncode == 0
    ran = follow(check)
    assert "data/trial/comparison.csv: identical" in ran.stdout, ran.stderr
    with chdir(top / "experiment/my lab"):
        assert results_folder() == top / "experiment/run"
    (top / "experiment/my lab/tables/c.txt").write_text("0.4")
    assert follow(sums).returncode != 0


PRIVATE = """
from pathlib import Path
import tinylab
TOKEN = (Path.home() / ".config/lab/token").read_text()
def signals(rng, iterations):
    x = rng.normal(size=iterations)
    return x, x + tinylab.NOISE * rng.normal(size=iterations)
"""


def test_an_archive_holds_what_made_the_results_and_nothing_private(project, tmp_path):
    home, site = tmp_path / "home/ownername", tmp_path / "site-packages"
    project.folder = project.root  # as in a clone
    project.environment |= {"HOME": str(home), "PYTHONPATH": f"{project.root}/src:{site}"}
    strays = [
        "notebooks/.env",
        "notebooks/Untitled.ipynb",
        "docs/copy.pdf",
        ".env",
        "src/zaqlms/a.py",
    ]
    write(project.root, dict.fromkeys(strays, "made-up secret"))
    write(home, {".config/lab/token": "made-up secret", "lab/sig.py": PRIVATE})
    write(
        site,
        {"tinylab.py": "NOISE = 0.1", "tinylab-2.dist-info/METADATA": "Name: tinylab\nVersion: 2"},
    )
    cells = "open('.env'), open('measured/' + 'a.csv'), 0", "md:![A picture](dot.svg)"
    used = {"mine.ipynb": notebook(*cells), "measured/a.csv": "1", "points.csv": "1,-3\n99,-9\n"}
    used["dot.svg"] = '<svg xmlns="http://www.w3.org/2000/svg"/>'
    write(project.root, used)
    config = only(signals=f"{home}/lab/sig.py:signals", overlay={"qlms": "points.csv"})
    said = project.run("archive", config=config | {"notebooks": ["mine.ipynb"]})
    assert re.search(r"takes these files of yours: .*measured/a.csv", said)
    assert re.search(
        r"leaves out these, which the run opened.*/token, .env\.\n.*your folders: changes.json",
        said,
    )

    with tarfile.open(project.root / "reports/archive.tar.gz") as archive:
        files = {each.name[7:]: archive.extractfile(each).read() for each in archive}
    assert {f"experiment/{name}" for name in used} < set(files)
    for word in ("made-up secret", "ownername", str(tmp_path)):
        forms = [word.encode(), word.encode("utf-32-le")]  # NumPy stores text in the second
        holders = [n for n, data in files.items() if word in n or any(f in data for f in forms)]
        assert holders == [], word
    assert b"tinylab==2" in files["pip-packages.txt"]
    assert re.search(
        r"must supply.*\n\n- \S*config/lab/token\n- \S*env", files["README.md"].decode()
    )
    signals = re.search(r"signals: (.*):signals", files["config/config.yaml"].decode())[1]
    assert files[f"experiment/{signals}"] == PRIVATE.encode()


def test_code_in_a_linked_folder_keeps_its_helper(tmp_path, monkeypatch):
    write(tmp_path, {"lab/rule.py": "import helper", "lab/helper.py": "", "run/mine.json": "{}"})
    (tmp_path / "run/code").symlink_to(tmp_path / "lab")
    monkeypatch.chdir(tmp_path / "run")
    opened = {"../lab/helper.py": checksum("../lab/helper.py")}
    files = UsersPart(["code/rule.py"], opened, ["mine.json"]).files
    assert set(files) == {
        f"experiment/{n}" for n in ("code/rule.py", "code/helper.py", "mine.json")
    }


def test_code_with_an_absolute_path_is_named_and_a_file_that_changed_is_refused(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    write(
        tmp_path, {"rule.py": f"open('{tmp_path}/a.txt')", "other.py": "UNIT = '/s'", "a.txt": "1"}
    )
    opened = {"a.txt": checksum("a.txt")}
    assert UsersPart(["rule.py", "other.py"], opened, []).unportable == ["experiment/rule.py"]
    write(tmp_path, {"a.txt": "2"})
    with pytest.raises(ValueError, match=r"a\.txt has changed.*again"):
        UsersPart(["rule.py"], opened, [])


def test_verify_takes_an_empty_table(tmp_path):
    write(
        tmp_path, {"a.csv": "\n", "results/a.csv": "\n", "b.csv": "\n", "results/b.csv": "x\n1\n"}
    )
    assert "a.csv: identical" in verify([str(tmp_path / "a.csv")], tmp_path / "results", tmp_path)
    with pytest.raises(ValueError, match="0 rows of nothing, but the reference has 1 of x"):
        verify([str(tmp_path / "b.csv")], tmp_path / "results", tmp_path)
