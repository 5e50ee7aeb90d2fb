"""What a filter is given and measured by: the delay line, the weight error, random numbers."""

import json

import numpy as np
import pytest
from helpers import ROOT, filtered

import zaqlms
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.algorithms import prepare_filters
from zaqlms.experiment.scenario import scenario_from
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.signals import earlier_input, generate
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import Trials, run_trials
from zaqlms.pipeline.config import load_config
from zaqlms.quaternion import involutions

WHITE = {"active_taps": 2, "colouring": [1], "input_power": 1}


def settings(filters, **keys):
    return scenario_from(filters, {"name": "alike", "seed": 3, "runs": 3, "iterations": 100} | keys)


def signals(scenario):
    blocks = generate(scenario, draw_system(scenario), range(scenario.runs))
    return (np.hstack(part) for part in zip(*blocks, strict=True))


def test_a_full_delay_line_continues_the_input_backwards_and_changes_no_other_value():
    keys = {"active_taps": [2, 8], "colouring": [1, 0, 0, -1], "runs": 400}
    full = settings({"qlms": zaqlms.QLMS(8, 0.01)}, **keys)
    system = draw_system(full)
    (x, d), (same_x, from_empty) = signals(full), signals(full.changed(delay_line="empty"))
    line = np.hstack([earlier_input(full, system, range(400)), x])
    np.testing.assert_array_equal(x, same_x)
    noise = from_empty - filtered(system.taps, x)
    np.testing.assert_allclose(d - filtered(system.taps, line)[:, 7:], noise, atol=1e-12)
    parts = line[:, :12].swapaxes(1, 2).reshape(-1, 12)
    exact = 2 * np.eye(12) - np.eye(12, k=3) - np.eye(12, k=-3)
    np.testing.assert_allclose(np.cov(parts.T), exact, atol=0.25)


def test_nlms_starts_from_the_full_line_as_a_plain_loop_does():
    scenario = settings({"qlms": zaqlms.QLMS(8, 0.5, normalized=True)}, domain="real", **WHITE)
    system, (x, d) = draw_system(scenario), signals(scenario)
    line = np.hstack([earlier_input(scenario, system, range(3)), x])[2, :, 0]
    w, errors = np.zeros(8), []
    for n in range(100):
        u = line[n : n + 8][::-1]
        errors.append(d[2, n, 0] - w @ u)
        w += 0.5 * errors[-1] * u / (u @ u)
    found = run_trials(scenario, system, range(3)).mse[0, 2]
    np.testing.assert_allclose(found, np.square(errors), rtol=1e-6)


def test_results_stored_without_a_delay_line_had_an_empty_one(scenario):
    stored = scenario().model_dump()
    assert Scenario.from_stored(json.dumps(stored)).delay_line == "full"
    del stored["delay_line"]
    assert Scenario.from_stored(json.dumps(stored)).delay_line == "empty"


def test_one_of_the_papers_scenarios_takes_signals_with_no_word_on_its_delay_line():
    own = {"signals": f"{__file__}:pure", "active_taps": None, "snr_db": None}
    config = load_config([ROOT / "config/config.yaml"], {"scenarios": {"scenario2": own}})
    assert all(each.starts_empty for each in config.scenarios.values())


def pure(rng, iterations):
    x, taps = rng.normal(size=(iterations, 4)) * [1e-17, 1, 1, 1], rng.normal(size=(4, 4))
    return x, filtered(taps, x[None])[0], taps


def test_on_real_input_a_widely_linear_filter_has_the_weights_and_weight_error_of_lms():
    filters = {"qlms": zaqlms.QLMS(4, 0.08), "wide": zaqlms.QLMS(4, 0.02, widely_linear=True)}
    trials = Ensemble.simulate(settings(filters, domain="real", **WHITE)).trials
    np.testing.assert_allclose(*trials.msd)
    np.testing.assert_allclose(*trials.weights, atol=1e-12)


@pytest.mark.parametrize(
    ("keys", "channels"),
    [(WHITE | {"domain": "complex"}, [0, 1]), ({"signals": pure}, [1, 2, 3]), (WHITE, range(4))],
)
def test_a_widely_linear_weight_error_is_that_of_its_responses_to_each_channel(keys, channels):
    start = np.random.default_rng(0).normal(size=(16, 4)) * [1, 1, 0, 0]
    frozen = zaqlms.QLMS(4, 1e-30, widely_linear=True, initial_weights=start)
    truth = np.random.default_rng(1).normal(size=(4, 4)) * [1, 1, 0, 0]
    if "signals" in keys:
        keys = {"signals": lambda rng, iterations: (*pure(rng, iterations)[:2], truth)}
    else:
        keys = keys | {"active_taps": None, "taps": truth}
    scenario = settings({"qlms": frozen}, msd_reference="one", **keys)
    errors = []
    for channel in channels:
        impulse = np.outer([1, 0, 0, 0], np.eye(4)[channel])
        sources = involutions(impulse).swapaxes(0, 1)[:, None]
        response = sum(map(filtered, start.reshape(4, 4, 4), sources))
        errors.append(np.square(response - filtered(truth, impulse[None])).sum())
    np.testing.assert_allclose(Ensemble.simulate(scenario).trials.msd, np.mean(errors))


def test_the_first_point_of_the_weight_error_is_its_mean_over_the_window():
    short = settings({"qlms": zaqlms.QLMS(4, 0.05)}, **WHITE)
    by_sample = Ensemble.simulate(short).msd("qlms")
    by_window = Ensemble.simulate(short.changed(iterations=50_000)).msd("qlms")
    np.testing.assert_allclose(by_window[:, 0], by_sample.mean(axis=1), rtol=0.01)


class Partial(zaqlms.QLMS):
    """It updates half of its taps, chosen at random."""

    runs_in_numpy = True

    def __init__(self, length, mu, make):
        super().__init__(length, mu)
        self.source = make()

    def update(self, w, x, e):
        chosen = self.source.random((*w.shape[:2], 1)) < 0.5
        return np.where(chosen, super().update(w, x, e), w)


def partial(make, **keys):
    algorithm = {"filter": Partial, "mu": 0.05, "make": make}
    return settings({"a": algorithm, "b": algorithm}, length=4, **keys)


def test_each_trial_of_a_random_filter_has_its_own_stream_in_any_batch():
    def same(rng, iterations):
        return pure(np.random.default_rng(0), iterations)

    scenario = partial(np.random.default_rng, signals=same)
    prepare_filters(scenario)
    together = run_trials(scenario, None, range(3)).mse
    apart = Trials.join(run_trials(scenario, None, each) for each in (range(1), range(1, 3))).mse
    np.testing.assert_array_equal(together, apart)
    np.testing.assert_array_equal(*together)
    assert len(set(together[0, :, -1])) == 3


@pytest.mark.parametrize("make", [lambda: np.random, lambda: np.random.RandomState(0)])
def test_a_filter_that_draws_from_elsewhere_is_refused(make):
    with pytest.raises(ValueError, match=r"algorithm a: .*self.rng = np.random.default_rng\(\)"):
        prepare_filters(partial(make, **WHITE))
