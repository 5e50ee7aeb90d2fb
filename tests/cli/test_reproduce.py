from pathlib import Path

import pytest
from helpers import write

from zaqlms.cli import main, reproduce


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_says_which_extra_it_needs(monkeypatch):
    monkeypatch.setattr("zaqlms.errors.find_spec", lambda name: None)
    with pytest.raises(SystemExit, match=r"\[workflow\]"):
        main(["reproduce", "here"])
    assert not Path("here").exists()


@pytest.mark.snakemake
def test_a_users_figure_is_named_before_anything_is_written(monkeypatch):
    monkeypatch.setattr("os.execv", lambda *_: pytest.fail("the workflow was started"))
    write(Path("paper"), {"figures/figure1.pdf": "mine", "figures/other.pdf": "mine"})
    with pytest.raises(SystemExit, match=r"would replace figures/figure1.pdf, which"):
        main(["reproduce", "paper"])
    assert {each.name for each in Path("paper").rglob("*")} == {
        "figures",
        "figure1.pdf",
        "other.pdf",
    }


def test_an_upgrade_replaces_and_removes_our_files_but_never_an_edited_one(monkeypatch):
    def release(text, names):
        write(Path("package"), dict.fromkeys(names, text))
        monkeypatch.setattr(reproduce, "our_files", lambda: {n: Path("package", n) for n in names})
        return reproduce.place_workflow(Path("here"))

    release("old", ["config/a", "config/b", "config/c", "config/d"])
    write(Path("here"), {"config/a": "mine", "config/c": "mine"})
    assert release("new", ["config/a", "config/b"]) == ["config/a"]
    left = {file.name: file.read_text() for file in Path("here/config").iterdir()}
    assert left == {"a": "mine", "b": "new", "c": "mine"}
