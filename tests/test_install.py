"""How `make` installs: with uv, from where pip would, or else with pip. No index is remote."""

import os
import runpy
import zipfile

import pytest
from helpers import ROOT, write


@pytest.fixture
def script(tmp_path, monkeypatch):
    """The script's names, where pip's only index is a folder that holds the package `tiny`."""
    (tmp_path / "index/tiny").mkdir(parents=True)
    with zipfile.ZipFile(tmp_path / "index/tiny/tiny-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("tiny.py", "")
        wheel.writestr("tiny-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny\nVersion: 1")
        wheel.writestr("tiny-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        wheel.writestr("tiny-1.dist-info/RECORD", "")
    write(tmp_path, {"index/tiny/index.html": '<a href="tiny-1-py3-none-any.whl">tiny</a>'})
    for name in [name for name in os.environ if name.startswith(("PIP_", "UV_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)  # pip then reads no file
    monkeypatch.setenv("PIP_INDEX_URL", (tmp_path / "index").as_uri())
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as loading:
        loading.setattr("sys.prefix", str(tmp_path))
        return runpy.run_path(str(ROOT / "tools/install.py"))


def stand_in_for_uv(folder, status):
    write(folder, {"uv/bin/uv": f'#!/bin/sh\nenv > seen\necho "$@" >> seen\nexit {status}\n'})
    (folder / "uv/bin/uv").chmod(0o755)


def test_uv_is_given_pips_index_and_not_its_own(script, tmp_path, monkeypatch):
    stand_in_for_uv(tmp_path, 0)
    monkeypatch.setenv("PIP_FIND_LINKS", "a b")
    monkeypatch.setenv("UV_EXTRA_INDEX_URL", "elsewhere")
    assert script["install"](["--target", "site", "tiny"]) == 0
    *variables, command = (tmp_path / "seen").read_text().splitlines()
    given = {each for each in variables if each.startswith("UV_")}
    assert given == {f"UV_DEFAULT_INDEX={(tmp_path / 'index').as_uri()}", "UV_FIND_LINKS=a,b"}
    assert "--no-config" in command and not (tmp_path / "site").exists()


@pytest.mark.parametrize("uv_finds_it", [True, False])
def test_an_extra_index_is_left_to_pip(script, uv_finds_it, tmp_path, monkeypatch):
    stand_in_for_uv(tmp_path, int(not uv_finds_it))
    extra = (tmp_path / "index").as_uri()
    monkeypatch.setenv("PIP_INDEX_URL", (tmp_path / "empty").as_uri())
    monkeypatch.setenv("PIP_EXTRA_INDEX_URL", extra)
    assert script["install"](["--target", "site", "tiny"]) == 0
    seen = (tmp_path / "seen").read_text().splitlines()
    assert not [each for each in seen if extra in each and not each.startswith("PIP_")]
    assert (tmp_path / "site/tiny.py").exists() != uv_finds_it


def test_the_index_in_a_quiet_pips_file_is_found(script, tmp_path, monkeypatch):
    text = "[install]\nindex-url = private\n[global]\nindex-url = other\nquiet = 1\n"
    write(tmp_path, {"pip.conf": text})
    monkeypatch.setenv("PIP_CONFIG_FILE", "pip.conf")
    monkeypatch.delenv("PIP_INDEX_URL")
    assert script["pip_settings"]()["index-url"] == "private"


@pytest.mark.parametrize("reason", ["cannot be had", "uv failed", "set up with only-binary"])
def test_pip_takes_over_and_says_why(script, reason, tmp_path, monkeypatch, capsys):
    if reason != "cannot be had":
        stand_in_for_uv(tmp_path, int(reason == "uv failed"))
    if "only-binary" in reason:
        monkeypatch.setenv("PIP_ONLY_BINARY", ":all:")
    assert script["install"](["--target", "site", "tiny"]) == 0
    assert (tmp_path / "site/tiny.py").exists() and reason in capsys.readouterr().out
