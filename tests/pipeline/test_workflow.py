"""The whole DAG at a small size, with --directory, in paths that hold spaces and braces."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile

import forked
import pytest
from helpers import ROOT, edited, example_config, links_of_pages, outputs

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.pipeline.config import load_config
from zaqlms.pipeline.seals import lineage
from zaqlms.storage import checksum, read_csv

TABLES = ["reports/claims.csv", *(f"data/scenario{n}/learning_curves.csv" for n in (1, 2))]
FIGURES = [f"figures/figure{n}.{kind}" for n in (1, 2, 3) for kind in ("png", "pdf")]
STUDIED = {
    "figures/scale.pdf",
    "reports/derivation.html",
    "reports/studies.html",
    "reports/draws.csv",
}


@pytest.fixture(scope="module")
def studies_plan(finished):
    return finished.run("-n", "studies")


def trials(files):
    return {file for file in files if "/trials/" in file}


def test_notebooks_write_the_figures_and_pages_that_work_offline(finished):
    for name, data in finished.read(*FIGURES).items():
        assert data.startswith(b"%PDF" if name.endswith("pdf") else b"\x89PNG")
    notebook = json.loads((finished.folder / "reports/scenario1.ipynb").read_text())
    assert all(c["execution_count"] for c in notebook["cells"] if c["cell_type"] == "code")
    page = (finished.folder / "reports/replication.html").read_text()
    assert page.count('<img src="data:image/png') == 5
    assert not re.search(r'<script|src="(?!data:)|<link(?![^>]*"data:)', page)
    assert not list(finished.folder.glob("data/*/signals/*"))
    assert list(read_csv(finished.folder / TABLES[0])[0])[:5] == [
        "claim",
        "estimate",
        "low",
        "high",
        "holds",
    ]


def test_the_pages_link_to_each_other_and_to_no_study_that_is_not_made(finished):
    assert links_of_pages(finished.folder) == {
        "replication": {"scenario1.html", "scenario2.html", "provenance.json"},
        "scenario1": {"replication.html", "scenario2.html"},
        "scenario2": {"replication.html", "scenario1.html"},
    }


def test_provenance_outside_git(finished):
    record = json.loads((finished.folder / "reports/provenance.json").read_text())
    assert (record["commit"], record["seed"], record["format_version"]) == (None, 2014, 1)
    assert record["config"]["scenarios"]["scenario1"]["runs"] == 6
    for name, data in finished.read(*TABLES, *FIGURES).items():
        assert record["checksums"][name] == hashlib.sha256(data).hexdigest()


def test_a_run_is_brief_and_ends_with_its_verdict(finished):
    assert len(finished.output) < 8000 and "(100%) done" in finished.output
    assert re.search(r"(?s)four claims.*\nOpen [^\n]*reports/replication.html\n", finished.output)
    plain = finished.run("-n", "--forceall")
    assert "rule run_trials" in plain and "src/zaqlms" not in plain


def test_a_second_run_at_other_cores_does_nothing_and_ends_the_same_way(finished):
    output = finished.run(cores=5)
    assert "Nothing to be done" in output and output.endswith("reports/replication.html\n")


@pytest.mark.parametrize("options", [["-n"], ["--summary"], ["--quiet", "all"]], ids=" ".join)
def test_a_question_or_a_silent_run_has_no_closing_words(finished, options):
    assert "Open" not in finished.run(*options)


def test_editing_a_plot_or_the_theory_reruns_no_trial_and_editing_the_filter_reruns_all(finished):
    source = finished.root / "src/zaqlms"
    with edited(source / "report/figures.py"), edited(source / "theory/model.py"):
        planned = finished.planned()
    assert set(FIGURES) <= planned and not trials(planned)
    with edited(source / "compiler/writing/kernel.py"):
        assert len(trials(finished.planned())) == 4


def test_more_runs_reuse_the_full_batches(finished):
    planned = finished.planned(config={"scenarios": {"scenario1": {"runs": 10}}})
    assert trials(planned) == {"data/scenario1/trials/4-7.npz", "data/scenario1/trials/8-9.npz"}


def test_the_archive_takes_in_the_studies_when_they_are_made(finished):
    planned = finished.run("-n", "studies", "archive")
    (inputs,) = re.findall(r"rule archive:\n +input: (.*)", planned)
    assert set(inputs.split(", ")) >= STUDIED


def test_the_studies_are_planned_and_rerun_no_trial(studies_plan):
    planned = outputs(studies_plan)
    assert {*STUDIED, "data/_studies/run_on/scenario1/ensemble.npz"} <= planned
    assert not trials(planned)


def test_snakemakes_own_report(finished):
    finished.run("--report", "report.html")
    report = (finished.folder / "report.html").read_text()
    assert "Figure 2. Learning curves in scenario 1" in report and "run_trials" in report


def test_the_archive_recomputes_the_same_bytes_at_other_cores_and_batches(finished, tmp_path):
    with tarfile.open(finished.folder / "reports/archive.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
        names = archive.getnames()
    unpacked = tmp_path / "zaqlms"
    assert not [name for name in names if re.search("/(trials|signals)/|pycache", name)]
    kept = ["requirements.lock", "environment.yml", "environment-linux-64.lock.yml", "Makefile"]
    assert {f"zaqlms/{name}" for name in kept} <= set(names)
    for line in (unpacked / "SHA256SUMS").read_text().splitlines():
        assert checksum(unpacked / line[66:]) == line[:64]

    shutil.copytree(
        finished.root / "src", unpacked / "src", dirs_exist_ok=True, copy_function=cached
    )
    figures = [name for name in FIGURES if "3" not in name]  # Figure 3 is from the same notebook
    arguments = ["verify", *figures, "--cores", "1", "--config", "batch_size=5"]
    environment = os.environ | {"PYTHONPATH": str(unpacked / "src")}
    _, output = forked.snakemake(arguments, unpacked, environment)
    assert "The results agree with the reference" in output, output
    for name, data in finished.read(*TABLES, *figures).items():
        assert (unpacked / name).read_bytes() == data, name


def cached(source, target):
    """Hand over the compiled kernels, to save time, but no source."""
    if "__pycache__" in source:
        shutil.copy2(source, target)
    else:
        assert checksum(source) == checksum(target)
        shutil.copystat(source, target)


def test_verify_fails_when_the_filter_is_changed(finished, project):
    config = {"reference": str(finished.folder), "batch_size": 6, "scenarios": {"scenario1": None}}
    with edited(
        project.root / "src/zaqlms/filters/qlms.py", "self.rho * sgn(w)", "1.01 * self.rho * sgn(w)"
    ):
        output = project.run("verify", config=config, succeeds=False)
    assert re.search(r"learning_curves.csv: DIFFERS\n +mse_db: \d+ of 1000 rows.*za_qlms", output)


def test_fewer_runs_mix_in_no_stale_batch(finished, finished_copy):
    table = "data/scenario2/learning_curves.csv"
    finished_copy.run(table, config={"scenarios": {"scenario2": {"runs": 8}}})
    assert finished_copy.read(table) != finished.read(table)
    finished_copy.run(table)
    assert finished_copy.read(table) == finished.read(table)


def test_a_users_own_algorithm_and_scenario(finished_copy):
    project = finished_copy
    shutil.copy(ROOT / "examples/leaky.py", project.folder)
    config = example_config("leaky")
    config["scenarios"]["mine"]["runs"] = 8
    targets = ["data/mine/comparison.csv", "data/scenario2/ensemble.npz"]
    project.run(*targets, config=config)
    rows = {row["algorithm"]: row for row in read_csv(project.folder / "data/mine/comparison.csv")}
    assert rows["leaky"]["difference_db"] > 0  # leakage is a bias
    with edited(project.folder / "leaky.py"):
        planned = project.planned(*targets, config=config)
    assert trials(planned) == {"data/mine/trials/0-3.npz", "data/mine/trials/4-7.npz"}


def test_the_family_example_runs():
    config = load_config([ROOT / "config/config.yaml", ROOT / "examples/family.yaml"])
    tracking = config.scenarios["tracking"]
    curves = list(Ensemble.simulate(tracking).curve_rows())
    for name in tracking.algorithms:
        levels = [row["mse_db"] for row in curves if row["algorithm"] == name]
        assert levels[249] < -25 < -5 < levels[250] and levels[-1] < -25


def test_mistakes_and_divergence_reach_the_terminal_plainly(project):
    output = project.run(config={"sede": 1}, succeeds=False)
    assert "Did you mean 'seed'" in output and len(output.splitlines()) < 8
    assert not (project.folder / "data").exists()
    steps = {"qlms": {"mu": 0.001}, "za_qlms": {"mu": 0.001}}
    unstable = {"scenarios": {"scenario2": {"algorithms": steps}}}
    output = project.run("data/scenario2/ensemble.npz", config=unstable, succeeds=False, brief=True)
    assert "past the stable limit" in output
    assert "scenario scenario2: algorithm qlms diverged with step size mu = 0.001" in output


def test_no_job_loads_or_reads_more_than_its_stamps_cover(finished, monkeypatch):
    monkeypatch.chdir(finished.folder)
    sealed = lineage(["reports/replication.html", "reports/scenario2.html"])
    assert [result for result, seal in sealed.items() if seal.read_unlisted] == []
    assert "filters/qlms.py" in sealed["data/scenario1/trials/0-3.npz"].modules
    assert "paper/pages/verdict.py" in sealed["reports/replication.ipynb"].modules  # in its kernel


def test_by_hand_a_notebook_shows_the_stored_results_until_their_config_file_changes(finished):
    code = (
        "from zaqlms.notebook import Results\n"
        "print(Results().scenario('scenario2').text['origin'])\n"
        "print(Results().verdict().text['headline'])"
    )

    def shown():
        options = {
            "cwd": finished.folder,
            "env": os.environ | {"PYTHONPATH": str(finished.root / "src")},
        }
        return subprocess.check_output([sys.executable, "-c", code], text=True, **options)

    finished.run()
    assert "stored results" in (said := shown()) and "out of date" not in said
    with edited(finished.folder / "small.json", '"runs": 6', '"runs": 2'):
        assert "stored results" in (said := shown()) and "out of date" in said  # of scenario 1
