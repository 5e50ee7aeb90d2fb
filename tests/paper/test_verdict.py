"""The settled runs, and the words that follow from them."""

import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from scipy import stats

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.analysis.statistics import MARGIN_DB
from zaqlms.experiment.system import draw_system
from zaqlms.paper import settling
from zaqlms.paper.claims import claim_rows, judged
from zaqlms.paper.pages import Study, docs
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.pipeline.config import load_config
from zaqlms.report.folders import NotebookError
from zaqlms.storage import read_csv, write_csv


def settled(settings, *limit):
    return settling.settle(settings, draw_system(settings), *limit)[-1]


def test_the_floors_of_a_white_input_are_those_worked_on_paper(scenario):
    """QLMS's is σ² / (1 − μLP/2). Each active tap of ZA-QLMS falls short by ρ / μP."""
    mu, rho = 2e-3, 4e-5
    row = settled(scenario(mu, rho, length=2, active_taps=2, colouring_length=1))
    plain = 1e-3 / (1 - mu)
    assert row["settled"]
    assert row["qlms_from_zero_db"] == pytest.approx(10 * np.log10(plain), abs=0.03)
    expected = 10 * np.log10(1 + 2 * (rho / mu) ** 2 / plain)
    assert row["difference_db"] == pytest.approx(expected, abs=0.03)
    assert pytest.approx(stats.t.ppf(0.975, settling.RUNS - 1), abs=1e-4) == settling.STUDENT


@pytest.mark.parametrize("file", ["notebooks/replication.ipynb", "docs/replication.md"])
def test_the_prose_gives_the_limits_that_are_used(file):
    text = (ROOT / file).read_text("utf-8")
    assert f"within {MARGIN_DB:g} dB of the noise floor and stay" in text
    assert f"within {settling.MET_DB} dB" in text


def test_the_verdict_does_not_depend_on_where_the_plot_ends(scenario):
    def lower(iterations):
        settings = scenario(4e-3, 3e-5, name="scenario2", runs=8, iterations=iterations)
        return list(claim_rows([Ensemble.simulate(settings)], [settled(settings)]))[-1]

    early, late = lower(3500), lower(12_000)
    assert early["end_difference_db_high"] < 0 < late["end_difference_db_low"]
    assert early["estimate"] == late["estimate"] > 0
    assert not early["holds"]


def test_a_curve_that_only_looks_flat_leaves_the_claim_undecided(scenario):
    crawling = scenario(mu=1e-9, rho=1e-12, name="scenario1", iterations=500)
    steady = settled(crawling, 50_000)
    assert (steady["stop"] >= 50_000) and not steady["settled"]
    assert abs(steady["difference_db"]) < 0.5
    _, similar = claim_rows([Ensemble.simulate(crawling)], [steady])
    assert (similar["estimate"], similar["holds"]) == ("not settled", False)


def test_one_filter_diverging_is_said_plainly(scenario):
    settings = scenario(name="scenario2", iterations=500)
    wild = {"qlms": settings.algorithms["qlms"].changed(mu=2.0)}
    settings = settings.changed(algorithms=settings.algorithms | wild)
    rows = claim_rows([Ensemble.simulate(settings)], [settled(settings)])
    assert [(row["estimate"], row["holds"]) for row in rows] == [("diverged", False)] * 2


@pytest.mark.parametrize(
    ("speed_up", "difference_db", "outcome"),
    [(1.002, -0.002, "fails"), (1.01, -0.05, "undecided"), (1.02, -0.06, "holds")],
)
def test_an_effect_must_pass_its_margin(speed_up, difference_db, outcome):
    measured = (Estimate(value, value - 1e-3, value + 1e-3) for value in (speed_up, difference_db))
    assert judged("scenario2", *measured) == {"faster": outcome, "lower": outcome}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "reference", tmp_path / "results")


@pytest.mark.parametrize(
    ("cells", "said", "unsaid"),
    [
        ((0.2, 0.1, 0.3), "Three of .* is not reproduced", "undecided|margin"),
        ((-0.2, -0.3, -0.1), "All four of the paper's claims", "not reproduced"),
        ((-0.002, -0.003, -0.001), "Three of .* not reproduced .under the margin", "undecided"),
        ((-0.1, -0.3, 0.1), "Three of .* is undecided", "not reproduced"),
        (("not settled", None, None), "is undecided.* raise settling_limit", "not reproduced"),
    ],
)
def test_the_sentences_follow_the_numbers(folder, cells, said, unsaid):
    rows = read_csv(folder / "reports/claims.csv")
    rows[-1] |= dict(zip(("estimate", "low", "high"), cells, strict=True))
    write_csv(folder / "reports/claims.csv", rows)
    text = Verdict(folder).headline()
    assert re.search(said, text) and not re.search(unsaid, text)
    assert "*" not in text


