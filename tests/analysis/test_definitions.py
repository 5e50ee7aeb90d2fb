"""Each number against its definition, on curves that are neither straight nor smooth."""

import numpy as np
import pytest

from zaqlms.analysis.comparison import comparison
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import predict
from zaqlms.analysis.statistics import Statistics, crossing
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import Timeline, Trials
from zaqlms.paper import printed
from zaqlms.paper.claims import overtaken_at


def stepped(settings, is_high, has_fine_windows=True):
    """Every curve is at 0 dB in the iterations where it `is_high`, and otherwise at −30 dB."""
    system, timeline = draw_system(settings), Timeline(settings)
    power = system.output_power * np.where(is_high(np.arange(settings.iterations)), 1, 1e-3)

    def means(windows):
        return np.tile([power[start:stop].mean() for start, stop in windows], (2, settings.runs, 1))

    mse = means(np.column_stack([timeline.edges[:-1], timeline.edges[1:]]))
    trials = Trials(mse, mse, np.zeros((2, settings.runs, 8, 4)))
    if has_fine_windows:
        fine = means(timeline.fine_windows)
        trials = trials._replace(fine_windows=timeline.fine_windows, fine_mse=fine, fine_msd=fine)
    return Ensemble(settings, system, trials)


def test_a_crossing_is_the_first_point_from_which_every_mean_is_under_the_level():
    n = np.arange(100.0)
    curves = -35 * (1 - np.exp(-n / 20)) + np.random.default_rng(0).normal(0, 3, (100, 100))
    for db, time in zip(curves, crossing(curves, n, -25)[1], strict=True):
        means_from = (np.cumsum(10 ** (db[k:] / 10)) / (n[: 100 - k] + 1) for k in range(100))
        first = next(k for k, means in enumerate(means_from) if (means <= 10**-2.5).all())
        assert time == pytest.approx(np.interp(-25, db[[first, first - 1]], [first, first - 1]))


def test_coarse_windows_bound_a_time_by_the_two_on_either_side(scenario):
    settings = scenario(runs=4, iterations=10_000)  # in windows of 20
    statistics = Statistics(stepped(settings, lambda n: n < 100, has_fine_windows=False))
    time = statistics.iterations("qlms")
    assert (time.value, time.reason) == (None, "at most 120")
    assert time[1:] == pytest.approx([80, 120], abs=0.5)


def test_a_recovery_just_before_the_end_of_the_run_counts(scenario):
    settings = scenario(runs=1, iterations=10_000, change_at=9800)
    statistics = Statistics(stepped(settings, lambda n: (n >= 9800) & (n < 9970)))
    assert statistics.iterations("qlms", stage="last").value == pytest.approx(170, rel=0.05)


def test_fine_windows_cover_the_run_and_add_up_to_the_whole_ones(scenario):
    ensemble = Ensemble.simulate(scenario(runs=1, iterations=2500, change_at=1203))
    starts, stops = ensemble.fine_windows.T
    assert [*starts, 2500] == [0, *stops]
    since = np.where(starts < 1203, starts, starts - 1203)
    assert (stops - starts <= np.maximum(since / 20, 1)).all()
    sums = np.bincount(starts // 5, ensemble.fine_errors("qlms", "mse")[0] * (stops - starts))
    np.testing.assert_allclose(sums / 5, ensemble.mse("qlms")[0])


@pytest.mark.parametrize("runs", [2, 3])
def test_trials_that_lie_evenly_about_their_mean_give_an_even_interval(scenario, runs):
    statistics = Statistics(Ensemble.simulate(scenario(runs=runs, iterations=100)))
    value, low, high = statistics.level(1 + 1e-4 * np.linspace(-1, 1, runs))
    assert value == 0 and low == pytest.approx(-high, rel=1e-3) and high > 4e-4


def test_without_true_taps_only_the_weight_error_is_unknown(scenario):
    full = stepped(scenario(runs=2), lambda n: n < 100, has_fine_windows=False)
    trials = full.trials._replace(msd=full.trials.msd[..., :0])
    row = comparison(Ensemble(full.scenario, full.system, trials))[1]
    assert [row["end_db"], row["difference_db"]] == pytest.approx([-30, 0])
    assert row["end_msd_db"] is row["msd_difference_db"] is None


@pytest.mark.parametrize("change_at", [None, 250])
def test_the_papers_scenarios_gain_columns_only_for_a_change(scenario, change_at):
    settings = scenario(name="scenario1", runs=1, iterations=500, change_at=change_at)
    row = comparison(stepped(settings, lambda n: n < 100))[0]
    assert "msd_settled" not in row and ("recovery" in row) == bool(change_at)


def test_a_predicted_weight_error_starts_at_the_energy_of_the_taps(scenario):
    settings = scenario(tap_size=3, msd_reference="one")
    predicted = predict(settings, draw_system(settings), "qlms", [0])
    assert predicted.msd_db == pytest.approx([10 * np.log10(2 * 3**2)], abs=0.01)


@pytest.mark.parametrize(
    ("difference_db", "expected"),
    [([-1, 2, -1, 3], 22.5), ([1, -1, 1, 2], 15), ([1, 2, 1, 2], None), ([-1, 2, 1, -1], None)],
)
def test_qlms_overtakes_at_the_last_crossing(difference_db, expected):
    assert overtaken_at(np.arange(4) * 10.0, np.array(difference_db)) == expected


def test_the_scatter_of_clicks_leaves_out_a_smooth_misfit():
    gaps = np.random.default_rng(0).normal(0, 0.2, 2000) + np.linspace(-1, 1, 2000)
    fit = printed.Fit(None, 1, 0, gaps, gaps.std())
    assert fit.scatter_db == pytest.approx(0.2, rel=0.05) and not fit.is_close


def test_each_printed_curve_needs_points_after_the_input_has_reached_every_tap(scenario):
    n, db = np.linspace(0, 8000, 20), np.linspace(0, -30, 20)
    with pytest.raises(printed.MisfitError, match="multiplier"):
        printed.fit_curves(scenario(), (n, db), (n / 1000, db))
