"""Which setting stands for a sweep, on curves that are made up so that the answer is known."""

import numpy as np
import pytest

import zaqlms
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import load_forecasts, save_forecasts
from zaqlms.analysis.sweeps import against_swept, against_varied, halves
from zaqlms.comparing import Comparison
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import Trials
from zaqlms.notebook import plots
from zaqlms.notebook.run import Run

BASELINE = [(0.01, -28), (0.01, -28.5)]


@pytest.fixture
def swept(scenario):
    """A setting is given as the slope and the floor of its curves, in each half of the trials."""

    def make(*settings, sweep=None, msd=None, **keys):
        sweep = sweep or {"mu": list(range(1, len(settings) + 1))}
        rival = {"filter": "za_qlms", "sweep": sweep} | ({} if "rho" in sweep else {"rho": 0})
        algorithms = {"qlms": {"filter": "qlms", "mu": 1}, "rival": rival}
        made = scenario(algorithms=algorithms, runs=4, iterations=10_000, **keys)
        system, n = draw_system(made), np.arange(500) * 20 + 9.5

        def curves(given):
            db = [[np.maximum(-slope * n, floor) for slope, floor in pair] for pair in given]
            return 10 ** (np.repeat(db, 2, axis=1) / 10)

        mse, weights = curves([BASELINE, *settings]), np.zeros((len(settings) + 1, 4, 8, 4))
        msd = mse if msd is None else curves([BASELINE, *msd])
        return Ensemble(made, system, Trials(system.output_power * mse, msd, weights))

    return make


FASTEST = [(0.05, -28.5), (0.05, -28.6)]
LOWEST = [(0.011, -29.5), (0.005, -29.1)]  # only in the half that chooses is it fast enough
TOO_SLOW = [(0.009, -30), (0.05, -30)]


def test_each_point_has_its_own_lowest_setting_measured_on_the_other_trials(swept):
    orders = [(FASTEST, LOWEST, TOO_SLOW), (LOWEST, TOO_SLOW, FASTEST), (TOO_SLOW,) * 3]
    points = [swept(*each, point={"seed": k}) for k, each in enumerate(orders)]
    lines, result = against_varied(points, range(3), "mse"), Comparison(points, "seed")
    assert [each.setting for each in lines["rival"]] == ["rival mu=2", "rival mu=1", "rival mu=1"]
    assert [each.level.value for each in lines["rival"]] == pytest.approx([-29.1, -29.1, -30])
    assert [each.is_slower for each in lines["rival"]] == [False, False, True]
    assert lines["qlms"][0].level.value == pytest.approx(-28.5)  # on the same trials
    assert [row["mu"] for row in result.fair] == [1, 3, 1]
    legend = [text.get_text() for text in legend_of(result.plot("mse")).texts]
    assert "rival, lowest at each point at no loss of speed" in legend
    assert "Slower than the baseline" in legend and r"$\ddagger$" in result.latex("mse")


def test_a_setting_that_is_not_measurably_slower_qualifies(swept):
    hardly_slower = [(0.0098, -30)] * 2
    (point,) = against_varied([swept(FASTEST, hardly_slower)], [0], "mse")["rival"]
    assert (point.setting, point.is_slower) == ("rival mu=2", False)


def legend_of(figure):
    return figure.axes[0].get_legend() or figure.legends[0]


def test_against_one_swept_parameter_the_other_is_chosen_at_each_value(swept):
    ensemble = swept(FASTEST, LOWEST, LOWEST, TOO_SLOW, sweep={"rho": [0, 1], "mu": [1, 2]})
    lines = against_swept(ensemble, "rho", "mse")
    assert [(each.value, each.setting[-1]) for each in lines["rival"]] == [(0, "2"), (1, "1")]
    assert [each.value for each in lines["qlms"]] == [None]
    assert lines["qlms"][0].level.value == pytest.approx(-28.5)  # on the trials that chose nothing
    with pytest.raises(ValueError, match=r"no algorithm sweeps 'roh'\. Did you mean 'rho'"):
        against_swept(ensemble, "roh", "mse")


def test_with_nothing_to_choose_all_the_trials_are_measured(swept):
    line = against_swept(swept(FASTEST, LOWEST), "mu", "mse")["rival"]
    assert [each.level.value for each in line] == pytest.approx([-28.55, -29.295], abs=1e-3)


def test_by_the_weight_error_a_fair_choice_is_measured_by_it_too(swept):
    ensemble = swept([(0.01, -28)] * 2, msd=[[(0.02, -29), (0.04, -29)]], criterion="msd")
    assert Comparison([ensemble]).fair[0]["speed_up"] == pytest.approx(4)


def test_by_the_weight_error_a_fair_choice_is_made_by_it_too(swept):
    slow, fast = [(0.02, -29)] * 2, [(0.04, -29)] * 2
    ensemble = swept(fast, slow, msd=[slow, fast], criterion="msd")
    assert Comparison([ensemble]).fair[0]["mu"] == 2


def test_each_trial_either_chooses_or_measures(scenario):
    assert halves(Ensemble(scenario(runs=7), None, None)) == (range(3), range(3, 7))


@pytest.mark.parametrize("rounding", [-1e-12, 1e-12])
def test_rounding_decides_no_tie(swept, rounding):
    twin = [(slope * (1 - rounding), floor + rounding) for slope, floor in BASELINE]
    (row,) = Comparison([swept([(0.005, -29)] * 2, twin, BASELINE)]).fair
    assert (row["mu"], row["speed_up"], row["difference_db"]) == (2, 1, 0)


def test_the_theory_is_drawn_where_it_applies():
    filters = {"za_qlms": {"mu": 0.02, "sweep": {"rho": [0, 1e-4, 3e-4, 1e-3]}}}
    keys = {"length": 8, "active_taps": 2, "colouring": [0.5], "runs": 16, "iterations": 3000}
    keys |= {"tap_size": 2, "msd_reference": "one"}
    axes = zaqlms.compare(filters, **keys).plot("msd", against="rho").axes[0]
    predicted, simulated = (line.get_ydata() for line in axes.lines[:2])
    np.testing.assert_allclose(predicted, simulated, atol=0.4)
    assert (axes.get_xscale(), axes.get_ylabel()) == ("symlog", "Final MSD (dB)")
    real = zaqlms.compare(filters, **keys | {"domain": "real", "iterations": 100})
    assert "theory" not in str(legend_of(real.plot("msd", against="rho")).texts)


@pytest.mark.parametrize(("load", "has_curve"), [(0.09, True), (0.11, False)])
def test_a_long_filters_curve_is_predicted_for_a_page_but_not_for_a_table(
    load, has_curve, tmp_path
):
    keys = {"active_taps": 2, "colouring": [1], "input_power": 1, "runs": 2, "iterations": 600}
    (ensemble,) = zaqlms.compare({"qlms": zaqlms.QLMS(65, load / 65)}, **keys)._ensembles
    save_forecasts(ensemble, tmp_path / "forecasts.json")
    assert "mse_db" not in (tmp_path / "forecasts.json").read_text()
    load_forecasts(ensemble, tmp_path / "forecasts.json")
    run = Run(ensemble)
    assert run.has_theory == has_curve == ("slow to predict" not in run.text["theory"])
    assert run.table[0]["theory_gap_db"] is None and run.table[0]["predicted_floor_db"] < -29
    if has_curve:
        simulated, predicted = (line.get_ydata() for line in plots.theory(run).axes[0].lines)
        assert np.mean(simulated - predicted) == pytest.approx(0, abs=1)
