import re
import shutil

import numpy as np
import pytest
from helpers import ROOT, run_cells
from matplotlib.figure import Figure

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.experiment.system import draw_system
from zaqlms.paper.claims import judged
from zaqlms.paper.pages import Study, made_studies
from zaqlms.paper.pages import readings as readings_page
from zaqlms.paper.pages.wording import Rows
from zaqlms.paper.studies import (
    STUDIES,
    all_four,
    cases,
    draws,
    readings,
    run_on,
    run_study,
    scale,
    when_to_use,
)
from zaqlms.paper.studies.cases import describe, varied
from zaqlms.pipeline.config import load_config
from zaqlms.report.folders import NotebookError
from zaqlms.storage import write_csv

REFERENCE = ROOT / "reference"


def whole(study, settings, **keys):
    parts = (run_study(study, settings, keys, part)[0] for part in range(STUDIES[study].parts))
    return [row for part in parts for row in part]


def measured(measure, settings, **labels):
    row = {"scenario": settings.name, "reading": "default", "draw": 0} | labels | describe(settings)
    return row | measure(settings, row)


@pytest.fixture
def worded(tmp_path):
    """The texts of a study that has these rows."""

    def text(name, rows):
        write_csv(tmp_path / f"reports/{name}.csv", rows)
        return Study(tmp_path, name).text

    return text


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(REFERENCE / "reports", tmp_path / "reports")
    (tmp_path / "data/_studies").mkdir(parents=True)
    return tmp_path


@pytest.mark.parametrize(
    ("outcome", "changes"),
    [
        ("diverges", {"mu": 1}),
        ("fails to learn", {"rho": 1e-4}),
        ("alike", {"rho": 1e-9}),
        ("slower", {"rho": 1e-5, "active_taps": 8}),
        ("lower floor", {"mu": 0.1, "rho": 5e-4, "active_taps": [2]}),
    ],
)
def test_simulation_and_theory_find_each_outcome_of_the_map(scenario, worded, outcome, changes):
    row = measured(scale.measure, scenario(**changes))
    assert row["outcome"] == row.get("predicted_outcome", "diverges") == outcome
    assert (
        f"| {outcome.replace('floor', 'mse')} | 1 | 0 |"
        in worded("scale", [row])["summary"].lower()
    )


def test_a_cell_too_slow_to_simulate_is_counted_as_the_theorys(scenario, worded):
    rows = whole("scale", scenario(iterations=200), input_powers=[], tap_sizes=[0.003])
    assert "| Fails to learn | 1 | 1 |" in worded("scale", rows)["summary"]
    assert "unchecked" in worded("scale", rows)["check"]


def test_the_parts_of_the_map_make_a_whole_grid_that_can_be_drawn(scenario, folder):
    grid = whole("scale_map", scenario(), input_powers=[1, 1000], tap_sizes=[0.01], map_steps=1)
    points = [(round(row["input_power"]), round(row["tap_size"], 6)) for row in grid]
    assert points == [(power, size) for power in (1, 10, 100, 1000) for size in (0.005, 0.02)]
    assert (grid[0]["outcome"], grid[-1]["outcome"]) == ("fails to learn", "no prediction")
    assert grid[0]["unstable_power"] == pytest.approx(2 / (2e-3 * 8), rel=0.1)
    write_csv(folder / "reports/scale_map.csv", grid)
    write_csv(folder / "reports/scale.csv", [grid[0] | {"default": True}])
    assert Study(folder, "scale").plot().axes[0].collections


def test_the_search_takes_the_widest_margin_among_points_that_are_faster(worded):
    points = {1: (1.1, -0.6, -0.4), 2: (1.1, -0.2, -0.1), 3: (1.0, 0, -0.3), 4: (1.1, 0.3, -0.06)}
    points |= {5: (1.1, 0, -0.04), 6: (1.005, 0, -0.3)}  # the claimed signs, under the margins
    grid = [
        {"scenario": f"scenario{n}", "input_power": power, "tap_size": 1, "speed_up": speed_up}
        | {"difference_db": differences[n - 1]}
        for power, (speed_up, *differences) in points.items()
        for n in (1, 2)
    ]
    assert [each.input_power for each in all_four.ranked_points(grid)][:2] == [2, 4]
    worded("scale_map", grid)
    assert "all four claims at 2 of the 6" in worded("all_four", grid)["check"]


