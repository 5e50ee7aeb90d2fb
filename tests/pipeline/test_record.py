import json
import subprocess
from importlib.metadata import distributions

import pytest

from zaqlms.pipeline.record.conda import lock_file, versions
from zaqlms.pipeline.record.provenance import git_state
from zaqlms.project import files_under

LITTER = [".DS_Store", "docs/.DS_Store", "docs/._a.md", "new/Thumbs.db", "__MACOSX/docs/a.md"]


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_a_new_file_makes_the_provenance_dirty_but_litter_does_not(tmp_path):
    git = ["git", "-C", tmp_path, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run([*git, "init", "--quiet"], check=True)
    subprocess.run([*git, "commit", "--quiet", "--allow-empty", "--message", "Start"], check=True)
    touch(tmp_path, *LITTER)
    clean = git_state(tmp_path)
    assert len(clean["commit"]) == 40 and clean["dirty"] is False
    touch(tmp_path, "docs/a.md")
    assert git_state(tmp_path) == clean | {"dirty": True}


def test_litter_is_not_among_the_projects_files(tmp_path):
    root = tmp_path / "a backup~"
    touch(root, *LITTER, "docs/a.md", ".gitignore")
    assert list(files_under(root)) == [".gitignore", "docs/a.md"]


def test_what_a_failed_upgrade_leaves_is_no_package(tmp_path):
    (tmp_path / "empty-1.0.dist-info").mkdir()
    touch(tmp_path, "blank-1.0.dist-info/METADATA", "Real-2.0.dist-info/METADATA")
    (tmp_path / "Real-2.0.dist-info/METADATA").write_text("Name: Real\nVersion: 2.0\n")
    assert versions(distributions(path=[str(tmp_path)])) == {"real": "2.0"}


def test_an_environment_in_which_pip_replaced_a_package_is_not_locked(tmp_path):
    metadata = "lib/python3.13/site-packages/packaging-25.0.dist-info/METADATA"
    note = {"name": "packaging", "version": "26.3", "build": "0", "subdir": "linux-64"}
    touch(tmp_path, metadata, "conda-meta/packaging.json")
    (tmp_path / "conda-meta/packaging.json").write_text(json.dumps(note))
    assert "packaging=26.3=0" in lock_file(tmp_path)
    (tmp_path / metadata).write_text("Name: packaging\nVersion: 25.0\n")
    with pytest.raises(ValueError, match=r"replaced conda's packaging.*environment\.yml"):
        lock_file(tmp_path)
