import numpy as np
import pytest
from scipy import stats

from zaqlms.analysis.comparison import comparison
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.analysis.statistics import Statistics, crossing
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import Trials
from zaqlms.paper.claims import claim_rows
from zaqlms.report.tables import speed_by_level
from zaqlms.report.text import overview


@pytest.fixture
def made_up(scenario):
    """Curves that fall in a straight line, in dB, to a floor."""

    def make(slopes, floors, name="scenario1", scatter=0.01):
        settings = scenario(name=name, iterations=10_000, runs=40, db_reference="output")
        system, n = draw_system(settings), np.arange(500) * 20 + 9.5
        db = np.stack([np.maximum(-s * n, floor) for s, floor in zip(slopes, floors, strict=True)])
        noise = 1 + scatter * np.random.default_rng(0).normal(size=(2, 40, 1))
        mse = system.output_power * 10 ** (db[:, None] / 10) * noise
        return Ensemble(settings, system, Trials(mse, mse, np.zeros((2, 40, 8, 4))))

    return make


def test_speed_up_and_difference_worked_on_paper(made_up):
    statistics = Statistics(made_up([0.005, 0.01], [-30, -29.7], scatter=0))
    assert statistics.iterations("qlms").value == pytest.approx(5000)
    assert statistics.speed_up("za_qlms", "qlms").value == pytest.approx(2)
    assert statistics.end_difference("za_qlms", "qlms").value == pytest.approx(0.3)
    assert statistics.settled("qlms") == "yes"


def test_speeds_at_each_level_worked_on_paper(made_up):
    """At 0.005 dB an iteration, 20 dB above a floor of −30 dB is reached after 2,000."""
    rows = speed_by_level(made_up([0.005, 0.01], [-30, -29.7], scatter=0)).rows
    levels, times, speed_ups = zip(*rows, strict=True)
    assert (levels[0], set(speed_ups)) == ("−10", {"2.000 (2.000 to 2.000)"})
    assert times == ("2,000", "3,000", "4,000", "5,000", "5,400", "5,600", "5,800")


def test_interval_matches_scipys_paired_bootstrap(made_up):
    ensemble = made_up([0.01, 0.01], [-30, -30], scatter=0.1)
    ours = Statistics(ensemble).end_difference("za_qlms", "qlms")
    theirs = stats.bootstrap(
        [ensemble.mse(name)[:, -1] for name in ("za_qlms", "qlms")],
        lambda a, b, axis: 10 * np.log10(a.mean(axis) / b.mean(axis)),
        paired=True,
        method="percentile",
        rng=0,
    )
    np.testing.assert_allclose(ours[1:], theirs.confidence_interval, atol=0.02)


@pytest.mark.parametrize(
    ("name", "slopes", "floors", "holds"),
    [
        ("scenario1", [0.005, 0.01], [-30, -29.7], [True, True]),
        ("scenario1", [0.01, 0.005], [-30, -29.3], [False, False]),
        ("scenario1", [0.01, 0.01], [-30, -29.5], [False, False]),  # too near to call
        ("scenario2", [0.005, 0.01], [-29.7, -30], [True, True]),
        ("scenario2", [0.005, 0.01], [-30, -29.7], [True, False]),
    ],
)
def test_claims_follow_the_curves(made_up, name, slopes, floors, holds):
    gap = floors[1] - floors[0]
    steady = Estimate(gap, gap - 0.01, gap + 0.01).columns("difference_db")
    rows = claim_rows([made_up(slopes, floors, name)], [steady | {"settled": True, "diverged": ""}])
    assert [row["holds"] for row in rows] == holds


def test_a_level_never_reached_is_reported_as_such(made_up):
    ensemble = made_up([0.001, 0.01], [-30, -20])
    faster, _ = claim_rows([ensemble], [{"settled": False, "diverged": None}])
    assert (faster["estimate"], faster["holds"]) == ("not reached", False)
    assert Statistics(ensemble).settled("qlms") == "no"


def test_the_quiet_before_the_first_tap_is_not_convergence(scenario):
    settings = scenario(active_taps=[8], iterations=400, delay_line="empty")
    statistics = Statistics(Ensemble.simulate(settings))
    assert statistics.ensemble.curve("qlms").db[0] < -25
    assert not statistics.reaches("qlms")


def test_an_interval_that_straddles_the_limit_decides_nothing():
    assert Estimate(1.2, 0.9, 1.5).within(low=1) == "undecided"
    assert Estimate(1.2).within(low=1) == "undecided"


def falling_curve(**changed_windows):
    """Falls 0.1 dB a window, through −25 dB at window 250, to −30 dB."""
    curve = np.maximum(-0.1 * np.arange(500), -30)
    for window, level in changed_windows.items():
        curve[int(window[2:])] = level
    return curve


@pytest.mark.parametrize(
    ("curve", "time"),
    [
        (falling_curve(), 250),
        (falling_curve(at100=-28), 250),  # a dip
        (falling_curve(at400=-20), 250),  # a stray peak
        (np.arange(500) * -25 / 497.5, 497.5),  # slow, and only just there
        (np.where(np.arange(500) == 499, -26, -19.0), np.inf),  # a dip at the very end
        (np.where(np.arange(500) < 480, falling_curve(), -19), np.inf),  # it does not stay
    ],
)
def test_a_level_is_reached_where_the_curve_stays_under_it(curve, time):
    assert crossing(curve[None], np.arange(500.0), -25)[1] == pytest.approx([time])