def test_a_search_that_finds_nothing_says_so(scenario, worded, monkeypatch):
    monkeypatch.setattr(all_four, "MOST_RUNS", 4)
    both = [scenario(0.02, 4e-4, name=f"scenario{n}", runs=4) for n in (1, 2)]
    rows = [row for each in both for row in all_four.run(each, [], all_four_draws=1)[0]]
    worded("scale_map", [])
    assert "all four claims at none" in worded("all_four", rows)["check"]
    assert "all four in 0 of 1" in worded("all_four", rows)["finding"]


def test_a_small_predicted_speed_up_gets_more_trials(scenario, monkeypatch):
    """At 3.3 standard errors of 0.11 / √n, a speed-up 0.033 from the margin takes 121 trials."""
    predicted = (1.043, 0.977, 1.5, 1.01, None)
    assert [all_four.runs_to_decide(each, 16, 2000) for each in predicted] == [
        121,
        121,
        16,
        2000,
        16,
    ]
    monkeypatch.setattr(all_four, "MOST_RUNS", 12)
    (row,), curves = all_four.run(scenario(0.04, 1e-5, name="scenario2", runs=4), [], 0)
    assert row["runs"] == curves.scenario.runs == 12


def test_the_stored_study_decides_every_claim():
    rows = Study(REFERENCE, "all_four").rows
    assert not [row for row in rows if "undecided" in row.values()]


def test_the_example_has_the_scale_that_the_study_chose():
    config = load_config([ROOT / "config/config.yaml", ROOT / "examples/all_four.yaml"])
    for row in Study(REFERENCE, "all_four").rows:
        ours = config.scenarios[row["scenario"]]
        assert (ours.input_power, ours.tap_size) == (row["input_power"], row["tap_size"])


def test_a_draw_is_judged_once_settled(scenario):
    row = measured(
        draws.measure,
        scenario(name="scenario2/draw1", length=16, iterations=2500),
        scenario="scenario2",
    )
    assert row["difference_db_high"] < 0 and row["lower"] == "fails"
    assert row["settled_difference_db"] == pytest.approx(row["predicted_difference_db"], abs=0.02)


def test_the_rival_is_matched_at_the_floor(scenario):
    row = measured(when_to_use.measure, scenario(rho=2e-5))
    assert row["difference_db"] > 0.3
    assert row["rival_gap_db"] == pytest.approx(0, abs=0.06)
    assert row["rival_speed_up"] == pytest.approx(row["rival_mu"] / 2e-3, rel=0.3)


def test_the_best_rho_gains_what_was_predicted(scenario):
    row = measured(when_to_use.best_rho_measure, scenario(mu=0.06, active_taps=[2]))
    assert 0.2 < row["gain_db"] == pytest.approx(row["predicted_gain_db"], abs=0.05)
    assert row["gain_at_largest_db"] == pytest.approx(0, abs=0.05)
    assert when_to_use.best_rho_measure(scenario(mu=0.2), {}) == {"mu": 0.2}


def test_run_on_finds_where_the_curves_cross(scenario):
    (row,), ensemble = run_on.run(scenario(rho=2e-5, length=16))
    crossed = row["overtaken_at"]
    difference = ensemble.difference("za_qlms", "qlms").db
    assert difference[ensemble.centres < crossed][-1] < 0
    assert (difference[ensemble.centres > crossed] > 0).all()


def test_given_taps_make_way_for_drawn_ones(scenario):
    given = scenario(taps=[0.0, 1.0, 0.0, 2.0], active_taps=None)
    assert varied(given, tap_size=0.1).active_taps == [2, 4]


