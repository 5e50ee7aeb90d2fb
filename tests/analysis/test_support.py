"""A number that the trials cannot support is not given, and the reason stands in its place."""

import numpy as np
import pytest
from scipy import stats

import zaqlms
from zaqlms import QLMS
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import FALLING
from zaqlms.analysis.statistics import Statistics, crossing
from zaqlms.analysis.sweeps import against_varied, fair_choices
from zaqlms.comparing import Comparison
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import Trials

WHITE = {"active_taps": 2, "colouring": [1], "input_power": 1, "runs": 8}
N = np.arange(500.0)
PAIR = {"qlms": QLMS(4, 0.02), "double": QLMS(4, 0.04)}
SWEPT = {"qlms": QLMS(4, 0.04), "same": {"filter": QLMS, "sweep": {"mu": [0.004, 0.04, 0.08]}}}


def legend(figure):
    return [text.get_text() for text in (figure.axes[0].get_legend() or figure.legends[0]).texts]


def flipping(at, has_taps=True):
    def signals(rng, iterations):
        x, signs = rng.normal(size=iterations), np.where(np.arange(iterations) < at, 1, -1)
        d = signs * x + 0.03 * rng.normal(size=iterations)
        return (x, d, np.outer(signs, [1, 0, 0, 0])) if has_taps else (x, d)

    return signals


def test_the_wait_for_a_jump_in_the_taps_is_never_counted():
    keys = {"runs": 6, "iterations": 2000}
    steady, timed, untimed = (
        zaqlms.compare(PAIR, signals=each, **keys)
        for each in (flipping(2000), flipping(1200), flipping(1200, has_taps=False))
    )
    assert timed.table[1]["speed_up"] == pytest.approx(steady.table[1]["speed_up"], rel=0.01)
    assert "The taps jump near iteration 1,200" in timed.latex()
    assert (untimed.table[1]["iterations"], untimed.table[1]["speed_up"]) == ("unsteady", None)
    assert "change\\_at" in untimed.latex()
    told = zaqlms.compare(PAIR, signals=flipping(1200, has_taps=False), change_at=1200, **keys)
    assert told.table[1]["recovery_speed_up"] == pytest.approx(1.9, abs=0.4)


def test_a_baseline_that_has_not_recovered_sets_no_level_and_spoils_no_earlier_time():
    keys = WHITE | {"criterion": "msd", "iterations": 1000}
    steady, changed = (zaqlms.compare(PAIR, change_at=at, **keys).table[0] for at in (None, 900))
    assert changed["iterations"] == pytest.approx(steady["iterations"], rel=0.03)
    assert changed["recovery"] == changed["total_iterations"] == "baseline still falling"


@pytest.mark.parametrize("criterion", ["mse", "msd"])
def test_convergence_before_the_input_has_reached_every_tap_counts(criterion):
    filters = {"a": zaqlms.ProportionateQLMS(256, 0.5, alpha=0.5)}
    keys = WHITE | {"active_taps": [1, 2], "delay_line": "empty", "iterations": 1500, "runs": 4}
    result = zaqlms.compare(filters, criterion=criterion, snr_db=20, **keys)
    level = -15 if criterion == "mse" else result.table[0]["end_msd_db"] + 5
    down = next(row["iteration"] for row in result.curves if row[f"{criterion}_db"] < level)
    assert down < 100 and result.table[0]["iterations"] == pytest.approx(down, abs=6)


def test_rounding_does_not_move_the_crossing_of_a_curve_without_noise():
    n = np.arange(400.0)
    assert crossing(-n[None], n, -250.5)[1] == pytest.approx([250.5])


def test_where_no_speed_is_measured_nothing_is_at_no_loss_of_speed():
    result = zaqlms.compare(SWEPT, vary={"snr_db": [-5, 25]}, iterations=1000, **WHITE)
    row, fair = result.table[1], result.fair[0]
    assert row["speed_up"] is row["speed_up_low"] is row["speed_up_high"] is None
    assert row["note"] == "no speed_up: reached at once; no fair choice: reached at once"
    assert (fair["algorithm"], fair["note"]) == (None, "no fair choice: reached at once")
    text = result.latex("msd")
    assert "& reached at once \\\\" in text and "Reached at once: a curve starts" in text
    assert "Chosen on 4 of the trials, and measured on the other 4." in text
    figure = result.plot("msd")
    assert "No setting chosen: reached at once" in legend(figure)
    (line,) = (each for each in figure.axes[0].lines if each.get_label().startswith("same"))
    assert np.isnan(line.get_ydata()[0]) and line.get_ydata()[1] < -30


