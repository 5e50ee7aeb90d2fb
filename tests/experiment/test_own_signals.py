"""The user's own signals, in `compare` and in a scenario."""

import functools
import tracemalloc

import numpy as np
import pytest
import quaternion
from helpers import filtered

import zaqlms
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.simulation import simulate
from zaqlms.comparing import Comparison
from zaqlms.experiment import own_signals
from zaqlms.experiment.parallel import run_batches
from zaqlms.experiment.scenario import scenario_from
from zaqlms.experiment.settings import REPLACED_BY_SIGNALS, Scenario, points
from zaqlms.experiment.signals import fine_edges
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import Trials, run_trials
from zaqlms.paper.pages import stated
from zaqlms.report import text

FILTERS = {"qlms": zaqlms.QLMS(3, 0.02), "slow": zaqlms.QLMS(3, 0.01)}
SMALL = {"runs": 5, "iterations": 300}


def drifting(rng, iterations):
    """By numpy-quaternion: three taps that change at every sample, and noise of power 0.04."""
    x = rng.normal(size=(iterations, 4))
    taps = rng.normal(size=(3, 4)) + 0.002 * rng.normal(size=(iterations, 3, 4)).cumsum(axis=0)
    line, h = quaternion.as_quat_array(np.pad(x, ((2, 0), (0, 0)))), quaternion.as_quat_array(taps)
    y = sum(h[:, k] * line[2 - k : 2 - k + iterations] for k in range(3))
    return x, quaternion.as_float_array(y) + 0.1 * rng.normal(size=x.shape), taps


def without_taps(rng, iterations):
    return drifting(rng, iterations)[:2]


def settings(signals, algorithms=FILTERS, **keys):
    return scenario_from(algorithms, {"name": "own", "seed": 1, "signals": signals} | SMALL | keys)


def test_curves_are_those_of_a_plain_loop():
    made = []

    def recorded(rng, iterations):
        made.append(drifting(rng, iterations))
        return made[-1]

    ensemble = Ensemble.simulate(settings(recorded, db_reference="one"))
    assert len(made) == 5  # once a trial, for all algorithms
    x, d, taps = made[3]
    adaptive, errors, weights = zaqlms.QLMS(3, 0.01), [], [np.zeros((3, 4))]
    for n in range(300):
        errors.append(adaptive.run(x[n : n + 1], d[n : n + 1]).e)
        weights.append(adaptive.weights)
    before, after = (np.square(w - taps).sum(axis=(1, 2)) for w in (weights[:-1], weights[1:]))
    energy = np.square(taps).sum(axis=(1, 2))
    np.testing.assert_allclose(ensemble.mse("slow")[3], np.square(errors).sum(axis=(1, 2)))
    np.testing.assert_allclose(ensemble.msd("slow")[3], (before + after) / 2 / energy)
    assert ensemble.noise_floor_db == pytest.approx(10 * np.log10(0.04), abs=0.2)


@pytest.mark.parametrize("signals", [drifting, without_taps])
def test_results_follow_the_seed_but_not_the_cores_or_the_limit_on_memory(signals, monkeypatch):
    scenario = settings(signals)
    whole = Ensemble.simulate(scenario).trials
    monkeypatch.setattr(own_signals, "OWN_SIGNAL_BYTES", 50_000)
    for cores in (1, 3):
        parts = run_batches(scenario, draw_system(scenario), cores)
        for joined, expected in zip(Trials.join(parts), whole, strict=True):
            np.testing.assert_array_equal(joined, expected)
    assert len(np.unique(whole.powers[:, 0])) == 5
    assert not np.allclose(Ensemble.simulate(scenario.changed(seed=2)).trials.mse, whole.mse)


def test_memory_does_not_grow_with_the_batch(monkeypatch):
    monkeypatch.setattr(own_signals, "OWN_SIGNAL_BYTES", 4_000_000)
    scenario = settings(lambda rng, n: (rng.normal(size=n),) * 2, iterations=20_000)
    tracemalloc.start()
    sizes = [len(group.trials) for group in own_signals.groups(scenario, range(20))]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sizes == [3] * 6 + [2]
    assert peak < 7e6  # all twenty would take 26 MB


