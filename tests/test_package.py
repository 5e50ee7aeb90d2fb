import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import conda_stand_in
import grimp
import pydantic
import pytest
import yaml
from hatchling.builders.wheel import WheelBuilder
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from zaqlms.project import WORKFLOW, our_files

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LOCK, DEV_LOCK = (
    [Requirement(line) for line in (ROOT / name).read_text().splitlines()]
    for name in ("requirements.lock", "requirements-dev.lock")
)
EXTRAS = PROJECT["optional-dependencies"]
WITNESS = """
import pathlib, sys, zaqlms
pathlib.Path("witness").write_text(f"{sys.prefix}\\n{zaqlms.__file__}")
class Mine(zaqlms.QLMS): ...
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_the_library_and_its_command_load_no_extra():
    loaded = python("-c", "import sys, zaqlms, zaqlms.cli; print(*sys.modules)").stdout.split()
    assert "zaqlms" in loaded
    assert not {"matplotlib", "snakemake", "pydantic", "yaml"} & set(loaded)


@pytest.mark.snakemake
def test_the_wheel_carries_the_workflow_and_runs_it_in_a_conda_environment(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    (tmp_path / "site/pydantic").symlink_to(Path(pydantic.__file__).parent)  # as when installed
    (tmp_path / "mine.py").write_text(WITNESS)
    algorithms = {"mine": {"filter": f"{tmp_path}/mine.py:Mine", "mu": 1e-3}}
    mine = {"length": 2, "active_taps": [1], "iterations": 1000, "algorithms": algorithms}
    (tmp_path / "mine.json").write_text(json.dumps({"scenarios": {"mine": mine}}))
    path = f"{conda_stand_in.install(tmp_path / 'conda')}:{os.environ['PATH']}"
    command = ["-m", "zaqlms", "reproduce", "my run", "data/_kernels/mine", "--sdm", "conda"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PATH": path}
    ran = python(*command, "--configfile", "mine.json", cwd=tmp_path, env=environment)
    assert ran.returncode == 0, ran.stderr
    prefix, package = map(Path, (tmp_path / "my run/witness").read_text().splitlines())
    assert prefix.parent == tmp_path / "my run/.snakemake/conda"
    assert package.resolve().parent == tmp_path / "site/zaqlms"
    for name, file in our_files().items():
        if name.startswith(WORKFLOW):
            assert (tmp_path / "my run" / name).read_bytes() == file.read_bytes()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="it needs a checkout")
def test_the_list_of_our_files_is_that_of_git():
    tracked = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True)
    assert (ROOT / "files.txt").read_text() == tracked, "run `make files`"


def test_each_library_that_the_source_imports_is_declared():
    texts = PROJECT["dependencies"] + EXTRAS["workflow"]
    declared = {canonicalize_name(Requirement(text).name) for text in texts}
    graph = grimp.build_graph("zaqlms", include_external_packages=True, cache_dir=None)
    imported = {name for name in graph.modules if not name.startswith("zaqlms")}
    homes = packages_distributions()
    for name in imported - sys.stdlib_module_names:
        assert declared & set(map(canonicalize_name, homes[name])), name


def pins(lock, name):
    return [next(iter(pin.specifier)).version for pin in lock if pin.name == name]


def test_the_locks_meet_every_requirement_and_make_installs_no_test_tool():
    for group, texts in (EXTRAS | {"core": PROJECT["dependencies"]}).items():
        for wanted in map(Requirement, texts):
            versions = pins(DEV_LOCK if group == "dev" else LOCK, wanted.name)
            assert versions and all(each in wanted.specifier for each in versions), wanted
    assert set(LOCK) < set(DEV_LOCK)
    assert not {"pytest", "mypy", "ruff", "numpy-quaternion"} & {pin.name for pin in LOCK}


def environment(file):
    """Conda's packages, and pip's."""
    *packages, pip = yaml.safe_load((ROOT / file).read_text())["dependencies"]
    return [each.replace("matplotlib-base", "matplotlib") for each in packages], pip["pip"]


def test_the_conda_environments_are_in_step_with_the_requirements_and_the_lock():
    packages, pip = environment("workflow/envs/jobs.yaml")
    conda = {each.name: each for each in map(Requirement, packages)}
    direct = PROJECT["dependencies"] + EXTRAS["workflow"]
    assert pip == sorted(t for t in direct if Requirement(t).name not in {*conda, "snakemake"})
    for wanted in map(Requirement, direct):
        if wanted.name in conda:
            allowed = conda[wanted.name].specifier
            assert set(wanted.specifier) <= set(allowed)
            assert all(each in allowed for each in pins(LOCK, wanted.name))
    whole, itself = environment("environment.yml")
    assert set(packages) < set(whole) and itself == ["-e .[workflow]"]


def test_the_conda_lock_is_exact_has_no_address_and_meets_every_requirement():
    packages, pip = environment("environment-linux-64.lock.yml")
    assert all(re.fullmatch(r"[\w.-]+=[\w.!+]+=[\w.]+", each) for each in packages)
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", each) for each in pip)
    names = [re.split("=+", each)[0] for each in packages + pip]
    assert len(set(names)) == len(names)
    pinned = (re.split("=+", each) for each in packages + pip)
    versions = {canonicalize_name(name): version for name, version, *_ in pinned}
    versions["nbconvert"] = versions["nbconvert-core"]  # conda's name, without pandoc
    wanted = environment("environment.yml")[0] + PROJECT["dependencies"] + EXTRAS["workflow"]
    for each in map(Requirement, wanted):
        assert versions[each.name] in each.specifier


def test_the_citation_has_the_packages_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


@pytest.mark.parametrize("notebook", sorted((ROOT / "notebooks").iterdir()), ids=lambda p: p.name)
def test_only_the_tour_is_kept_with_its_outputs(notebook):
    cells = json.loads(notebook.read_text())["cells"]
    if notebook.name == "tour.ipynb":
        assert all(cell.get("execution_count", 1) for cell in cells)
        assert "image/png" in str(cells) and notebook.stat().st_size < 500_000
    else:
        assert not any(cell.get("outputs") for cell in cells)
    assert sum("parameters" in cell["metadata"].get("tags", []) for cell in cells) == 1


def test_the_tests_ignore_the_shells_settings_for_our_libraries():
    code = "import clean_environment, os; print(*os.environ)"
    shell = os.environ | {"TQDM_DISABLE": "1", "NUMBA_DISABLE_JIT": "1"}
    left = python("-c", code, cwd=ROOT / "tests", env=shell).stdout.split()
    assert "PATH" in left and not {"TQDM_DISABLE", "NUMBA_DISABLE_JIT"} & set(left)
