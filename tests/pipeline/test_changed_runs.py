"""After any change, one run gives what a fresh folder would, and a second has nothing to do."""

import json
import re
import shutil
import tarfile

import numpy as np
import pytest
from helpers import edited, links_of_pages, write

from zaqlms.experiment.config_files import merged
from zaqlms.paper.pages.further import FINDINGS, require_one_run, save_findings
from zaqlms.storage import read_csv

MAIN_PAGE = "reports/replication.html"
STRONGER = {"scenarios": {"scenario1": {"algorithms": {"za_qlms": {"rho": 5e-6}}}}}
SIGNALS = """
def signals(rng, iterations):
    x = rng.normal(size=(iterations, 4))
    return x, 2 * x + 0.1 * rng.normal(size=(iterations, 4))
"""


def verdict_of(project):
    """Whether a claim holds, and whether the main page says that it fails, and names ρ."""
    claims = {row["claim"]: row["holds"] for row in read_csv(project.folder / "reports/claims.csv")}
    page = (project.folder / MAIN_PAGE).read_text()
    said = re.search("similar steady state in scenario 1[^.]* not reproduced", page)
    return claims["s1_similar_floor"], bool(said), "(paper: 5e-7)" in page


def test_a_stronger_attractor_changes_the_verdict_and_undoing_it_gives_a_fresh_folders_bytes(
    finished, finished_copy
):
    project = finished_copy
    # Findings as the target `studies` leaves them: they are shown only with their own settings.
    record = json.loads((project.folder / "reports/provenance.json").read_text())
    save_findings(project.folder / FINDINGS, [("a", "B", "Seen")], record["studies_fingerprint"])

    project.run(config=STRONGER)
    assert verdict_of(finished) == (True, False, False)
    assert verdict_of(project) == (False, True, True)
    for table in ("data/scenario1/steady_state.csv", "data/scenario1/comparison.csv"):
        assert project.results()[table] != finished.results()[table]
    page = (project.folder / MAIN_PAGE).read_text()
    assert "Seen" not in page and "with the present settings and code" in page

    project.run("data/scenario1/ensemble.npz")
    with pytest.raises(ValueError, match="not from the same run"):
        require_one_run(project.folder)
    project.run()
    assert project.results() == finished.results()
    assert "Seen" in (project.folder / MAIN_PAGE).read_text()
    assert "a.html" not in links_of_pages(project.folder)["replication"]
    assert "Nothing to be done" in project.run()


def test_the_findings_are_outdated_by_an_edit_to_a_study(finished):
    record = json.loads((finished.folder / "reports/provenance.json").read_text())
    with edited(finished.root / "src/zaqlms/studies/draws.py"):
        commands = finished.run("-np")
    assert set(re.findall(r'fingerprint": "(\w+)', commands)) - {record["studies_fingerprint"]}


@pytest.mark.parametrize(
    ("rule", "refused"), [("aggregate", r"trials/0-3\.npz"), ("judge_claims", r"ensemble\.npz")]
)
def test_a_job_refuses_old_results_that_snakemake_takes_for_new(finished_copy, rule, refused):
    forced = ["reports/claims.csv", "--rerun-triggers", "mtime", "--forcerun", rule]
    output = finished_copy.run(*forced, config=STRONGER, succeeds=False, brief=True)
    assert re.search(f"{refused} was made with other settings", output)


def test_without_snakemakes_record_everything_reruns(finished_copy):
    shutil.rmtree(finished_copy.folder / ".snakemake")
    assert "data/scenario1/trials/0-3.npz" in finished_copy.planned()


def test_own_signals_are_tracked_and_archived(project):
    own = {"signals": "own.py:signals", "length": 2, "runs": 4, "iterations": 500}
    own["algorithms"] = {"qlms": {"mu": 0.01}}
    config = {"scenarios": {"scenario1": None, "scenario2": None, "own": own}}
    write(project.folder, {"own.py": SIGNALS})
    project.run("all", "archive", config=config)
    (row,) = read_csv(project.folder / "data/own/comparison.csv")
    noise_below_d = 10 * np.log10(0.1**2 / (2**2 + 0.1**2))
    assert row["end_db"] == pytest.approx(noise_below_d, abs=0.6)
    with tarfile.open(project.folder / "reports/archive.tar.gz") as archive:
        assert [name for name in archive.getnames() if name.endswith("/own.py")]
    with edited(project.folder / "own.py"):
        assert "data/own/trials/0-3.npz" in project.planned(config=config)


def test_a_study_run_after_a_change_has_a_fresh_folders_bytes(finished_copy):
    project, made = finished_copy, ["reports/draws.csv", "figures/draws.png"]
    config = {"scenarios": {"scenario2": None}, "studies": {"runs": 2, "draws": 2}}
    for page in project.folder.glob("reports/*.html"):
        page.unlink()
    project.run(made[0], config=merged(config, STRONGER))
    before = project.read(made[0])
    project.run("reports/draws.html", "reports/scenario1.html", config=config)
    links = links_of_pages(project.folder)
    assert links == {"draws": {"scenario1.html"}, "scenario1": {"draws.html"}}
    after = project.read(*made)
    assert after[made[0]] != before[made[0]]
    for folder in ("data", "figures", "reports", ".snakemake"):
        shutil.rmtree(project.folder / folder)
    project.run(*made, config=config)
    assert project.read(*made) == after