def test_each_reading_changes_only_what_it_names(scenario):
    settings = scenario(input_power=None)
    systems = {name: draw_system(choose(settings)) for name, choose in readings.CHOICES.items()}
    ours, active = draw_system(settings), [1, 4]
    assert [len(systems[f"colouring_{taps}"].colouring) for taps in (4, 64, 256)] == [4, 64, 256]
    for name, system in systems.items():
        assert np.flatnonzero(system.taps.any(axis=1)).tolist() == active
        assert np.array_equal(system.taps, ours.taps) == ("taps" not in name)
        same_input = np.array_equal(system.colouring, ours.colouring)
        changed = name != "redrawn_colouring" and ("colouring" in name or "source" in name)
        assert same_input != changed

    normal = systems["normal_taps"].taps
    np.testing.assert_allclose(normal / np.linalg.norm(normal), ours.taps)
    for values in (systems["uniform_taps"].taps[active], systems["uniform_colouring"].colouring):
        assert ((values > 0) & (values < 1)).all()
    np.testing.assert_array_equal(
        systems["real_colouring"].colouring, ours.colouring * [1, 0, 0, 0]
    )
    np.testing.assert_allclose(systems["unit_source"].colouring, ours.colouring / 2)
    assert np.square(systems["unit_colouring"].colouring).sum() == pytest.approx(1)


def test_the_choices_are_crossed_and_each_keeps_its_effect(scenario):
    listed = readings.cases(scenario(input_power=None), reading_draws=0)
    systems = {labels["reading"]: draw_system(case) for labels, case in listed}
    assert len(systems) == 3 * 4 * 3 * 2 + 3 and set(readings.CHECKED) <= set(systems)
    all_changed = systems["normal_taps+colouring_64+real_colouring+unit_source"]
    np.testing.assert_array_equal(all_changed.taps, systems["normal_taps"].taps)
    real_and_halved = systems["colouring_64"].colouring * [0.5, 0, 0, 0]
    np.testing.assert_allclose(all_changed.colouring, real_and_halved)


def test_only_one_reading_redraws_whatever_the_config_says(scenario):
    listed = readings.cases(scenario(redraw=["taps", "colouring"]), reading_draws=0)
    redrawing = {labels["reading"]: case.redraw for labels, case in listed if case.redraw}
    assert redrawing == {"redrawn_colouring": ["colouring"]}


def test_settings_that_the_theory_does_not_cover_get_no_range_of_kappa(scenario, worded):
    rows = whole("kappa", scenario(name="scenario2", redraw=["taps"]))
    assert worded("kappa", rows)["finding"] == "The theory does not cover these settings."


def test_only_the_listed_readings_are_checked_by_simulation(scenario):
    settings, names = scenario(name="scenario1"), ("default", "unit_source")
    rows = [measured(readings.measure, settings, reading=name) for name in names]
    assert ["simulated_settled" in row for row in rows] == [True, False]


def test_the_partwise_sign_pulls_each_part_by_rho():
    adaptive = readings.PartwiseZAQLMS(1, mu=0.1, rho=0.01, initial_weights=[[3, -4, 0, 0.5]])
    adaptive.run(np.zeros((2, 4)), np.zeros((2, 4)))
    np.testing.assert_allclose(adaptive.weights, [[2.98, -3.98, 0, 0.48]])


def test_a_reading_is_predicted_and_checked_or_else_simulated(scenario):
    settings = scenario(name="scenario1")
    ours = measured(readings.measure, settings)
    assert (ours["source"], ours["simulated_settled"]) == ("theory", True)
    assert ours["simulated_difference_db"] == pytest.approx(ours["difference_db"], abs=0.03)
    assert ours["simulated_speed_up"] == pytest.approx(ours["speed_up"], abs=0.05)
    partwise = measured(readings.measure, readings.partwise_sign(settings))
    assert partwise["source"] == "simulation"
    # The sign of four parts has twice the length, so about four times the squared bias.
    assert partwise["difference_db"] > 2 * ours["difference_db"]