def test_a_noisy_curve_that_ends_high_has_not_converged(scenario):
    statistics = Statistics(Ensemble.simulate(scenario(mu=0.1, rho=0.008, runs=1, iterations=500)))
    assert statistics.ensemble.curve("za_qlms").db[8:].min() < -25
    assert statistics.end_level("za_qlms").value > -21
    assert not statistics.reaches("za_qlms")


def test_a_change_of_system_does_not_undo_convergence(scenario):
    steady, changing = (
        Statistics(Ensemble.simulate(scenario(mu=0.02, iterations=4000, change_at=at)))
        for at in (None, 3900)
    )
    assert changing.end_level("qlms").value > -20
    assert changing.iterations("qlms") == steady.iterations("qlms")


def test_a_setting_is_chosen_on_one_half_of_the_runs_and_measured_on_the_other(scenario):
    swept = {"filter": "qlms", "sweep": {"mu": [1, 2, 3]}}
    algorithms = {"qlms": {"filter": "qlms", "mu": 1}, "rival": swept}
    settings = scenario(algorithms=algorithms, runs=4, iterations=10_000)
    system, n = draw_system(settings), np.arange(500) * 20 + 9.5
    # The slope and the floor in each half. The last is the fastest, but ends too high at first.
    halves = [
        [(0.005, -29), (0.005, -29)],
        [(0.01, -30), (0.04, -30)],
        [(0.02, -29.1), (0.015, -28)],
        [(0.05, -28.9), (0.05, -30)],
    ]
    db = [[np.maximum(-slope * n, floor) for slope, floor in pair] for pair in halves]
    mse = system.output_power * 10 ** (np.repeat(db, 2, axis=1) / 10)
    rows = comparison(Ensemble(settings, system, Trials(mse, mse, np.zeros((4, 4, 8, 4)))))
    (chosen,) = (row for row in rows if row["chosen"])
    assert chosen["algorithm"] == "rival mu=2"
    assert (chosen["fair_speed_up"], chosen["fair_difference_db"]) == pytest.approx((3, 1))


def test_weight_error_has_its_own_paired_interval_and_can_reverse_the_ranking(made_up):
    ensemble = made_up([0.01, 0.01], [-30, -29], scatter=0)
    shared = np.random.default_rng(0).uniform(1, 9, size=(40, 1)) * np.ones(500)
    trials = ensemble.trials._replace(msd=np.stack([shared, shared / 10]) / shared.mean())
    ensemble = Ensemble(ensemble.scenario, ensemble.system, trials)
    rows = comparison(ensemble)
    assert [row["end_msd_db"] for row in rows] == pytest.approx([0, -10], abs=1e-9)
    assert Estimate.from_columns(rows[1], "msd_difference_db") == pytest.approx([-10] * 3)
    assert "| the same | higher (+1.00 dB) | lower (−10.00 dB) |" in " ".join(
        overview(ensemble).split()
    )


def test_recovery_worked_on_paper_and_the_fair_choice_counts_it(scenario):
    swept = {"filter": "qlms", "sweep": {"mu": [1, 2]}}
    algorithms = {"qlms": {"filter": "qlms", "mu": 1}, "rival": swept}
    settings = scenario(algorithms=algorithms, runs=4, iterations=10_000, change_at=6000)
    system, n = draw_system(settings), np.arange(500) * 20 + 9.5
    times = [(2000, 1000), (500, 3000), (1200, 800)]  # to fall 25 dB, at first and again
    db = [np.where(n < 6000, -25 * n / first, -25 * (n - 6000) / again) for first, again in times]
    mse = system.output_power * 10 ** (np.maximum(db, -30)[:, None].repeat(4, axis=1) / 10)
    rows = comparison(Ensemble(settings, system, Trials(mse, mse, np.zeros((3, 4, 8, 4)))))
    np.testing.assert_allclose([(row["iterations"], row["recovery"]) for row in rows], times)
    assert (rows[1]["speed_up"], rows[1]["total_speed_up"]) == pytest.approx((4, 3000 / 3500))
    assert [row["chosen"] for row in rows] == [False, False, True]
    assert rows[2]["fair_total_speed_up"] == pytest.approx(1.5)
    assert rows[1]["recovery_speed_up"] == pytest.approx(1 / 3)


def test_by_weight_error_worked_on_paper(scenario):
    swept = {"filter": "qlms", "sweep": {"mu": [1, 2]}}
    algorithms = {"qlms": {"filter": "qlms", "mu": 1}, "rival": swept}
    settings = scenario(algorithms=algorithms, runs=2, iterations=10_000, criterion="msd")
    system, n = draw_system(settings), np.arange(500) * 20 + 9.5
    db = [np.maximum(-slope * n, floor) for slope, floor in [(0.01, -40), (0.02, -41), (0.05, -39)]]
    msd = 10 ** (np.array(db)[:, None].repeat(2, axis=1) / 10)
    trials = Trials(np.full_like(msd, 1e-3 * system.output_power), msd, np.zeros((3, 2, 8, 4)))
    rows = comparison(Ensemble(settings, system, trials))
    assert [row["iterations"] for row in rows] == pytest.approx([3500, 1750, 700])
    assert [row["chosen"] for row in rows] == [False, True, False]
    assert Estimate.from_columns(rows[1], "end_msd_db") == pytest.approx([-41] * 3)
    by_mse = Ensemble(settings.changed(criterion="mse"), system, trials)
    assert "no fair choice: reached at once" in comparison(by_mse)[1]["note"]
