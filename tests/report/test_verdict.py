"""The settled runs, and the words that follow from them."""

import json
import re
import shutil

import numpy as np
import pytest
from helpers import ROOT
from scipy import stats

from zaqlms.analysis.claims import claim_rows
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment import settling
from zaqlms.experiment.system import draw_system
from zaqlms.report.replication import docs, further, reference
from zaqlms.report.replication.verdict import Verdict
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


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "reference", tmp_path / "results")


@pytest.mark.parametrize(
    ("cells", "said", "unsaid"),
    [
        ((0.2, 0.1, 0.3), "Three of .* not reproduced under our .* before .* are flat", "undecid"),
        ((-0.2, -0.3, -0.1), "All four .* 0.20 dB below", "not reproduced|before"),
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


def test_the_last_tenth_the_last_point_and_the_weight_error_are_told_apart():
    curves = read_csv(ROOT / "reference/data/scenario2/learning_curves.csv")
    last = {row["algorithm"]: row["mse_db"] for row in curves}
    plain, attracted = read_csv(ROOT / "reference/data/scenario1/comparison.csv")
    text = Verdict(ROOT / "reference").sentences()
    assert "0.51 dB below QLMS on average over the last tenth" in text
    assert f"{last['qlms'] - last['za_qlms']:.2f} dB below at the last point" in text
    assert f"weight error is {attracted['end_msd_db'] - plain['end_msd_db']:.1f} dB above" in text


def test_the_main_page_cites_the_reference_until_its_own_studies_are_current(tmp_path):
    (tmp_path / "reports").mkdir()
    (tmp_path / "reports/provenance.json").write_text(json.dumps({"studies_fingerprint": "now"}))
    unmade = further.studies(tmp_path)
    assert re.search("authors are wrong.*stored reference.*all four claims are", unmade, re.DOTALL)

    findings = [("draws", "Other draws", "Our own finding.")]
    further.save_findings(tmp_path / further.FINDINGS, findings, "earlier")
    assert further.studies(tmp_path) == unmade
    further.save_findings(tmp_path / further.FINDINGS, findings, "now")
    made = further.studies(tmp_path)
    assert "authors are wrong" in made and "Our own finding." in made and "stored" not in made


def test_what_is_cited_follows_the_reference(folder):
    rows = read_csv(folder / "reports/all_four.csv")
    rows[0]["similar"] = "fails"
    write_csv(folder / "reports/all_four.csv", rows)
    assert "three of the four claims are reproduced" in reference.in_brief(folder)
    (folder / "reports/readings.csv").unlink()
    assert "cannot be cited" in reference.in_brief(folder)


def test_a_misspelt_passage_is_named():
    with pytest.raises(ValueError, match="no passage called 'verdikt'"):
        docs.refreshed("<!-- verdikt -->\n<!-- end -->", ROOT / "reference")
