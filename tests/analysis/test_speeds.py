"""A time to converge, and each interval, means the same whatever the run's length or its trials."""

import numpy as np
import pytest
from scipy import stats

import zaqlms
from zaqlms.analysis import measures
from zaqlms.analysis.comparison import comparison
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.statistics import Statistics
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import Trials

QUICK = {"qlms": {"filter": "qlms", "mu": 0.05}, "qrls": {"filter": "qrls", "forgetting": 0.9}}


@pytest.mark.parametrize("criterion", ["mse", "msd"])
def test_times_are_those_of_one_window_for_each_iteration(scenario, criterion):
    def times(iterations):
        keys = {"iterations": iterations, "change_at": 243, "colouring_length": 1, "runs": 8}
        ensemble = Ensemble.simulate(scenario(algorithms=QUICK, **keys))
        statistics = Statistics(ensemble, 0, criterion)
        stages = ("first", "last", "total")
        return [statistics.iterations(n, stage=s).value for n in QUICK for s in stages]

    assert times(30_000) == pytest.approx(times(500), rel=0.1, abs=3)


def test_results_stored_without_fine_windows_give_bounds(scenario):
    full = Ensemble.simulate(scenario(algorithms=QUICK, iterations=20_000, runs=4))
    old = Ensemble(full.scenario, full.system, Trials(*full.trials[:4]))
    exact, bounded = comparison(full)[1], comparison(old)[1]
    assert exact["iterations"] < int(bounded["iterations"].removeprefix("at most ")) < 150
    assert bounded["speed_up"] is None
    assert bounded["speed_up_low"] < exact["speed_up"] < bounded["speed_up_high"]


def ensemble_of(settings, db, **more):
    """`db` is (algorithms, trials, windows)."""
    system = draw_system(settings)
    mse = system.output_power * 10 ** (np.array(db) / 10)
    return Ensemble(settings, system, Trials(mse, mse, np.zeros((*mse.shape[:2], 8, 4)), **more))


def test_the_total_is_clamped_and_the_recovery_skips_the_window_of_the_change(scenario):
    settings, n = scenario(runs=1, iterations=10_000, change_at=6010), np.arange(500) * 20 + 9.5
    again = np.maximum(-25 * (n - 6010) / 1000, -30)
    late = np.where(n < 6010, -1, again)  # it first converges after the change
    jolted = np.where(n < 6000, np.maximum(-n / 40, -30), -30.0)
    jolted[300] = 0  # iterations 6000 to 6019, half of which came before the change
    rows = comparison(ensemble_of(settings, [[late], [jolted]]))
    times = [rows[0][key] for key in ("iterations", "recovery", "total_iterations")]
    assert times == ["not reached", pytest.approx(1000), pytest.approx(6010 + 1000)]
    assert rows[1]["recovery"] == "reached at once"
    early = np.where(n < 6010, -1, np.maximum(-25 * (n - 6010) / 500, -30))
    slow = ensemble_of(settings.changed(change_at=5000), [[early], [early]])
    assert comparison(slow)[0]["total_iterations"] == pytest.approx(5000 + 1510)


def test_a_measured_floor_and_reference_are_resampled_with_their_trials(scenario):
    """Each trial is one curve at another scale, so no speed or normalised level is in doubt."""
    settings = scenario(runs=32, iterations=10_000, redraw=["taps"])
    gains = np.geomspace(1, 10, 32)
    db = np.maximum(-np.arange(500) / 5, -30) + 10 * np.log10(gains)[:, None]
    powers = np.outer(gains * draw_system(settings).output_power, [1, 1e-3])
    ensemble = ensemble_of(settings, [db, db], powers=powers)
    statistics = Statistics(ensemble)
    assert statistics.iterations("qlms") == pytest.approx([2509.5] * 3)
    assert statistics.end_level("qlms") == pytest.approx([-30] * 3)
    assert np.ptp(ensemble.curve("qlms"), axis=0).max() < 1e-9


@pytest.mark.parametrize("runs", [4, 8])
def test_an_interval_is_as_wide_as_students(scenario, runs):
    levels = np.random.default_rng(0).normal(-30, 0.1, size=(30, 2, runs, 1)) * np.ones(500)
    ratios = []
    for db in levels:
        ensemble = ensemble_of(scenario(runs=runs), db)
        _, low, high = Statistics(ensemble, 500).end_difference("za_qlms", "qlms")
        students = stats.ttest_rel(db[1, :, 0], db[0, :, 0]).confidence_interval()
        ratios.append((high - low) / (students.high - students.low))
    assert np.mean(ratios) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize(("runs", "has_interval"), [(3, False), (4, True)])
def test_a_speed_has_an_interval_from_four_trials(scenario, runs, has_interval):
    statistics = Statistics(Ensemble.simulate(scenario(mu=0.02, runs=runs, iterations=1000)))
    value, low, high = statistics.iterations("qlms")
    assert np.isfinite([low, *statistics.speed_up("za_qlms", "qlms")]).all() == has_interval
    assert not has_interval or (low < value and value / low == pytest.approx(high / value))


def test_a_new_measure_needs_only_its_entry_and_its_method(monkeypatch):
    def worst(statistics, name):
        return statistics.level(statistics.ensemble.mse(name).max(axis=1))

    peak = measures.Column("peak", "Peak", ".1f", "worst")
    monkeypatch.setattr(Statistics, "worst", worst, raising=False)
    monkeypatch.setitem(measures.BY_NAME, "peak", peak)
    keys = {"active_taps": 1, "input_power": 1, "runs": 4, "iterations": 100}
    result = zaqlms.compare({"qlms": zaqlms.QLMS(2, 0.1)}, **keys, table={"columns": ["peak"]})
    (row,) = result.table
    assert row["peak_low"] < row["peak"] < row["peak_high"]
    assert f"QLMS & {row['peak']:.1f}" in result.latex()