def test_without_taps_levels_come_from_d_and_the_baseline(tmp_path):
    swept = {"filter": zaqlms.QLMS, "sweep": {"mu": [0.005, 0.015, 3]}}
    ensemble = simulate(settings(without_taps, FILTERS | {"swept": swept}, iterations=1000))
    ensemble.save(tmp_path / "ensemble.npz")
    ensemble = Ensemble.load(tmp_path / "ensemble.npz")
    result = Comparison([ensemble])
    assert result.curves[0]["mse_db"] < 0 and result.curves[0]["msd_db"] is None
    assert ensemble.noise_floor_db == pytest.approx(result.table[0]["end_db"])
    assert result.table[1]["speed_up"] == pytest.approx(0.55, abs=0.15)
    assert [row["algorithm"] for row in result.table if row["chosen"]] == ["swept mu=0.015"]
    assert result.table[-1]["iterations"] == "diverged"
    assert {row[key] for row in result.table for key in ("end_msd_db", "theory_gap_db")} == {None}
    assert "MSD" not in repr(result) + result.latex()
    assert "0 dB is the mean power of d" in text.definitions(ensemble)
    assert "5 dB of the baseline's final MSE" in text.definitions(ensemble)
    assert "| Signals | without\\_taps |" in stated.parameters(ensemble)
    assert result.plot("tradeoff").axes and result.plot("mse").axes
    with pytest.raises(ValueError, match="returns no taps"):
        result.plot("msd")


@pytest.mark.parametrize("unit", [1.0, 1 + 1j])
@pytest.mark.parametrize("changing", [False, True])
def test_real_and_complex_signals_and_taps_need_no_embedding(unit, changing):
    def signals(rng, iterations):
        x, taps = unit * rng.normal(size=iterations), unit * np.array([1, 0, -0.5])
        d = np.convolve(x, taps)[:iterations]
        return x, d, np.tile(taps, (iterations, 1)) if changing else taps

    ensemble = Ensemble.simulate(settings(signals, runs=2, iterations=1000))
    assert not ensemble.has_noise_floor and "no noise" in text.definitions(ensemble)
    assert ensemble.curve("qlms", "msd").db[-1] < -100


def test_silence_is_left_out_of_the_levels():
    def signals(rng, iterations, silent):
        x, noise = rng.normal(size=(2, 1000))
        return *(np.pad(each, (0, silent)) for each in (x, x + 0.1 * noise)), [1]

    plain, ending = (
        zaqlms.compare(
            FILTERS, signals=functools.partial(signals, silent=n), runs=8, iterations=1000 + n
        )
        for n in (0, 1000)
    )
    for key, tolerance in (("end_db", 0.3), ("end_msd_db", 1), ("iterations", 10)):
        assert ending.table[0][key] == pytest.approx(plain.table[0][key], abs=tolerance)
    assert min(row["mse_db"] for row in ending.curves) > -60
    assert "silence" in repr(ending) and "silence" not in repr(plain)


def test_under_stable_noise_the_weight_error_is_advised_and_the_taps_are_not_blamed():
    class Sign(zaqlms.Filter):
        def update(self, w, x, e):
            return w + self.mu * zaqlms.quaternion.multiply(zaqlms.quaternion.sgn(e), x)

    def signals(rng, iterations):
        x = rng.normal(size=iterations)
        return x, x + 0.05 * rng.standard_cauchy(iterations), [1]

    filters = {"slow": Sign(3, 0.002), "fast": Sign(3, 0.004)}
    keys = {"signals": signals, "runs": 8, "iterations": 3000}
    said = " ".join(repr(zaqlms.compare(filters, **keys)).split())
    assert 'criterion to "msd"' in said and "did not make d" not in said
    result = zaqlms.compare(filters, criterion="msd", **keys)
    assert "Caution" not in repr(result)
    # The sign rule moves a real weight by about μ E|x| in each iteration.
    assert result.table[0]["iterations"] == pytest.approx(1 / (0.002 * 0.8), rel=0.3)
    with pytest.raises(ValueError, match=r"criterion msd.*no taps"):
        zaqlms.compare(FILTERS, signals=without_taps, criterion="msd", **SMALL)


