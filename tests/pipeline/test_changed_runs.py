"""After any change, one run gives what a fresh folder would, and a second has nothing to do."""

import re
import shutil

from helpers import only, write

from zaqlms.experiment.config_files import merged
from zaqlms.storage import read_csv

MAIN_PAGE = "reports/replication.html"
STRONGER = {"scenarios": {"scenario1": {"algorithms": {"za_qlms": {"rho": 5e-6}}}}}


def verdict_of(project):
    """Whether a claim holds, and whether the main page says that it fails, and names ρ."""
    claims = {row["claim"]: row["holds"] for row in read_csv(project.folder / "reports/claims.csv")}
    page = (project.folder / MAIN_PAGE).read_text()
    said = re.search("similar steady state in scenario 1[^.]* not reproduced", page)
    return claims["s1_similar_floor"], bool(said), "(paper: 5e-7)" in page


def test_without_snakemakes_record_everything_reruns(finished_copy):
    shutil.rmtree(finished_copy.folder / ".snakemake")
    assert "data/scenario1/trials/0-3.npz" in finished_copy.planned()


def test_a_study_run_after_a_change_has_a_fresh_folders_bytes(finished_copy):
    project, made = finished_copy, ["reports/draws.csv", "figures/draws.png"]
    config = {"scenarios": {"scenario2": None}, "studies": {"runs": 2, "draws": 2}}
    project.run(made[0], config=merged(config, STRONGER))
    before = project.read(made[0])
    project.run(*made, config=config)
    after = project.read(*made)
    assert after[made[0]] != before[made[0]]
    for folder in ("data", "figures", "reports", ".snakemake", ".zaqlms"):
        shutil.rmtree(project.folder / folder)
    project.run(*made, config=config)
    assert project.read(*made) == after


def test_a_stronger_attractor_changes_the_verdict_and_undoing_it_gives_a_fresh_folders_bytes(
    finished, finished_copy
):
    project = finished_copy
    project.run(config=STRONGER)
    assert verdict_of(finished) == (True, False, False)
    assert verdict_of(project) == (False, True, True)
    for table in ("data/scenario1/steady_state.csv", "data/scenario1/comparison.csv"):
        assert project.results()[table] != finished.results()[table]
    project.run("data/scenario1/ensemble.npz")
    project.run()
    assert project.results() == finished.results()
    assert "Nothing to be done" in project.run()


def test_after_touch_old_results_are_neither_reported_nor_archived(finished_copy):
    refusal = "was not made from the present settings"
    assert refusal in finished_copy.run("--touch", "--forceall", config=STRONGER)
    (finished_copy.folder / "reports/archive.tar.gz").unlink()
    assert refusal in finished_copy.run("archive", config=STRONGER, succeeds=False)
    assert not (finished_copy.folder / "reports/archive.tar.gz").exists()


def test_a_page_that_was_written_over_is_neither_archived_nor_replaced(finished_copy):
    project, page = finished_copy, finished_copy.folder / "reports/scenario1.html"
    page.write_text("mine")
    said = project.run("archive", succeeds=False)
    assert "reports/scenario1.html is not the file that its job wrote" in said
    assert "would replace reports/scenario1.html," in project.run(config=STRONGER, succeeds=False)
    assert page.read_text() == "mine"


def test_a_figure_that_git_put_back_is_drawn_again(project):
    project.folder, figure = project.root, "figures/figure3.png"  # as in a clone
    committed = project.read(figure)
    project.run(figure)
    drawn = project.read(figure)
    (project.folder / figure).write_bytes(committed[figure])
    project.run(figure)
    assert project.read(figure) == drawn != committed
    assert project.planned(figure) == set()


def test_a_users_file_is_not_replaced_but_a_result_from_before_the_seals_is(project):
    system = "data/s/system.npz"
    write(project.folder, {system: "mine"})
    assert f"would replace {system}, which" in project.run(
        system, "--force", config=only(), succeeds=False
    )
    (project.folder / system).unlink()
    project.run(system, config=only())
    before = project.read(system)
    shutil.rmtree(project.folder / ".zaqlms")
    project.run(system, config=only(length=3))
    assert project.read(system) != before
