"""`make` deletes and replaces only what it made."""

import os
import shlex
import subprocess
import sys

import pytest
from helpers import only, write


def make(project, *targets):
    command = [
        "make",
        f"PYTHON={shlex.quote(sys.executable)} -S",
        *targets,
    ]  # with no package to be had
    environment = {"PATH": os.environ["PATH"]}
    return subprocess.run(
        command, cwd=project.root, env=environment, capture_output=True, text=True
    )


def files_in(folder):
    return {str(file.relative_to(folder)) for file in folder.rglob("*") if file.is_file()}


def test_clean_removes_the_workflows_files_alone_and_follows_no_link(project, tmp_path):
    project.folder = root = project.root
    write(root, dict.fromkeys(["data/measured/a.txt", "data/s/b.txt", "reports/draft.tex"], "mine"))
    write(tmp_path, {"store/only_copy.csv": "mine"})
    (root / "data/recordings").symlink_to(tmp_path / "store")
    project.run("-n", config=only())
    before = {name for name in files_in(root) if not name.startswith(".snakemake")}
    project.run("figures/s_mse.png", config=only())  # which then leaves the config
    (root / "data/s/comparison.csv").write_text("edited")
    (root / "data/s/trials").rename(tmp_path / "store/trials")
    (root / "data/s/trials").symlink_to(tmp_path / "store/trials")
    assert "Keeping data/s/comparison.csv" in make(project, "clean").stdout
    left = {name for name in files_in(root) ^ before if "__pycache__" not in name}
    assert {name for name in left if not name.startswith(".zaqlms")} == {"data/s/comparison.csv"}
    assert files_in(tmp_path / "store") == {"only_copy.csv", "trials/0-1.npz"}


@pytest.mark.parametrize("is_linked", [False, True])
def test_a_venv_that_make_did_not_make_is_left_alone(project, tmp_path, is_linked):
    theirs = tmp_path / "shared" if is_linked else project.root / ".venv"
    write(theirs, {"patch.py": "mine"})
    if is_linked:
        (project.root / ".venv").symlink_to(theirs)
    ran = make(project, ".venv/installed")
    assert ran.returncode and "did not make .venv" in ran.stderr
    assert files_in(theirs) == {"patch.py"}


def test_a_new_lock_is_installed_into_the_venv_that_is_there(project):
    write(project.root / ".venv", {"installed": "", "lib/mine.py": "", "bin/pip": ""})
    (project.root / ".venv/bin/pip").chmod(0o755)
    os.utime(project.root / ".venv/installed", (0, 0))
    ran = make(project, ".venv/installed", "INSTALL=echo")
    assert "--requirement requirements.lock" in ran.stdout, ran.stderr
    assert (project.root / ".venv/lib/mine.py").exists()