@pytest.mark.parametrize("form", ["quaternions", "real", "changing", "widely linear", "no taps"])
def test_several_inputs(form):
    """Three inputs of two taps, made by numpy-quaternion, with noise of power 0.01."""

    def signals(rng, iterations):
        parts = [1, 0, 0, 0] if form == "real" else [0.5] * 4
        x, taps = parts * rng.normal(size=(iterations, 3, 4)), parts * rng.normal(size=(6, 4))
        d = sum(filtered(taps[2 * m : 2 * m + 2], x[None, :, m])[0] for m in range(3))
        d += 0.1 * np.multiply(parts, rng.normal(size=d.shape))
        if form == "widely linear":  # taps of the second input's −ixi
            more = np.zeros((18, 4))
            more[2:4] = rng.normal(size=(2, 4))
            d += filtered(more[2:4], x[None, :, 1] * [1, 1, -1, -1])[0]
            taps = np.vstack([taps, more])
        if form == "real":
            return x[..., 0], d[:, 0], taps[:, 0]
        return (
            x,
            d,
            {"changing": np.tile(taps, (iterations, 1, 1)), "no taps": None}.get(form, taps),
        )

    adaptive = zaqlms.QLMS(2, 0.01, inputs=3, widely_linear=form == "widely linear")
    keys = {"iterations": 2000, "db_reference": "one"}
    ensemble = simulate(settings(signals, {"qlms": adaptive}, **keys))
    (row,) = Comparison([ensemble]).table
    assert ensemble.weights("qlms").shape == (5, 6, 4)
    assert row["end_db"] == pytest.approx(-19.7, abs=0.6)
    if form != "no taps":
        assert ensemble.noise_floor_db == pytest.approx(-20, abs=0.2) and row["end_msd_db"] < -35


def test_signals_that_would_mislead_get_a_caution():
    def reversed_taps(rng, iterations):
        x, d, taps = drifting(rng, iterations)
        return x, d, taps[:, ::-1]

    def same(rng, iterations):
        return drifting(np.random.default_rng(0), iterations)

    def shared(rng, iterations):
        return (np.random.normal(size=iterations),) * 2  # noqa: NPY002

    assert "Caution" not in repr(zaqlms.compare(FILTERS, signals=drifting, **SMALL))
    assert "below the measured" in repr(zaqlms.compare(FILTERS, signals=reversed_taps, **SMALL))
    assert "repeated trials" in repr(Comparison([Ensemble.simulate(settings(same))]))
    with pytest.warns(UserWarning, match="shared seems to draw from np.random"):
        Ensemble.simulate(settings(shared, runs=1))


@pytest.mark.parametrize("widely_linear", [False, True])
def test_a_system_of_four_times_the_length_is_not_taken_for_a_widely_linear_one(widely_linear):
    def long(rng, iterations):
        taps, x = np.zeros((12, 4)), rng.normal(size=(1, iterations, 4))
        taps[0, 2], taps[7, 1] = 1, 0.5
        return x[0], filtered(taps, x)[0] + 0.1 * rng.standard_cauchy((iterations, 4)), taps

    filters = {"qlms": zaqlms.QLMS(3, 0.01, widely_linear=widely_linear)}
    with pytest.raises(ValueError, match="longer than the filters, raise `length`"):
        Ensemble.simulate(settings(long, filters))


def flipping(rng, iterations, trial):
    """At iteration 131 the tap of all but trial 0 goes from 1 to −2, and the noise doubles."""
    x, late = rng.choice([-1.0, 1.0], iterations), np.arange(iterations) >= 131
    taps, noise = np.where(late, -2.0, 1), np.where(late, 0.2, 0.1)
    return (x, taps * x + noise, taps[:, None, None]) if trial else (x, x + noise, [1])


def test_trials_note_a_jump_in_the_taps_and_the_powers_of_each_stage():
    scenario = settings(flipping, iterations=5000, runs=2, change_at=131)
    trials = Trials.join(run_trials(scenario, None, each) for each in (range(1), range(1, 2)))
    edges = fine_edges(5000, 131)
    assert not trials.tap_steps[0].any() and edges[:-1][trials.tap_steps[1] > 0].tolist() == [131]
    assert trials.tap_steps.max() == 9 / 4 and len(set(trials.tap_checksums)) == 1
    np.testing.assert_allclose(trials.part(range(1, 2)).stage_powers, [[[1, 0.01], [4, 0.04]]])