def test_a_table_without_settled_floors_is_not_taken_for_one(folder):
    rows = [dict(list(row.items())[:5]) for row in read_csv(folder / "reports/claims.csv")]
    rows[-1] |= {"estimate": -0.51, "low": -0.52, "high": -0.5, "holds": True}
    write_csv(folder / "reports/claims.csv", rows)
    assert Verdict(folder).headline().startswith("Two of")
    assert "not measured | **undecided** | −0.510" in Verdict(folder).text["table"]


def test_a_speed_up_under_its_margin_is_said_to_be(folder):
    rows = read_csv(folder / "reports/claims.csv")
    rows[0] |= {"estimate": 1.002, "low": 1.001, "high": 1.003}
    write_csv(folder / "reports/claims.csv", rows)
    verdict = Verdict(folder)
    assert re.search("Two of .* faster .*under the margin of 1%", verdict.headline())
    assert "under the margin" in verdict.text["table"]
    assert verdict.text["figures"].startswith(
        "Figure 2 does not show that ZA-QLMS converges faster"
    )
    assert "3" not in verdict.text["figures"]


def test_a_verdict_pickles(folder):
    verdict = Verdict(folder, outdated="Out of date.")
    headline = pickle.loads(pickle.dumps(verdict)).text["headline"]
    assert headline == f"Out of date.\n\n{verdict.in_brief()}"


def test_the_headline_needs_nothing_that_draws():
    code = (
        "import sys; from zaqlms.paper.pages.verdict import Verdict; "
        "v = Verdict(sys.argv[1]); v.headline(); v.in_brief(); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code, ROOT / "reference"], text=True)
    assert not {"matplotlib", "IPython", "zaqlms.pipeline"} & set(modules.split())


def run_with(folder, name, **changes):
    """Put a trial of one of the default config's scenarios beside the stored tables."""
    config = load_config([ROOT / "config/config.yaml"])
    settings = config.scenarios[name].changed(**changes)
    brief = Ensemble.simulate(settings.changed(runs=1, iterations=100))
    Ensemble(settings, brief.system, brief.trials).save(folder / f"data/{name}/ensemble.npz")
    return settings


def test_the_headline_names_a_changed_value_of_the_papers_first(folder):
    default = Verdict(folder).headline()
    run_with(folder, "scenario2", db_reference="one", msd_reference="one")
    algorithms = run_with(folder, "scenario1").algorithms
    assert Verdict(folder).headline() == default
    doubled = {"za_qlms": algorithms["za_qlms"].changed(rho=1e-6)}
    run_with(folder, "scenario1", algorithms=algorithms | doubled)
    headline = Verdict(folder).headline()
    assert re.match(r"This run departs from the paper's .* ρ = 1e-6 .*\. Three of", headline)
    assert "stronger" not in headline and "default" not in headline


def test_the_headline_says_each_proviso_once(folder):
    rows = read_csv(folder / "reports/claims.csv")
    write_csv(folder / "reports/claims.csv", [row | {"low": None, "high": None} for row in rows])
    run_with(folder, "scenario2", snr_db=20, seed=1)
    headline = Verdict(folder).headline()
    assert "Scenario 2: SNR (dB) = 20 (paper: 30); seed = 1. None of" in headline
    counts = [headline.count(words) for words in ("departs", "these settings", "undecided")]
    assert counts == [1, 1, 4]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"input_power": 3000}, "input_power = 3000"),
        ({"seed": 1}, "seed = 1"),
        ({"delay_line": "full"}, "delay_line = full"),
        ({"redraw": ["colouring"]}, "redraw = [colouring]"),
        ({"domain": "real"}, "domain = real"),
        ({"runs": 20}, "runs = 20"),
        ({"active_taps": [1, 2, 3, 4]}, "active_taps = [1, 2, 3, 4]"),
        ({"colouring": [0.125] * 16}, "colouring is given"),
    ],
)
def test_the_headline_names_a_changed_assumption_first(folder, changes, said):
    run_with(folder, "scenario2", **changes)
    opening = f"This run departs from our default settings. Scenario 2: {said}. Three of"
    assert Verdict(folder).headline().startswith(opening)


def test_another_filter_in_the_place_of_the_papers_is_a_change(folder):
    algorithms = run_with(folder, "scenario2").algorithms
    other = {"za_qlms": algorithms["za_qlms"].changed(filter="rza_qlms", epsilon=10.0)}
    run_with(folder, "scenario2", algorithms=algorithms | other)
    assert "za_qlms.filter = rza_qlms; za_qlms.epsilon = 10." in Verdict(folder).headline()