def test_a_filter_that_does_not_learn_is_not_the_faster(scenario):
    row = measured(readings.measure, scenario(rho=1e-4, name="scenario1"), draw=1)
    assert (row["outcome"], row["faster"], row["similar"]) == ("fails to learn", "fails", "fails")


def reading(name, *effects):
    """A draw of scenario 2 for each speed-up and two differences. With no speed-up, none learns."""
    for draw, (speed_up, difference_db, end_db) in enumerate(effects):
        speed, floor = (Estimate(value, value, value) for value in (speed_up or 0, difference_db))
        row = {"scenario": "scenario2", "reading": name, "draw": draw, "source": "theory"}
        row |= speed.columns("speed_up") | floor.columns("difference_db")
        row["outcome"] = "alike" if speed_up else "fails to learn"
        row["end_difference_db"] = end_db
        yield row | judged("scenario2", speed, floor)


def test_a_reading_counts_if_most_of_its_draws_pass(worded):
    rows = [
        *reading("default", (1.1, 0.2, -0.5), (1.3, 0.2, -0.4), (None, 9, 9)),
        *reading("unit_source", (1.1, -0.002, -0.04), (1.2, -0.004, -0.3), (0.9, 1, None)),
        *reading("colouring_4", (None, 9, 9), (None, 9, 9), (1.1, -1, -1)),
        *reading("colouring_4+unit_source", (1.002, 1, 1), (1.1, 1, 1), (0.9, 1, 1)),
        *reading("partwise_sign", *[(1.1, -1, -0.7)] * 3),  # not crossed, so not counted
    ]
    text = worded("readings", rows)
    assert "faster | 2 | 0 | 1 |" in text["summary"]
    assert "steady state | 0 | 1 | 1 |" in text["summary"]
    assert re.search("4 plain .* found in none. In 1, ZA-QLMS would look", text["finding"])
    assert "| **3 of 3** (1.100) | **3 of 3** (−1.000) |" in text["alone"]
    assert "| **2 of 3** (1.100) | 0 of 3 (+0.200) |" in text["cells"]
    assert "| 1 of 3 (does not learn) |" in text["cells"]


def test_the_other_three_claims_must_hold_in_one_reading(worded):
    rows = Study(REFERENCE, "readings").rows
    kept = [row for row in rows if row["reading"] in ("default", "normal_taps")]
    for row in kept:
        row |= {"faster": "holds", "similar": "holds"}
    assert "together in 2 " in worded("readings", kept)["finding"]
    for row in kept:
        if (row["scenario"], row["reading"]) in (
            ("scenario1", "default"),
            ("scenario2", "normal_taps"),
        ):
            row["faster"] = "fails"
    assert "together in none" in worded("readings", kept)["finding"]


def test_the_end_of_a_plot_is_predicted_as_it_is_simulated(scenario):
    settings = scenario(length=16, runs=64)
    expected = cases.predicted_end(settings)
    assert expected < -0.15 < 0 < cases.predicted(settings).difference.value
    assert cases.simulated_end(cases.learn(settings, 5000)) == pytest.approx(expected, abs=0.07)
    assert cases.simulated_end(cases.learn(settings, 500)) is None
    assert cases.predicted_end(scenario(mu=0.1)) is None  # QLMS settles 2 dB above the floor


def test_kappa_decides_while_the_load_is_small(scenario):
    weak = scenario(mu=2e-5, rho=1e-7, tap_size=0.5)
    rows = [
        measured(readings.kappa_measure, each)
        for each in (weak, weak.changed(input_power=10, tap_size=0.05))
    ]
    for key in ("speed_up", "end_difference_db", "difference_db"):
        assert rows[0][key] == pytest.approx(rows[1][key], abs=0.01)
    assert rows[0]["misadjustment_db"] == pytest.approx(-10 * np.log10(1 - 2e-5 * 8 / 2), rel=0.01)
    found = [describe(case)["kappa"] for _, case in readings.kappa_cases(weak)]
    assert found == pytest.approx([0.01, *readings.KAPPAS])
    assert len(list(scale.cases(weak, input_powers=[10, 1000], tap_sizes=[0.1]))) == 1 + 2


