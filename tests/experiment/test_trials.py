"""What trials report of a filter that diverges or settles, and how many run at once."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import zaqlms
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment import parallel
from zaqlms.experiment.algorithms import trial_bytes
from zaqlms.experiment.signals import generate
from zaqlms.experiment.system import draw_system
from zaqlms.filters import memory
from zaqlms.paper import settling


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr("zaqlms.analysis.simulation._cores", lambda: 1)


def test_divergence_names_its_trial_and_a_step_size_that_cures_it():
    def signals(rng, iterations, trial):
        x = (30 if trial == 2 else 1) * rng.choice([-1.0, 1.0], iterations)
        return x, x + 0.1 * rng.normal(size=iterations)

    def run(mu):
        return zaqlms.compare({"a": zaqlms.QLMS(2, mu)}, signals=signals, runs=4, iterations=100)

    with pytest.raises(zaqlms.DivergenceError, match=r"trial 2, .*Lower its mu") as caught:
        run(0.1)
    advised = float(re.search(r"say to (.+)\.$", str(caught.value))[1])
    assert run(advised).table[0]["diverged_at"] is None


class Unguarded(zaqlms.Filter):
    """It has its own `run`, so nothing notices that the second trial turns to NaN at sample 41."""

    seen = 0

    def prepare(self):
        pass

    def run(self, x, d):
        e, n = d.copy(), self.seen + np.arange(d.shape[1])
        e[1:2, n >= 41] = np.nan
        self.seen += len(n)
        return SimpleNamespace(e=e)


def test_a_class_with_no_guard_of_its_own_gives_no_silent_nan():
    keys = {"length": 2, "active_taps": 1, "runs": 3, "iterations": 100}
    with pytest.raises(zaqlms.DivergenceError, match=r"trial 1, iteration 41\)\. Check its update"):
        zaqlms.compare({"a": {"filter": Unguarded, "mu": 2}}, **keys)


def test_two_recorded_taps_are_told_apart(scenario):
    settings = scenario(length=2, active_taps=1, record=["weights"], runs=1, iterations=100)
    rows = list(Ensemble.simulate(settings).recorded_rows())
    assert [row["tap"] for row in rows[:4]] == [1, 2, 1, 2]


def test_a_steady_states_interval_holds_students_for_each_pairing_of_the_starts(scenario):
    settings = scenario(mu=0.02, rho=1e-3)
    system = draw_system(settings)
    (row,) = settling.settle(settings, system, limit=1)
    x, d = next(generate(settling.endless(settings), system, range(settling.RUNS)))

    def energies(kind, *parameters):
        for start in (np.zeros((8, 4)), system.taps):
            yield np.square(kind(8, *parameters, initial_weights=start).run(x, d).e).sum((1, 2))

    bounds = []
    for a in energies(zaqlms.ZAQLMS, 0.02, 1e-3):
        for b in energies(zaqlms.QLMS, 0.02):
            relative = stats.ttest_rel(a / a.mean(), b / b.mean()).confidence_interval()
            bounds += [10 / np.log(10) * (np.log(a.mean() / b.mean()) + end) for end in relative]
    found = [row["difference_db_low"], row["difference_db_high"]]
    assert found == pytest.approx([min(bounds), max(bounds)], abs=1e-3)


@pytest.mark.parametrize(("room", "expected"), [(4, 2), (1000, 8)])
def test_the_workers_fit_the_cores_and_half_the_memory(scenario, monkeypatch, room, expected):
    settings = scenario(algorithms={"qrls": {"filter": "qrls"}}, runs=1000)
    one_batch = parallel.LARGEST_BATCH * trial_bytes(settings)
    monkeypatch.setattr(memory, "limit", lambda: room * one_batch)
    monkeypatch.setattr(parallel, "_in_parallel", lambda scenario, system, split, cores, _: cores)
    assert parallel.run_batches(settings, None, cores=8) == expected


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_each_worker_keeps_blas_to_one_thread(scenario, monkeypatch):
    def threads(*_, **__):
        return {each["num_threads"] for each in threadpool_info()}

    monkeypatch.setattr(parallel, "run_trials", threads)
    with threadpool_limits(2):
        assert parallel.run_batches(scenario(), None, cores=2) == [{1}, {1}]
        assert threads() == {2}
