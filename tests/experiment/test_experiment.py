import numpy as np
import pytest
from helpers import filtered
from scipy import linalg, signal, stats

from zaqlms import DivergenceError
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import eigenvalues, spectrum
from zaqlms.experiment.signals import generate, inputs
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import Trials, run_trials
from zaqlms.pipeline.signal_files import read_blocks, write_blocks


def signals(settings, trials=range(2)):
    blocks = generate(settings, draw_system(settings), trials)
    return (np.concatenate(part, axis=1) for part in zip(*blocks, strict=True))


def test_system_has_the_taps_counted_from_one_and_unit_energy(scenario):
    taps = draw_system(scenario()).taps
    assert np.flatnonzero(taps.any(axis=1)).tolist() == [1, 4]
    assert np.square(taps).sum() == pytest.approx(1)
    drawn = draw_system(scenario(active_taps=3, tap_size=0.1)).taps
    assert drawn.any(axis=1).sum() == 3
    assert np.square(drawn).sum() == pytest.approx(0.03)


@pytest.mark.parametrize("noise_from", ["exact", "sample"])
@pytest.mark.parametrize("snr_db", [0, 30])
def test_measured_snr_and_power_match_their_settings(scenario, snr_db, noise_from):
    keys = {"iterations": 40_000, "input_power": 7, "delay_line": "empty"}
    settings = scenario(snr_db=snr_db, noise_from=noise_from, **keys)
    x, d = signals(settings)
    y = filtered(draw_system(settings).taps, x)
    assert 10 * np.log10(np.sum(y**2) / np.sum((d - y) ** 2)) == pytest.approx(snr_db, abs=0.08)
    assert 4 * np.mean(x**2) == pytest.approx(7, rel=0.02)


def test_input_spectrum_is_that_of_the_colouring_filter(scenario):
    settings = scenario(iterations=100_000, colouring_length=4, input_power=None)
    x, _ = signals(settings)
    frequencies, measured = signal.welch(x, nperseg=128, axis=1, detrend=False)
    parts = draw_system(settings).colouring.T
    gain = sum(abs(signal.freqz(part, worN=frequencies, fs=1)[1]) ** 2 for part in parts)
    assert np.ptp(gain) > gain.mean() / 2
    np.testing.assert_allclose(measured.mean(axis=(0, 2))[1:-1], 2 * gain[1:-1], rtol=0.05)


def test_the_system_changes_at_the_given_iteration(scenario):
    settings = scenario(change_at=1234, snr_db=200, delay_line="empty")
    system, (x, d) = draw_system(settings), signals(settings)
    np.testing.assert_allclose(d[:, :1234], filtered(system.taps, x)[:, :1234], atol=1e-8)
    np.testing.assert_allclose(d[:, 1234:], filtered(system.later_taps, x)[:, 1234:], atol=1e-8)


def test_signals_follow_the_seed_the_name_and_the_trial(scenario):
    x, _ = signals(scenario())
    assert not np.allclose(x[0], x[1])
    np.testing.assert_array_equal(next(signals(scenario(runs=3), range(1, 2)))[0], x[1])
    for change in ({"seed": 2}, {"name": "other"}):
        assert not np.allclose(next(signals(scenario(**change))), x)


def test_batches_never_change_a_bit(scenario):
    settings = scenario(runs=10, iterations=1500)
    system, whole = draw_system(settings), Ensemble.simulate(settings).trials
    batches = (range(1), range(1, 4), range(4, 10))
    parts = (run_trials(settings, system, b, generate(settings, system, b)) for b in batches)
    for joined, expected in zip(Trials.join(parts), whole, strict=True):
        np.testing.assert_array_equal(joined, expected)


def test_a_short_signal_file_is_refused(scenario, tmp_path):
    settings = scenario(iterations=100)
    write_blocks(tmp_path / "signals", inputs(settings, draw_system(settings), range(2)))
    with pytest.raises(ValueError, match="does not hold"):
        next(read_blocks(tmp_path / "signals", 100, range(3)))


def test_band_is_students_interval(scenario):
    ensemble = Ensemble.simulate(scenario(iterations=1000))
    mse, curve = ensemble.mse("qlms"), ensemble.curve("qlms")
    low, high = stats.ttest_1samp(mse, 0).confidence_interval()
    half = 10 / np.log(10) * (high - low) / 2 / mse.mean(axis=0)
    np.testing.assert_allclose(curve.db, 10 * np.log10(mse.mean(axis=0)))
    np.testing.assert_allclose(curve.high - curve.db, half)


