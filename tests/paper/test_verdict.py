"""The settled runs, and the words that follow from them."""

import json
import pickle
import re
import shutil

import numpy as np
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from scipy import stats

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.experiment.system import draw_system
from zaqlms.paper import settling
from zaqlms.paper.claims import claim_rows, judged
from zaqlms.paper.pages import docs, further, longer_run, reference
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.pipeline.config import load_config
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


def test_the_verdict_does_not_depend_on_where_the_plot_ends(scenario):
    def lower(iterations):
        settings = scenario(4e-3, 3e-5, name="scenario2", runs=8, iterations=iterations)
        return list(claim_rows([Ensemble.simulate(settings)]))[-1]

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
    rows = claim_rows([Ensemble.simulate(settings.changed(algorithms=settings.algorithms | wild))])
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
        ((0.2, 0.1, 0.3), "Three of .* not reproduced under our .* before .* are flat", "undecid"),
        ((-0.2, -0.3, -0.1), "All four .* 0.20 dB below", "not reproduced|before"),
        ((-0.002, -0.003, -0.001), "Three of .* not reproduced .* only 0.002 dB", "undecid"),
        ((-0.1, -0.3, 0.1), "Three of .* is undecided.* may be chance", "not reproduced"),
        (("not settled", None, None), "is undecided.* raise settling_limit", "not reproduced"),
    ],
)
def test_the_sentences_follow_the_numbers(folder, cells, said, unsaid):
    rows = read_csv(folder / "reports/claims.csv")
    rows[-1] |= dict(zip(("estimate", "low", "high"), cells, strict=True))
    write_csv(folder / "reports/claims.csv", rows)
    text = " ".join(Verdict(folder).sentences().split())
    assert re.search(said, text) and not re.search(unsaid, text)
    assert "*" not in Verdict(folder).headline()


def test_a_table_without_settled_floors_is_not_taken_for_one(folder):
    rows = [dict(list(row.items())[:5]) for row in read_csv(folder / "reports/claims.csv")]
    rows[-1] |= {"estimate": -0.51, "low": -0.52, "high": -0.5, "holds": True}
    write_csv(folder / "reports/claims.csv", rows)
    assert Verdict(folder).headline().startswith("Two of")
    assert "not measured | **undecided** | −0.510" in Verdict(folder).table()


def test_a_speed_up_under_its_margin_is_given_with_its_size(folder):
    rows = read_csv(folder / "reports/claims.csv")
    rows[0] |= {"estimate": 1.002, "low": 1.001, "high": 1.003}
    write_csv(folder / "reports/claims.csv", rows)
    verdict = Verdict(folder)
    assert re.search("Two of .* faster, but by only 0.2%", verdict.headline())
    assert "under the margin" in verdict.table()
    assert verdict.figures().startswith("Figure 2 does not show that ZA-QLMS converges faster")
    assert "3" not in verdict.figures()


def test_a_verdict_pickles_and_its_rows_are_the_callers_own(folder):
    verdict = Verdict(folder)
    caption = verdict.caption("scenario1")
    verdict.rows("scenario1", "learning_curves").clear()
    assert pickle.loads(pickle.dumps(verdict)).caption("scenario1") == caption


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
    assert "our assumptions" not in headline and "default" not in headline


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"input_power": 3000}, "input_power = 3000"),
        ({"seed": 1}, "seed = 1"),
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


def test_a_weight_error_that_is_still_falling_is_said_to_be(folder):
    assert re.search("11.6 dB above.* falls by 4.9 dB .* 50,000", Verdict(folder).weight_error())
    for file in folder.glob("data/*/learning_curves.csv"):
        write_csv(file, [row | {"msd_db": -40.0} for row in read_csv(file)])
    assert "falls" not in Verdict(folder).weight_error()


def drawn(folder):
    axes = Figure().subplots()
    longer_run.draw(axes, Verdict(folder))
    return axes


def test_the_longer_run_crosses_where_the_separate_study_finds(folder):
    *_, ring = drawn(folder).lines
    _, study = read_csv(folder / "reports/run_on.csv")
    assert ring.get_xdata()[0] == pytest.approx(study["overtaken_at"], rel=0.02)
    assert drawn(folder).patches[0].get_width() == 250_000
    text = longer_run.sentences(Verdict(folder))
    assert re.search("0.51 dB below.* cross .*0.22 dB above.* holds for the plot", text)


@pytest.mark.parametrize(
    ("changes", "limit", "said"),
    [
        ({"mu": 0.1, "rho": 5e-4, "active_taps": [2]}, 10**6, "settles .* below .* is reproduced"),
        ({"mu": 1e-9, "rho": 1e-12}, 20_000, "not settled .* settling_limit"),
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
    text = longer_run.sentences(Verdict(folder))
    assert re.search(said, text) and "cross" not in text
    assert len(drawn(folder).lines) == 2


def test_the_main_page_cites_the_reference_until_its_own_studies_are_current(tmp_path):
    (tmp_path / "reports").mkdir()
    (tmp_path / "reports/provenance.json").write_text(json.dumps({"studies_fingerprint": "now"}))
    unmade = further.how_far_it_holds(tmp_path)
    assert re.search("authors are wrong.*readings.*stored reference", unmade, re.DOTALL)

    findings = [("draws", "Other draws", "Our own finding.")]
    own = {name: reference.stored(name) for name in ("readings", "kappa")}
    own["kappa"][0]["kappa"] = 0.077
    further.save_findings(tmp_path / further.FINDINGS, findings, "earlier", own)
    assert further.how_far_it_holds(tmp_path) == unmade
    assert re.search("ours is 0.0081.*stored reference", further.about_kappa(tmp_path))
    further.save_findings(tmp_path / further.FINDINGS, findings, "now", own)
    made = further.how_far_it_holds(tmp_path) + further.about_kappa(tmp_path)
    assert re.search("authors are wrong.*Our own finding.*ours is 0.077", made, re.DOTALL)
    assert "stored" not in made


def test_what_is_cited_follows_the_reference(folder):
    rows = read_csv(folder / "reports/readings.csv")
    write_csv(folder / "reports/readings.csv", [row | {"end_difference_db": -1} for row in rows])
    assert "lower in 72 of them" in reference.in_brief(folder)
    (folder / "reports/readings.csv").unlink()
    assert "cannot be cited" in reference.in_brief(folder)


def test_a_misspelt_passage_is_named():
    with pytest.raises(ValueError, match="no passage called 'verdikt'"):
        docs.refreshed("<!-- verdikt -->\n<!-- end -->", ROOT / "reference")