@pytest.mark.parametrize(("own", "marked"), [({}, [None, None]), ({"change_at": 9}, [20, 30])])
def test_a_varied_change_at_marks_a_change_only_if_the_scenario_has_one(own, marked):
    def signals(rng, iterations, change_at): ...

    varied = points(settings(signals, vary={"change_at": [20, 30]}, **own))
    assert [(each.change_at, each.point["change_at"]) for each in varied] == [
        *zip(marked, [20, 30], strict=True)
    ]


ONES = np.ones((300, 4))


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "must return x, d or x, d, taps, but it returned NoneType"),
        ((ONES,) * 4, "returned 4 values"),
        ((ONES, ONES[1:]), r"d has shape \(299, 4\), but must be one signal of 300"),
        ((ONES.T, ONES), "x has shape .*Transpose"),
        ((ONES[None], ONES), r"x has shape \(1, 300, 4\)"),
        ((ONES, ONES * np.where(np.arange(300) == 7, np.nan, 1)[:, None]), "NaN at sample 7"),
        ((0 * ONES, ONES), "x is zero throughout"),
        ((ONES, ONES, np.ones((5, 4))), r"taps has shape \(5, 4\), but must be \(3, 4\)"),
        ((ONES, ONES, np.ones(12)), "longer than the filters, raise `length`"),
        ((np.ones((300, 2, 4)), ONES), "give each filter inputs=2"),
        ((ONES, ONES, np.ones((299, 3, 4))), r"taps has shape \(299, 3, 4\)"),
        ((ONES, ONES, [1, np.inf]), "taps holds infinity"),
        ((ONES, ONES, [0, 0]), "taps is zero throughout"),
        ((ONES, ONES, [1]), "returned taps in only one of trials 0 and 2"),
        (KeyError("k"), r"raised KeyError\('k'\) at line \d+ of test_own_signals.py"),
    ],
)
def test_a_fault_names_the_function_and_the_trial(returned, message):
    results = iter([(ONES, ONES), (ONES, ONES), returned])

    def faulty(rng, iterations):
        if isinstance(result := next(results), Exception):
            raise result
        return result

    with pytest.raises(ValueError, match=message) as caught:
        Ensemble.simulate(settings(faulty))
    assert caught.match("function faulty.* (trial|and) 2")


def test_an_exception_in_a_worker_reaches_the_caller():
    broken = functools.partial(lambda rng, iterations, scale: scale / 0, scale=1)
    with pytest.raises(ValueError, match=r"<lambda>, in trial \d, raised ZeroDivisionError"):
        zaqlms.compare(FILTERS, signals=broken, **SMALL)


@pytest.mark.parametrize("key", REPLACED_BY_SIGNALS)
def test_a_key_that_signals_replaces_is_refused_even_at_its_default_but_may_be_null(key):
    default = Scenario.model_fields[key].default
    with pytest.raises(ValueError, match=f"^{key}: .*contradicts `signals`"):
        settings(drifting, **{key: default or ([1] if key == "taps" else 1)})
    assert key not in settings(drifting, **{key: None}).model_dump()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"signals": (ONES, ONES)}, "^signals = .*give a function"),
        ({"signals": lambda rng: None}, "must take two arguments"),
        ({"signals": "mine.py"}, "signals: name a file and a function"),
        ({"signals": "absent.py:signals"}, "there is no Python file"),
        ({"signals": f"{__file__}:driftin"}, "Did you mean 'drifting'"),
        ({"initial_weights": "system"}, "initial_weights: 'system' contradicts"),
        ({"iterations": 5e6}, "at most 4,000,000"),
    ],
)
def test_a_mistake_is_found_before_anything_runs(keys, message):
    with pytest.raises(ValueError, match=message):
        settings(**{"signals": drifting} | keys)


@pytest.mark.parametrize(
    ("source", "message"),
    [(b"raise SystemExit", "exits as it is loaded"), ("x = 1".encode("utf-16"), "save as UTF-8")],
)
def test_a_file_that_cannot_be_loaded_is_named_with_the_cause(source, message, tmp_path):
    (tmp_path / "mine.py").write_bytes(source)
    with pytest.raises(ValueError, match=f"^signals: mine.py .*{message}"):
        settings(f"{tmp_path}/mine.py:signals")
