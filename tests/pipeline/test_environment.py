import json
import subprocess
from importlib.metadata import distributions

import pytest
from helpers import write

from zaqlms.pipeline.environment import conda_environment, lock_file, rebuilding_files, versions
from zaqlms.pipeline.provenance import git_state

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


def test_a_conda_environment_is_listed_in_order_without_secrets(tmp_path):
    site = "lib/python3.12/site-packages"
    notes = {
        "numpy": {"depends": ["python >=3.12"], "files": [f"{site}/numpy-2.0.dist-info/METADATA"]},
        "pip": {"depends": ["python"], "url": "https://me:secret@c.example/t/token/pip.conda"},
        "python": {"depends": ["zlib>=1", "pip"]},
        "zlib": {},
    }
    assert conda_environment(tmp_path) is None
    for name, note in notes.items():
        note = {"name": name, "url": f"https://c.example/{name}.conda", "md5": "ab"} | note
        write(tmp_path, {f"conda-meta/{name}.json": json.dumps(note)})
    for name in ("numpy", "tqdm"):
        write(tmp_path, {f"{site}/{name}-2.0.dist-info/METADATA": f"Name: {name}\nVersion: 2.0\n"})
    files = rebuilding_files(conda_environment(tmp_path))
    addresses = [
        f"https://c.example/{name}.conda#ab" for name in ("zlib", "pip", "python", "numpy")
    ]
    assert files["conda-explicit.txt"].splitlines()[1:] == ["@EXPLICIT", *addresses]
    assert files["conda-pip.txt"].splitlines()[1:] == ["tqdm==2.0"]
