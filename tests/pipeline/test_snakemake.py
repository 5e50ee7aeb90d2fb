"""Snakemake's standard options, and each use of its internals (pipeline/internals.py)."""

import json
import os
import re
import sysconfig
import tomllib
import venv

import forked
import pytest
from helpers import ROOT, only, write

from zaqlms.storage import read_csv

TINY = {"length": 2, "active_taps": [1], "input_power": 1, "iterations": 200, "runs": 2}
TINY["algorithms"] = {"qlms": {"mu": 0.05}}
IMPORTER = """
rule first:
    input: "mine.txt"

module zaqlms:
    snakefile: {snakefile!r}
    config: {config!r}
    prefix: "theirs"

use rule * from zaqlms as zaqlms_*

rule mine:
    input: rules.zaqlms_all.input
    output: "mine.txt"
    shell: "env > {{output}}; ls .snakemake/locks >> {{output}}"
"""


def snakemake(*arguments, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    status, output = forked.snakemake([*arguments, "--cores", "1"], folder, environment)
    assert status == 0, output
    return output


def test_the_least_version_is_the_one_that_is_installed_with_zaqlms():
    extra = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    (wanted,) = [text for text in extra["workflow"] if text.startswith("snakemake")]
    least = wanted.removeprefix("snakemake>=").partition(",")[0]
    assert f'min_version("{least}")' in (ROOT / "Snakefile").read_text()


@pytest.mark.snakemake
def test_a_config_can_replace_ours_and_keeps_its_spelling(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/taps.txt").write_text("1\n0\n")  # found beside the config
    (tmp_path / "config/only.yaml").write_text(
        "scenarios:\n  no:\n    taps: taps.txt\n    runs: 010\n    iterations: 200\n"
        "    algorithms: {b: {filter: qlms, mu: 1e-3}, a: {filter: qlms, mu: 1e-3}}\n"
    )
    options = ["--snakefile", ROOT / "Snakefile", "--configfile", "config/only.yaml"]
    options += ["--replace-workflow-config", "--config", "scenarios={'no': {snr_db: 10}}"]
    planned = snakemake("-n", *options, folder=tmp_path)
    assert "data/no/trials/0-9.npz" in planned and "scenario1" not in planned
    output = snakemake("data/no/comparison.csv", *options, "--quiet", "all", folder=tmp_path)
    rows = read_csv(tmp_path / "data/no/comparison.csv")
    assert [row["algorithm"] for row in rows] == ["b", "a"] and -12 < rows[0]["end_db"] < -5
    assert "Open" not in output


@pytest.mark.snakemake
def test_as_a_module_it_takes_the_importers_config_and_leaves_its_shell_alone(tmp_path):
    config = {"seed": 7, "scenarios": {"tiny": TINY}}
    importer = IMPORTER.format(snakefile=str(ROOT / "Snakefile"), config=config)
    (tmp_path / "Snakefile").write_text(importer)
    (tmp_path / ".snakemake/locks").mkdir(parents=True)
    (tmp_path / ".snakemake/locks/7.output.lock").write_text("another.txt\n")
    snakemake(folder=tmp_path)
    record = json.loads((tmp_path / "theirs/reports/provenance.json").read_text())
    assert record["seed"] == 7 and list(record["config"]["scenarios"]) == ["tiny"]
    assert (tmp_path / "theirs/reports/tiny.html").exists() and not (tmp_path / "data").exists()
    seen = (tmp_path / "mine.txt").read_text()
    assert str(ROOT / "src") not in seen and "7.output.lock" in seen
    again = snakemake("mine", folder=tmp_path)
    assert "Nothing to be done" in again and "Open" not in again


def test_a_changed_algorithm_keeps_its_place(project):
    change = "scenarios={scenario1: {algorithms: {za_qlms: {rho: 1e-6}}}}"
    planned = project.run("-n", "data/_kernels/scenario1", "--config", change)
    settings = json.loads(
        (project.folder / re.search(r"\S+/settings\.\w+", planned)[0]).read_text()
    )
    assert list(settings["algorithms"]) == ["qlms", "za_qlms"]
    assert settings["algorithms"]["za_qlms"]["rho"] == 1e-6


def test_jobs_are_told_their_allowance_and_start_from_a_python_whose_path_has_a_space(project):
    environment = project.root / "my venv"
    venv.create(environment, symlinks=True)
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "theirs.pth").write_text(sysconfig.get_path("purelib"))
    code = "import os, sys, zaqlms\n"
    code += "print(os.environ.get('ZAQLMS_TEMP_MB'), 'MB in', os.path.realpath(sys.prefix))\n"
    write(project.folder, {"mine.py": code + "class Mine(zaqlms.QLMS): ...\n"})
    config = only(algorithms={"mine": {"filter": "mine.py:Mine", "mu": 0.05}})
    run = project.start(
        "data/_kernels/s", config=config, cores=3, python=environment / "bin/python"
    )
    said = run.communicate()[0]
    assert run.returncode == 0 and f"900 MB in {environment}" in said, said


@pytest.mark.parametrize(
    ("saved", "cause"), [("utf-16", "Save it as UTF-8"), (None, "No such file")]
)
def test_a_config_file_that_snakemake_cannot_open_gets_no_traceback(saved, cause, tmp_path):
    if saved:
        (tmp_path / "mine.yaml").write_text("seed: 1\n", saved)
    arguments = ["-n", "--snakefile", ROOT / "Snakefile", "--configfile", "mine.yaml"]
    status, output = forked.snakemake(arguments, tmp_path, dict(os.environ))
    assert status and cause in output and "Traceback" not in output