def test_one_run_has_no_band_and_no_nan(scenario):
    for row in Ensemble.simulate(scenario(runs=1, iterations=200)).curve_rows():
        assert row["mse_db_low"] == row["mse_db"] == row["mse_db_high"]
        assert np.isfinite([row["mse_db"], row["msd_db"]]).all()


def test_divergence_names_the_scenario_the_algorithm_and_the_step(scenario):
    with pytest.raises(DivergenceError, match=r"scenario small: algorithm qlms .* mu = 3 "):
        Ensemble.simulate(scenario(mu=3))


@pytest.mark.parametrize(
    ("given", "first"),
    [([2, 3], [2, 0, 0, 0]), ([[1, 2, 3]], [0, 1, 2, 3]), ([[1, 2, 3, 4]], [1, 2, 3, 4])],
)
def test_taps_are_used_as_given_and_padded_to_the_length(scenario, given, first):
    taps = draw_system(scenario(taps=given, active_taps=None)).taps
    assert taps.shape == (8, 4) and taps[0].tolist() == first and not taps[len(given) :].any()


def test_a_pole_gives_the_correlation_and_eigenvalues_of_ar1(scenario):
    settings = scenario(colouring={"pole": -0.8}, colouring_length=None, iterations=40_000)
    x, _ = signals(settings)
    lags = [4 * np.mean(x[:, lag:] * x[:, : x.shape[1] - lag]) for lag in range(4)]
    np.testing.assert_allclose(lags, (-0.8) ** np.arange(4), atol=0.02)
    exact = np.linalg.eigvalsh(linalg.toeplitz((-0.8) ** np.arange(8)))[::-1]
    np.testing.assert_allclose(eigenvalues(Ensemble(settings, draw_system(settings), None)), exact)


@pytest.mark.parametrize("pole", [0, -0.5, 0.99])
def test_a_pole_gives_what_its_taps_give(scenario, pole):
    settings = scenario(colouring={"pole": pole}, colouring_length=None, iterations=3000)
    system = draw_system(settings)
    blocks = generate(settings.changed(colouring=[1]), system, range(2))  # it is given the taps
    by_taps = [np.hstack(part) for part in zip(*blocks, strict=True)]
    np.testing.assert_allclose(list(signals(settings)), by_taps, atol=1e-12)


def test_the_reported_spectrum_is_the_inputs_and_bounds_its_eigenvalues(scenario):
    settings = scenario(iterations=100_000, colouring_length=3, length=128)
    system = draw_system(settings)
    _, measured = signal.welch(next(signals(settings)), nperseg=64, axis=1, detrend=False)
    _, exact = spectrum(system.colouring, 64)
    np.testing.assert_allclose(2 * measured.mean(axis=(0, 2))[1:-1], exact.mean(0)[1:-1], rtol=0.05)
    values, (_, bounds) = eigenvalues(Ensemble(settings, system, None)), spectrum(system.colouring)
    assert (values[-1], values[0]) == pytest.approx((bounds.min(), bounds.max()), abs=0.01)


def test_impulses_have_their_rate_and_power_and_set_the_noise_floor(scenario):
    settings = scenario(impulses={"probability": 0.05, "power_db": 20}, iterations=40_000)
    system, (x, d) = draw_system(settings), signals(settings)
    y, (_, calm) = filtered(system.taps, x), signals(settings.changed(impulses=None))
    struck = (d != calm).any(axis=-1)
    assert struck.mean() == pytest.approx(0.05, rel=0.05)
    assert np.mean((d - y)[struck] ** 2) / np.mean((calm - y) ** 2) == pytest.approx(101, rel=0.05)
    floor = Ensemble(settings, system, None).noise_floor_db
    assert 10 * np.log10(np.sum((d - y) ** 2) / np.sum(y**2)) == pytest.approx(floor, abs=0.2)


def test_a_filter_that_diverges_in_one_batch_is_lost_in_all():
    batches = [Trials(*np.ones((3, 2, 1, 1)), np.array([np.inf, at])) for at in (np.inf, 9, 7)]
    joined = Trials.join(batches)
    assert joined.diverged_at.tolist() == [np.inf, 7]
    assert (joined.mse[0] == 1).all() and np.isnan(joined.mse[1]).all()