def test_there_is_no_fair_speed_up_while_the_baseline_is_falling():
    result = zaqlms.compare(SWEPT, iterations=120, **WHITE)
    assert not any(row["chosen"] or row["fair_speed_up"] for row in result.table)
    assert "same & baseline still falling" in result.latex("fair")
    assert "No fair choice: baseline still falling" in legend(result.plot("tradeoff"))


def test_a_table_says_when_its_baseline_was_replaced():
    filters = {"qlms": QLMS(4, 0.1), "nlms": QLMS(4, 0.2, normalized=True), "same": SWEPT["same"]}
    result = zaqlms.compare(filters, vary={"input_power": [1, 8]}, iterations=150, **WHITE)
    for kind in ("comparison", "fair", "mse"):
        assert r"At input\_power = 8: QLMS diverged, so the baseline is" in result.latex(kind)


def repeating(rng, iterations, trial):
    return flipping(iterations)(np.random.default_rng(trial % 4), iterations)


def struck_once(rng, iterations, trial):
    x, d, taps = flipping(iterations)(rng, iterations)
    d[iterations * 2 // 3] += trial == 0
    return x, d, taps


def own_systems(rng, iterations):
    x, taps = rng.normal(size=iterations), rng.normal(size=4)
    return x, np.convolve(x, taps)[:iterations] + 0.03 * rng.normal(size=iterations), taps


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (WHITE | {"redraw": ["taps"], "runs": 31}, "few trials"),
        (WHITE | {"impulses": {"probability": 0.01, "power_db": 20}}, "few impulses"),
        ({"signals": own_systems, "runs": 8}, "few trials"),
        ({"signals": repeating, "runs": 8}, "repeated trials"),
        ({"signals": struck_once, "runs": 8}, "heavy tails"),
    ],
)
def test_an_interval_that_would_miss_too_often_is_left_out_everywhere(keys, reason):
    result = zaqlms.compare(PAIR, iterations=500, **keys)
    row, point = result.table[1], result.curves[0]
    assert row["end_db"] < -20 and row["end_db_low"] is row["difference_db_high"] is None
    assert f"msd_difference_db: {reason}" in row["note"]
    assert (point["mse_db_low"], point["note"]) == (None, f"no band: {reason}")
    assert f"({reason})" in result.latex() and f"{reason.capitalize()}: " in result.latex()
    assert f"No band: {reason}" in legend(result.plot("mse"))


def levels_of(settings, values):
    """Flat curves, with each trial's level from `values`."""
    mse = np.broadcast_to(values[:, None], (2, len(values), 500))
    return Ensemble(settings, draw_system(settings), Trials(mse, mse, np.zeros((2, 1, 8, 4))))


@pytest.mark.parametrize(("worst", "reason"), [(10, None), (20, "uneven trials")])
def test_no_few_trials_may_outweigh_the_rest_when_the_colouring_is_redrawn(scenario, worst, reason):
    values = np.append(np.ones(63), worst)  # (Σm)² / Σm² is 0.51 of the trials, or else 0.23
    ensemble = levels_of(scenario(runs=64, redraw=["taps", "colouring"]), values)
    assert Statistics(ensemble).end_level("qlms", "msd").reason == reason


def test_with_redrawn_taps_an_interval_reaches_as_far_up_as_the_studentised_one(scenario):
    rng = np.random.default_rng(0)
    values = rng.lognormal(sigma=1.2, size=32)
    resamples = rng.choice(values, size=(32, 20_000))
    logs = np.log(resamples.mean(axis=0) / values.mean())
    studentised = logs / stats.variation(resamples) * stats.variation(values)
    high = 10 * np.log10(values.mean() * np.exp(-np.quantile(studentised, 0.025)))
    redrawn, shared = (
        Statistics(levels_of(scenario(runs=32, redraw=each), values)).level(values).high
        for each in (["taps"], [])
    )
    assert redrawn == pytest.approx(high, abs=0.1) and redrawn > shared + 0.2


def test_a_speed_that_other_trials_would_put_far_off_is_not_given(scenario):
    settings, n = scenario(runs=4, iterations=10_000), np.arange(500) * 20 + 9.5
    db = np.maximum(-n / np.array([[4], [4], [4], [200]]), -30)  # one trial is far slower
    mse = draw_system(settings).output_power * 10 ** (np.stack([db, db]) / 10)
    trials = Trials(mse, mse, np.zeros((2, 4, 8, 4)))
    row = Comparison([Ensemble(settings, draw_system(settings), trials)]).table[1]
    assert (row["iterations"], row["speed_up_low"]) == ("too noisy", None)


