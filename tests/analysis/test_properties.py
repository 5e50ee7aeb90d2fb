"""What must hold whatever the keys. Each seed draws another combination of them."""

import numpy as np
import pytest

import zaqlms
from zaqlms import QLMS, ZAQLMS
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.analysis.sweeps import against_varied
from zaqlms.comparing import Comparison
from zaqlms.experiment.scenario import scenario_from
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import run_trials

SEEDS = range(4)
HIDDEN_FALLS = (7, 64, 102, 148, 157, 181, 212, 512)  # noise hides that the baseline is falling
LENGTH = 4
ROUNDING_DB = -150  # without noise, a curve may fall this far
RATIOS = ("speed_up", "recovery_speed_up", "total_speed_up")


def own_signals(change_at, noise, has_taps):
    """Real ones. Each sample is drawn in turn, so a longer run begins as a shorter one does."""

    def signals(rng, iterations):
        x, v = rng.normal(size=(iterations, 2)).T
        is_later = np.arange(iterations) >= (change_at or iterations)
        gain, taps = np.where(is_later, -3, 1), np.array([0, 1, 0, 0.5])
        d = gain * np.convolve(taps, x)[:iterations] + np.where(is_later, 5, 1) * noise * v
        return (x, d, np.outer(gain, taps)) if has_taps else (x, d)

    return signals


def drawn_keys(seed, **fixed):
    rng = np.random.default_rng(seed)

    def pick(key, *values):
        value = values[rng.integers(len(values))]
        keys[key] = fixed.get(key, value)
        return keys[key]

    keys = {"name": "drawn", "seed": seed, "length": LENGTH}
    pick("runs", 1, 3, 4, 6, 16)
    iterations = pick("iterations", 100, 200, 333, 1200)
    change_at = pick("change_at", None, None, iterations // 2, iterations - 40)
    criterion = pick("criterion", "mse", "msd")
    pick("db_reference", "output", "one")
    pick("msd_reference", "taps", "one")
    if rng.random() < 0.3:
        has_taps = criterion == "msd" or rng.random() < 0.5
        return keys | {"signals": own_signals(change_at, rng.choice([0, 0.02, 0.3]), has_taps)}
    pick("domain", "real", "complex", "quaternion")
    pick("snr_db", 0, 10, 30, 40)
    pick("delay_line", "full", "empty")
    pick("initial_weights", "zero", "zero", "zero", "system")
    pick("impulses", None, None, {"probability": 0.01, "power_db": 15})
    if pick("colouring", [1], {"pole": 0.6}, None) is None:
        keys["colouring_length"] = 2
    pick("redraw", [], ["taps"], ["taps"] + ["colouring"] * (keys["colouring"] is None))
    return keys | {"active_taps": 2, "input_power": 1}


def simulated(filters, keys):
    return Ensemble.simulate(scenario_from(filters, {"name": "drawn"} | keys))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_filter_ties_with_its_copy_and_its_equivalents(seed):
    keys = drawn_keys(seed)
    filters = {"qlms": QLMS(LENGTH, 0.04), "copy": QLMS(LENGTH, 0.04)}
    filters["no attractor"] = ZAQLMS(LENGTH, 0.04, rho=0)
    if keys.get("domain", "real") == "real":
        filters["widely linear"] = QLMS(LENGTH, 0.01, widely_linear=True)
    baseline, *others = Comparison([simulated(filters, keys)]).table
    for row in others:
        for key in ("iterations", "recovery", "end_db", "end_msd_db", "settled"):
            is_rounding = key.startswith("end") and (baseline[key] or 0) < ROUNDING_DB
            assert is_rounding or row.get(key) == pytest.approx(baseline.get(key))
        for key in ("difference_db", "msd_difference_db", *RATIOS):
            tie, even = Estimate.from_columns(row, key), key in RATIOS
            assert tie.value is None or abs(tie.value - even) < 1e-3
            assert tie.low < even + 1e-3 and tie.high > even - 1e-3
        assert row["speed_up"] or "no speed_up" in row["note"]


@pytest.mark.parametrize("seed", range(2))
def test_normalising_at_the_same_effective_step_changes_no_speed(seed):
    rng = np.random.default_rng(seed)
    keys = {"seed": seed, "domain": rng.choice(["real", "complex"]), "runs": 100, "iterations": 700}
    keys |= {"colouring": [1], "input_power": 1, "active_taps": 3, "snr_db": rng.uniform(12, 20)}
    filters = {"qlms": QLMS(32, 0.01), "nlms": QLMS(32, 0.32, normalized=True)}
    row = Comparison([simulated(filters, keys)]).table[1]
    assert row["speed_up"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("seed", [*SEEDS, *HIDDEN_FALLS])
def test_another_step_size_alone_never_wins_on_both_speed_and_level(seed):
    keys = drawn_keys(100 + seed, runs=16)
    mu = np.random.default_rng(seed).choice([0.005, 0.02, 0.05])
    swept = {"filter": QLMS, "sweep": {"mu": [mu / 10, mu / 2, mu, 1.5 * mu, 2 * mu]}}
    ensemble = simulated({"qlms": QLMS(LENGTH, mu), "same": swept}, keys)
    (fair,) = Comparison([ensemble]).fair
    level = "msd_difference_db" if keys["criterion"] == "msd" else "difference_db"
    speed_up = fair["total_speed_up" if keys["change_at"] else "speed_up"]
    assert (speed_up or 1) < 1.05 or fair[level] > -0.25
    for measure in ("mse", "msd") if ensemble.has_weight_error else ("mse",):
        (baseline,), (lowest,) = against_varied([ensemble], [0], measure).values()
        if lowest.level.value is not None and baseline.level.value > ROUNDING_DB:
            assert lowest.level.value > baseline.level.value - 0.25


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_after_a_change_alters_a_time_before_it(seed):
    change_at = int(np.random.default_rng(seed).integers(200, 480))
    keys = drawn_keys(200 + seed, iterations=500, change_at=change_at)
    filters = {"qlms": QLMS(LENGTH, 0.05), "bold": QLMS(LENGTH, 0.1)}
    whole, cut = (
        Comparison([simulated(filters, keys | each)]).table[1]
        for each in ({}, {"iterations": change_at, "change_at": None})
    )
    for key in ("iterations", "speed_up", "speed_up_low", "speed_up_high"):
        assert whole[key] == pytest.approx(cut[key])


@pytest.mark.parametrize("seed", range(2))
def test_names_order_batches_and_cores_change_nothing(seed, monkeypatch):
    monkeypatch.setattr("zaqlms.analysis.simulation._cores", lambda: 2)
    keys, steps = drawn_keys(300 + seed, runs=6), [0.02, 0.04, 0.08]
    plain, attracted = QLMS(LENGTH, 0.04), ZAQLMS(LENGTH, 0.04, rho=1e-4)
    filters = {"qlms": plain, "za_qlms": attracted, "a": {"filter": QLMS, "sweep": {"mu": steps}}}
    renamed = {"b": {"filter": QLMS, "sweep": {"mu": steps[::-1]}}, "c": attracted, "qlms": plain}
    scenario = scenario_from(renamed, keys)
    system = draw_system(scenario)
    batches = [run_trials(scenario, system, each) for each in (range(1), range(1, 6))]
    theirs = Comparison([Ensemble.join(scenario, system, batches)]).table[::-1]
    for ours, other in zip(zaqlms.compare(filters, **keys).table, theirs, strict=True):
        assert ours | {"algorithm": None} == other | {"algorithm": None}
