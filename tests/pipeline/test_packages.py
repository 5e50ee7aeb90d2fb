"""The target `packages`, with the real pip, a folder for its index, and a stand-in for conda."""

import hashlib
import json
import os
import subprocess
import sys
import tarfile
import zipfile
from importlib.metadata import distributions

import pytest
from helpers import write

from zaqlms.pipeline.environment import (
    conda_environment,
    described,
    environment_files,
    not_from_conda,
    origins,
)
from zaqlms.pipeline.packages import write_packages

SITE = "lib/python3.12/site-packages"
CONDA = """#!/bin/sh
for last; do :; done
mkdir -p "$4/bin" "$CONDA_PKGS_DIRS"
if [ "$last" = micromamba ]; then
    echo installer > "$4/bin/micromamba" && chmod +x "$4/bin/micromamba"
else
    cp $(sed -n 's|^file://\\([^#]*\\).*|\\1|p' "$last") "$CONDA_PKGS_DIRS"
fi
"""


def metadata(name, version):
    return f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"


def wheel(folder, name, version, code=""):
    folder.mkdir(exist_ok=True)
    file = folder / f"{name}-{version}-py3-none-any.whl"
    with zipfile.ZipFile(file, "w") as packed:
        packed.writestr(f"{name}.py", code)
        packed.writestr(f"{name}-{version}.dist-info/METADATA", metadata(name, version))
        packed.writestr(
            f"{name}-{version}.dist-info/WHEEL",
            "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        )
        packed.writestr(f"{name}-{version}.dist-info/RECORD", "")
    return file


def install(site, name, **note):
    write(site, {f"{name}-1.dist-info/METADATA": metadata(name, 1)})
    if note:
        write(site, {f"{name}-1.dist-info/direct_url.json": json.dumps(note)})


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The provenance of a run that needs no package. pip finds only those in index/."""
    (tmp_path / "index").mkdir()
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path / "index"))
    return {"packages": {"snakemake": "9"}, "origins": {}, "conda": None, "snakemake": "9"}


@pytest.fixture
def conda_run(run, tmp_path, monkeypatch):
    """The same under conda, with two packages from a channel in a folder."""
    write(
        tmp_path, {"conda": CONDA, "channel/zlib.conda": "zlib", "channel/python.conda": "python"}
    )
    (tmp_path / "conda").chmod(0o755)
    for name, needs in (("python", ["zlib"]), ("zlib", [])):
        note = {
            "name": name,
            "depends": needs,
            "url": f"file://{tmp_path}/channel/{name}.conda",
            "md5": hashlib.md5(name.encode()).hexdigest(),
        }
        write(tmp_path, {f"env/conda-meta/{name}.json": json.dumps(note)})
    monkeypatch.setenv("CONDA_EXE", str(tmp_path / "conda"))
    monkeypatch.setattr("sys.prefix", str(tmp_path / "env"))
    return run | {"conda": conda_environment(tmp_path / "env")}


def unpacked(provenance, folder):
    """The packages, beside the archive's lists, once `sha256sum` has passed all of them."""
    write_packages(provenance, folder / "packages.tar")
    with tarfile.open(folder / "packages.tar") as packed:
        packed.extractall(folder, filter="data")
        files = {each.name.removeprefix("zaqlms/") for each in packed if each.isfile()}
    lists = environment_files(provenance)
    write(folder / "zaqlms", lists)
    command = ["sha256sum", "--check", "packages/SHA256SUMS"]
    checked = subprocess.check_output(command, cwd=folder / "zaqlms", text=True).splitlines()
    assert set(checked) == {f"{file}: OK" for file in {*files, *lists} - {command[-1]}}
    return folder / "zaqlms/packages"


def test_conda_files_come_in_order_with_an_installer_and_snakemake(conda_run, tmp_path):
    snakemake = wheel(tmp_path / "index", "snakemake", 9)
    folder = unpacked(conda_run | {"packages": {}}, tmp_path)  # as with --sdm conda
    head, *lines = (folder / "conda.txt").read_text().splitlines()
    held = [(folder.parent / line.partition("#")[0]).read_text() for line in lines]
    assert head == "@EXPLICIT" and held == ["zlib", "python"]
    assert lines[0].endswith("#" + hashlib.md5(b"zlib").hexdigest())
    assert os.access(folder / "micromamba", os.X_OK)
    assert (folder / "snakemake" / snakemake.name).is_file()


def refusal(provenance, folder):
    with pytest.raises(ValueError, match="gone for good") as error:
        write_packages(provenance, folder / "reports/packages.tar")
    assert not list(folder.glob("reports/*"))
    return str(error.value)


def test_a_pin_that_the_index_lacks_is_named(run, tmp_path):
    assert "snakemake==9" in refusal(run, tmp_path)


def test_a_conda_file_that_was_withdrawn_is_named(conda_run, tmp_path):
    (tmp_path / "channel/zlib.conda").unlink()
    assert "zlib.conda" in refusal(conda_run, tmp_path)


def test_origins_are_recorded_as_pip_takes_them_without_credentials(tmp_path):
    site, git = tmp_path / SITE, {"vcs": "git", "commit_id": "c0"}
    install(site, "plain")
    install(site, "zaqlms", url="file:///clone")
    install(site, "folder", url="file:///t/lab/me@home", dir_info={"editable": True})
    install(site, "ssh", url="ssh://git@h.example/a.git", vcs_info=git, subdirectory="b")
    install(site, "https", url="https://me:secret@h.example/a.git", vcs_info=git)
    hashes = {"hashes": {"sha256": "ab"}}
    install(site, "signed", url="https://h.example/a.whl?token=secret", archive_info=hashes)
    write(site, {"debian.egg-info/PKG-INFO": metadata("debian", 1)})
    write(tmp_path, {"lab/develop.egg-info/PKG-INFO": metadata("develop", 1)})
    assert origins(distributions(path=[str(site), str(tmp_path / "lab")])) == {
        "develop": (tmp_path / "lab").as_uri(),
        "folder": "file:///t/lab/me@home",
        "https": "git+https://h.example/a.git@c0",
        "signed": "https://h.example/a.whl#sha256=ab",
        "ssh": "git+ssh://git@h.example/a.git@c0#subdirectory=b",
    }


def test_under_conda_only_what_came_from_an_index_is_pinned(tmp_path):
    prefix, home = tmp_path / "env", tmp_path / "home" / SITE
    note = {"name": "numpy", "files": [f"{SITE}/numpy-1.dist-info/METADATA"]}
    write(prefix, {"conda-meta/numpy.json": json.dumps(note)})
    install(prefix / SITE, "numpy", url="file:///where/conda/built/it")
    install(prefix / SITE, "mine", url="file:///lab")
    install(prefix / SITE, "tqdm")
    install(home, "yte")
    found = list(distributions(path=[str(prefix / SITE), str(home)]))
    assert conda_environment(prefix, found)["pip"] == ["tqdm==1", "yte==1"]
    assert origins(not_from_conda(prefix, found)) == {"mine": "file:///lab"}


def pip_install(wheel, folder):
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder]
    subprocess.run([*command, wheel], check=True)