def made_up(scenario, *curves_db, **keys):
    """QLMS, and a sweep of the other curves. Each is (trials, 500), with the noise at −30 dB."""
    rival = {"filter": "qlms", "sweep": {"mu": list(range(1, len(curves_db)))}}
    algorithms = {"qlms": {"filter": "qlms", "mu": 1}, "rival": rival}
    settings = scenario(algorithms=algorithms, runs=len(curves_db[0]), iterations=500, **keys)
    system = draw_system(settings)
    mse = system.output_power * 10 ** (np.array(curves_db) / 10)
    return Ensemble(settings, system, Trials(mse, mse, np.zeros((len(mse), 1, 8, 4))))


def falling(*times):
    """A trial for each, which converges then."""
    return np.maximum(-25 * N / np.array(times)[:, None], -30)


def test_a_fall_that_noise_hides_shows_against_a_rival_or_by_the_late_convergence(scenario):
    noise = np.outer([1, -1] * 4, N >= 450) / 2  # which both filters share
    early, late = falling(*[100] * 8) + noise, np.where(N < 320, 0, -30) + noise
    creeping = early + 0.3 * (N < 420)
    for baseline, rival, reason in [(early, early, None), (creeping, early, FALLING)]:
        assert fair_choices(made_up(scenario, baseline, rival))["rival"].reason == reason
    assert fair_choices(made_up(scenario, late, early))["rival"].reason == FALLING


def test_trials_too_few_for_an_interval_do_not_pass_a_far_slower_setting(scenario):
    ensemble = made_up(scenario, falling(100, 100), falling(200, 200) - 1, falling(105, 105))
    assert against_varied([ensemble], [0], "mse")["rival"][0].setting == "rival mu=2"


def test_no_speed_up_is_given_between_two_times_that_stray_in_opposite_ways(scenario):
    times = [100, 100, 100, 200]
    statistics = Statistics(made_up(scenario, falling(*times), falling(*times[::-1])))
    assert statistics.iterations("qlms").value and statistics.iterations("rival mu=1").value
    assert statistics.speed_up("rival mu=1", "qlms").reason == "too noisy"


def test_a_curve_that_noise_alone_lifts_above_the_level_shows_no_speed(scenario):
    db = np.full((8, 500), -26.0)
    db[0, :2] = -18
    assert Statistics(made_up(scenario, db, db)).iterations("qlms").reason == "too noisy"


def test_the_quiet_of_an_empty_delay_line_does_not_make_up_for_a_low_start(scenario):
    db = np.tile(np.where((N >= 60) & (N < 100), -24.0, -30.0), (2, 1))
    ensemble = made_up(scenario, db, db, length=64, delay_line="empty")
    assert Statistics(ensemble).iterations("qlms").value == pytest.approx(99.2, abs=0.1)


def test_an_input_that_is_hard_for_the_baseline_puts_every_interval_in_doubt(scenario):
    even = falling(*[100] * 64)
    uneven = even + 15 * (np.arange(64) == 0)[:, None]
    ensemble = made_up(scenario, uneven, even, redraw=["colouring"])
    assert Statistics(ensemble).end_level("rival mu=1").reason == "uneven trials"


def test_each_stage_has_its_own_noise_floor():
    def signals(rng, iterations, later):
        x, v = rng.normal(size=(2, iterations))
        return x, x + np.where(np.arange(iterations) < 300, 0.03, later) * v, [1]

    keys = {"change_at": 300, "runs": 4, "iterations": 500, "vary": {"later": [0.03, 0.3]}}
    same, louder = zaqlms.compare({"qlms": QLMS(1, 0.05)}, signals=signals, **keys).table
    assert 40 < louder["iterations"] == same["iterations"]


def test_filters_that_end_in_rounding_tie():
    def signals(rng, iterations):
        x = rng.normal(size=iterations)
        return x, 0.3 * x, [0.3]

    filters = {"qlms": QLMS(1, 0.2), "other": QLMS(1, 0.3)}
    row = zaqlms.compare(filters, signals=signals, runs=4, iterations=500).table[1]
    assert row["difference_db"] == row["msd_difference_db"] == 0