def test_a_weight_error_that_is_still_falling_is_shown_to_be(folder):
    for file in folder.glob("data/*/learning_curves.csv"):  # 1 dB in 10,000 of 250,000 iterations
        write_csv(file, [row | {"msd_db": -row["iteration"] / 1e4} for row in read_csv(file)])
    assert Verdict(folder).text["weight_error"].count("| −5.0 |") == 4


def drawn(folder):
    axes = Figure().subplots()
    Verdict(folder).plot_longer_run(axes)
    return axes


def test_the_longer_run_crosses_where_the_separate_study_finds(folder):
    *_, ring = drawn(folder).lines
    _, study = read_csv(folder / "reports/run_on.csv")
    assert ring.get_xdata()[0] == pytest.approx(study["overtaken_at"], rel=0.02)
    _, second, *_ = read_csv(folder / "data/scenario2/steady_state.csv")
    assert drawn(folder).lines[0].get_xdata()[0] > second["start"]
    assert drawn(folder).patches[0].get_width() == 250_000
    text = Verdict(folder).text["longer_run"]
    assert re.search("0.51 dB below.* we chose where the plot stops.* cross .*0.22 dB above", text)


@pytest.mark.parametrize(
    ("changes", "limit", "said"),
    [
        ({"mu": 0.1, "rho": 5e-4, "active_taps": [2]}, 10**6, "ends .* below"),
        ({"mu": 1e-9, "rho": 1e-12}, 20_000, "not settled.* settling_limit"),
        ({"mu": 2.0}, 20_000, "diverges"),
    ],
)
def test_a_longer_run_with_no_crossing_shows_none(folder, scenario, changes, limit, said):
    settings = scenario(name="scenario2", runs=4, iterations=1000, **changes)
    steady = settling.settle(settings, draw_system(settings), limit)
    ensemble = Ensemble.simulate(settings.changed(algorithms=scenario().algorithms))
    claims = [*read_csv(folder / "reports/claims.csv")[:2], *claim_rows([ensemble], steady[-1:])]
    write_csv(folder / "data/scenario2/steady_state.csv", steady)
    write_csv(folder / "reports/claims.csv", claims)
    text = Verdict(folder).text["longer_run"]
    assert re.search(said, text) and "cross" not in text
    assert len(drawn(folder).lines) == 2


@pytest.fixture
def reference(tmp_path, monkeypatch):
    """The project's own, as the verdict finds it."""
    monkeypatch.setattr("zaqlms.paper.pages.verdict.project_root", lambda: tmp_path)
    return shutil.copytree(ROOT / "reference", tmp_path / "reference")


def test_the_headline_has_both_halves_only_while_the_reference_shows_them(folder, reference):
    both = "Three of .* default reading, and all four with a far stronger input.* does not say"
    assert re.search(f"{both}.*horizontal axis", Verdict(folder).text["headline"], re.DOTALL)
    assert re.match(both, Verdict(folder).headline())
    rows = Study(reference, "all_four").rows
    write_csv(reference / "reports/all_four.csv", [row | {"lower": "fails"} for row in rows])
    assert not re.search("stronger|axis", Verdict(folder).text["headline"])


def test_the_main_page_cites_the_reference_and_never_this_runs_studies(folder, reference):
    for name in ("all_four", "kappa", "readings"):
        (folder / f"reports/{name}.csv").write_text("spoilt")
    text = Verdict(folder).text
    assert re.search("63,100.*stored reference.*Strong input", text["assumptions"], re.DOTALL)
    assert re.search("0.0075.*stored reference", text["kappa"], re.DOTALL)
    assert len(Verdict(folder).plot_kappa().axes) == 6


def test_a_project_with_no_reference_still_has_its_verdict_and_studies(folder, reference):
    shutil.rmtree(reference)
    verdict = Verdict(folder)
    assert verdict.headline().startswith("Three of") and verdict.text["kappa"] == ""
    assert "cannot be cited" in verdict.text["assumptions"]
    with pytest.raises(NotebookError, match=r"reference/.* target `studies`"):
        verdict.plot_kappa()
    assert "20 other" in Study(folder, "draws").text["finding"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<!-- hedline -->\n<!-- end -->", "no passage 'hedline'"),
        (
            "<!-- headline -->\nOurs.\n<!-- tests -->\n<!-- end -->",
            "'headline' has no end",
        ),
    ],
)
def test_a_bad_passage_changes_no_document(text, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "docs").mkdir()
    texts = dict(zip(docs.DOCUMENTS, ["<!-- tests -->\n<!-- end -->", text], strict=True))
    for name, each in texts.items():
        (tmp_path / name).write_text(each)
    with pytest.raises(ValueError, match=message):
        docs.update_docs(ROOT / "reference")
    assert {name: (tmp_path / name).read_text() for name in texts} == texts