def test_a_package_of_ones_own_is_packed_as_it_was_installed(run, tmp_path, monkeypatch):
    wheel(tmp_path / "index", "snakemake", 9)
    wheel(tmp_path / "index", "mine", 1, code="a stranger's")
    pip_install(wheel(tmp_path / "private", "mine", 1, code="RAN = True"), tmp_path / "site")
    wheel(tmp_path / "private", "mine", 1, code="RAN = False")
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert "private" not in json.dumps(described()) and "mine" in described()["origins"]
    run["packages"]["mine"], run["origins"]["mine"] = "1", "a folder"
    (packed,) = unpacked(run, tmp_path).glob("wheels/mine*")
    assert not [name for name in zipfile.ZipFile(packed).namelist() if "direct_url" in name]
    pip_install(packed, tmp_path / "reader")
    assert (tmp_path / "reader/mine.py").read_text() == "RAN = True"
    assert (tmp_path / "zaqlms/pip-packages.txt").read_text().splitlines()[1:] == ["snakemake==9"]


def test_an_editable_package_whose_folder_holds_another_version_is_named(
    run, tmp_path, monkeypatch
):
    origin = wheel(tmp_path / "lab", "mine", 2).as_uri()
    install(tmp_path / "site", "mine", url=origin, dir_info={"editable": True})
    monkeypatch.syspath_prepend(tmp_path / "site")
    with pytest.raises(ValueError, match="no longer holds mine 1"):
        write_packages(run | {"origins": {"mine": "a folder"}}, tmp_path / "packages.tar")