def test_the_band_is_where_the_lines_pass_their_tests():
    """The speed-up passes 1.01 a tenth of the way to 0.01, and the lead ends halfway to 1."""
    line = [
        {"scenario": "scenario2", "default": False, "kappa": at, "difference_db": 1.0}
        | {"speed_up": speed_up, "end_difference_db": end_db}
        for at, speed_up, end_db in ((1e-12, 1, -1), (0.01, 1.1, -0.55), (1, 1.1, 0.45))
    ]
    assert readings_page.band(Rows(line), "scenario2") == pytest.approx(
        [1e-11, 0.1], rel=0.03, abs=0
    )
    never = [row | {"speed_up": None} for row in line]
    assert readings_page.band(Rows(never), "scenario2") == []


def test_only_the_draws_inside_the_band_are_counted(worded):
    theory = Study(REFERENCE, "kappa").rows
    draw = {"scenario": "scenario2", "reading": "default"}
    found = [(1e-5, "holds"), (0.005, "holds"), (0.005, "fails"), (0.002, "fails"), (0.1, "holds")]
    rows = [draw | {"kappa": kappa, "faster": faster} for kappa, faster in found]
    worded("readings", rows)
    assert re.search("the 3 draws .* only 1 ", worded("kappa", theory)["finding"])


def test_the_readings_of_an_earlier_release_are_drawn_and_counted(tmp_path):
    rows = Study(REFERENCE, "readings").rows
    for row in rows:
        del row["end_difference_db"]
    write_csv(tmp_path / "reports/readings.csv", rows)
    study = Study(tmp_path, "readings")
    assert "together in" in study.text["finding"] and "plot" not in study.text["finding"]
    assert len(study.plot().axes) == 6 and study.text["kappa"] == ""


@pytest.mark.parametrize("name", STUDIES)
def test_every_table_has_its_words_and_every_page_its_figure(name, scenario, folder):
    study = Study(folder, name, outdated="Out of date.")
    assert all(study.text.values()) and "| --- |" in study.text["summary"]
    assert study.text["finding"] == "Out of date.\n\n" + Study(folder, name).text["finding"]
    if STUDIES[name].page != name:
        with pytest.raises(NotebookError, match=f"no figure .* {STUDIES[name].page}"):
            study.plot()
        return
    if not STUDIES[name].parts:
        with pytest.raises(NotebookError, match=r"ensemble\.npz.* target `studies`"):
            study.plot()
        curves = Ensemble.simulate(scenario(runs=2, iterations=200))
        for each in ("scenario1", "scenario2"):
            curves.save(folder / f"data/_studies/{name}/{each}/ensemble.npz")
    mine = Figure()
    assert study.plot(mine) is mine and mine.axes


@pytest.mark.parametrize(
    ("name", "message"),
    [("claims", r"verdict\(\)\.claims"), ("drws", "'draws'"), ("draws", "target `studies`")],
)
def test_a_name_with_no_study_behind_it_is_explained(folder, name, message):
    (folder / "reports/draws.csv").unlink()
    with pytest.raises(NotebookError, match=message):
        Study(folder, name)


def test_the_page_of_findings_links_to_the_studies_that_were_made(folder, shown):
    (folder / "reports/all_four.csv").unlink()
    run_cells(ROOT / "notebooks/studies.ipynb", results=folder)
    links = re.findall(r"(\w+)\.html", " ".join(each.data for each in shown))
    assert links == made_studies(folder) == ["scale", "readings", "draws", "run_on", "when_to_use"]


def test_a_speed_up_with_no_interval_is_not_taken_for_a_tie():
    level = Estimate(0.2, 0.1, 0.3)
    assert cases.CaseResult(Estimate(1.0, 0.995, 1.005), level, -30, 30).outcome == "alike"
    uneven = Estimate(1.2).because("uneven trials")
    assert cases.CaseResult(uneven, level, -30, 30).outcome == "undecided"
