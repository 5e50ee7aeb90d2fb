import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, write
from scipy.io import savemat

from zaqlms.experiment.algorithms import build_filter
from zaqlms.experiment.scenario import scenario_from
from zaqlms.experiment.settings import FILLED_IN, ConfigError, Scenario, TrialSettings
from zaqlms.experiment.system import draw_system
from zaqlms.notebook.changes import with_changes
from zaqlms.paper.studies import StudySettings
from zaqlms.pipeline.config import Config, load_config
from zaqlms.pipeline.plan import batches
from zaqlms.pipeline.session import _notices

DEFAULT = ROOT / "config/config.yaml"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
        return load_config([DEFAULT, tmp_path / "mine.yaml"])

    return load


def first(body):
    return f"scenarios: {{scenario1: {{{body}}}}}"


def mine(body, algorithms="qlms: {mu: 0.01}"):
    return f"scenarios: {{mine: {{{body}, algorithms: {{{algorithms}}}}}}}"


HUNDRED = list(range(1, 101))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sede: 3", "sede = 3: unknown key. Did you mean 'seed'"),
        ("runs: 3", "belongs to a scenario"),
        ("studies: {drawz: 3}", "studies.drawz = 3.*'draws'"),
        (first("iteratons: 300"), "scenario1.iteratons = 300.*'iterations'"),
        (first("algorithms: {za_qlms: {rh0: 1}}"), "za_qlms.rh0 = 1.*'rho'"),
        (first("algorithms: {qlms: {rho: 1}}"), "qlms.rho = 1: unknown key"),
        (
            first("algorithms: {qlms: {mu: -1e-7}}"),
            "qlms: mu must be positive, not -1e-07",
        ),
        (first("algorithms: {qlms: {mu: fast}}"), "mu must be a finite number, not 'fast'"),
        (first("algorithms: {zaqlms: {mu: 1}}"), "unknown algorithm 'zaqlms'.*'za_qlms'"),
        (first("algorithms: {rza_qlms: {mu: 1, rho: 1}}"), "add the key 'epsilon'"),
        (first("algorithms: {mine: {filter: 'no.py:F'}}"), "no Python file"),
        (first("active_taps: [2, 33]"), "tap 33 is outside"),
        (first("active_taps: [0]"), "tap 0 is outside.*from 1"),
        (first("active_taps: [2, 2]"), "tap 2 is given twice"),
        (first("runs: 0"), "runs = 0: it should be greater than or equal to 1"),
        (first("runs: 2.5"), "runs = 2.5"),
        (first("runs: true"), "runs = True"),
        (first("iterations: 1e12"), "iterations = 1000000000000.*100000000"),
        (first("length: 1e6"), "length = 1000000.*1024"),
        (first("snr_db: .nan"), "snr_db"),
        ("seed: 1\nseed: 2", "'seed' is given twice, on lines 1 and 2"),
        ("scenarios: {../up: {}}", "'../up' is not safe"),
        ("scenarios: {replication: {}}", "is taken"),
        ("scenarios: {Scenario1: {}}", "only in case"),
        ("scenarios: {scenaro1: {runs: 3}}", "check its spelling"),
        (first("taps: [1]"), "active_taps.*contradicts `taps`"),
        (first("signals: a.py:f"), "active_taps, snr_db, noise_from: .*contradicts `signals`"),
        (mine("taps: [1], tap_size: 2"), "tap_size.*contradicts `taps`"),
        (mine("taps: [1, 2], length: 1"), "taps: length = 1 is too short. Give at least 2"),
        (first("colouring: [1], colouring_length: 2"), "colouring_length.*contradicts `colouring`"),
        (mine("length: 4"), "active_taps.*required, unless `taps`"),
        (mine("taps: nowhere.txt"), "mine.taps: there is no file nowhere.txt"),
        (mine("taps: [[1, 2]]"), "1, 3 or 4 numbers"),
        (mine("taps: [1, .nan]"), "taps.*finite numbers"),
        (mine("taps: [0, 0]"), "largest value is 0"),
        (first("colouring: {pole: 1}"), "colouring.pole = 1.*0.99"),
        (first("colouring: {poles: 0.5}"), "colouring.poles = 0.5.*'pole'"),
        (first("impulses: {probability: 2, power_db: 9}"), "impulses.probability = 2"),
        (first("impulses: {probability: 0.1}"), "impulses.power_db.*required"),
        (first("algorithms: {qlms: {sweep: {mu: [1]}}}"), "mu is both given and swept"),
        (mine("taps: [1]", "qlms: {sweep: {mu: []}}"), "sweep.mu = ..: list one value or more"),
        (
            mine("taps: [1]", "qlms: {sweep: {mu: [0.1, -1]}}"),
            "mu must be positive, not -1",
        ),
        (mine("taps: [1]", "qlms: {mu: 1, sweep: {rho: [1]}}"), "sweep.rho.*unknown key"),
        (
            mine(
                "taps: [1]",
                f"rza_qlms: {{sweep: {dict.fromkeys(['mu', 'rho', 'epsilon'], HUNDRED)}}}",
            ),
            "1,000,000 settings",
        ),
        (mine("taps: [1]", "qlms: {mu: 1, sweep: {initial_weights: [a]}}"), "'a': give zero"),
        (mine("length: 4, vary: {taps: [a.txt]}"), "files cannot be varied"),
        (
            mine("taps: [1], runs: 1e4, vary: {length: [1000, 1001, 1002, 1003, 1004, 1005]}"),
            "2.4 GB",
        ),
        (first("reads: [nowhere]"), "scenario1.reads: there is no file or folder 'nowhere'"),
        (first("vary: {reads: [a]}"), "vary.reads: this key cannot be varied"),
        ("notebooks: [{notebook: a.ipynb, reads: b}]", "a.ipynb: reads: there is no file or"),
        ("notebooks: [{notebook: a.ipynb, read: b}]", "unknown key. Did you mean 'reads'"),
        ("scenarios: {scenario1: null, scenario2: null}", "scenarios: give at least one"),
        ("scenarios: {scenario1: 3}", "scenario1: give its keys.*not 3"),
        (first("seed: 3"), "scenario1.seed = 3: unknown key. The seed is set at the top"),
        (
            mine("taps: [1], overlay: {AB: [[1], [1]]}", "a_b: &q {filter: qlms, mu: 1}, a.b: *q"),
            "overlay: .*could mean 'a_b' or 'a.b'",
        ),
        ("seed: [", "not valid YAML"),
        ("- seed", "must hold keys and values"),
    ],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(ConfigError, match=message):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_numbers_and_files_as_people_write_them(load, encoding):
    text = (
        "seed: 010\r\n"
        + first("iterations: 2.5e5, algorithms: {qlms: {mu: 4e-7, label: µ²}}")
        + "\r\n"
    )
    config = load(text, encoding)
    scenario = config.scenarios["scenario1"]
    assert (config.seed, scenario.iterations, scenario.length) == (10, 250_000, 32)
    assert scenario.algorithms["qlms"].options == {"mu": 4e-7} and scenario.labels == {"qlms": "µ²"}


def test_a_tab_is_named_as_the_cause(load):
    with pytest.raises(ConfigError, match=r"line 2.*spaces, not tabs"):
        load("studies:\n\truns: 2")


def test_values_from_the_command_line_arrive_as_text():
    config = load_config([DEFAULT], {"scenarios": {"scenario2": {"runs": "7", "snr_db": "2e1"}}})
    assert (config.scenarios["scenario2"].runs, config.scenarios["scenario2"].snr_db) == (7, 20)


def test_the_recorded_config_loads_as_itself(load):
    config = load(first("runs: 3"))
    assert load(config.as_json()) == config
    assert json.loads(config.as_json())["scenarios"]["scenario2"]["noise_from"] == "exact"


def test_an_unstable_step_is_warned_of(load):
    assert list(_notices(load("seed: 2014"))) == []
    (warning,) = _notices(load(first("algorithms: {qlms: {mu: 1e-3}}")))
    assert "scenario1.algorithms.qlms.mu = 0.001 is past the stable limit" in warning


def test_long_trials_go_fewer_to_a_job(load):
    assert batches(load(first("iterations: 1e6")), "scenario1")[0].endswith("/0-7.npz")
    assert batches(load(first("iterations: 1e8")), "scenario1")[0].endswith("/0-0.npz")


def test_large_filters_go_fewer_to_a_job(load):
    config = load(mine("length: 512, active_taps: 1", "qrls: {widely_linear: true}"))
    assert batches(config, "mine")[0].endswith(("/0-0.npz", "/0-1.npz", "/0-2.npz"))


def test_a_scenario_stands_at_its_own_value_or_the_first_and_shares_that_points_trials(load):
    for keys, own in (("", 2), ("active_taps: 1,", 1), ("active_taps: 3,", 3)):
        config = load(mine(f"length: 4, {keys} vary: {{active_taps: [2, 1]}}"))
        point = f"mine@active_taps_{own}"
        assert batches(config, "mine") == batches(config, point)
        assert config.folders[point].layer(TrialSettings) == config.folders["mine"].layer(
            TrialSettings
        )
        assert (
            config.scenarios["mine"].active_taps == own
            and load(config.as_json()).folders == config.folders
        )


def test_every_key_is_documented_once():
    documented = re.findall(r"^\| `([\w.]+)` \|", (ROOT / "docs/config.md").read_text(), re.M)
    keys = [*Config.model_fields, *(k for k in Scenario.model_fields if k not in FILLED_IN)]
    keys += [f"studies.{key}" for key in StudySettings.model_fields]
    keys += ["filter", "label", "inputs", "sweep", "mu", "rho", "epsilon", "kappa", "beta", "alpha"]
    keys += ["order", "forgetting", "normalized", "delta", "widely_linear"]
    assert sorted(documented) == sorted(keys)


def test_words_may_be_in_any_case(load):
    words = "noise_from: SAMPLE, db_reference: One, initial_weights: System, algorithms: "
    words += "{mine: {filter: ZA_QLMS, mu: 1e-7, rho: 0, initial_weights: ZERO}}"
    assert load(first(words)) == load(first(words.lower()))


@pytest.mark.parametrize("suffix", ["csv", "npy", "mat"])
def test_taps_come_from_a_file_beside_the_config_and_set_the_length(load, tmp_path, suffix):
    taps = np.arange(20.0).reshape(5, 4)
    np.savetxt(tmp_path / "h.csv", taps, delimiter=",")
    np.save(tmp_path / "h.npy", taps)
    savemat(tmp_path / "h.mat", {"h": taps})
    scenario = load(mine(f"taps: h.{suffix}, colouring: h.{suffix}")).scenarios["mine"]
    assert scenario.length == 5
    np.testing.assert_array_equal(draw_system(scenario)[:2], [taps, taps])


def test_each_users_file_imports_the_modules_beside_it(load, tmp_path):
    for folder, gain in (("a", 1), ("b", 2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "my_helpers.py").write_text(f"GAIN = {gain}")
        (tmp_path / folder / "f.py").write_text(
            "import my_helpers, zaqlms\nclass F(zaqlms.QLMS):\n    gain = my_helpers.GAIN"
        )
    algorithms = "a: {filter: 'a/f.py:F', mu: 1}, b: {filter: 'b/f.py:F', mu: 1}"
    scenario = load(mine("taps: [1]", algorithms)).scenarios["mine"]
    assert [build_filter(scenario, name, None).gain for name in "ab"] == [1, 2]


@pytest.mark.parametrize("name", ["all_four", "studies"])
def test_a_scenario_keeps_a_name_that_was_free_in_an_earlier_release(load, name):
    assert name in load(mine("length: 4, active_taps: [1]").replace("mine", name)).scenarios


def test_a_config_compare_and_a_notebook_give_the_same_scenario(load, tmp_path, monkeypatch):
    write(tmp_path, {"sub/h.txt": "1\n0\n", "sub/curve.csv": "0,0\n9,-3\n", "h.txt": "1\n"})
    monkeypatch.chdir(tmp_path)
    text = "taps: sub/h.txt, overlay: {a: sub/curve.csv}, colouring: [[1, 2, 0, 0]], runs: 1e1"
    config = load(mine(f"{text}, vary: {{snr_db: [5, 6]}}, reads: sub")).scenarios["mine"]
    keys = {"taps": Path("sub/h.txt"), "overlay": {"a": "sub/curve.csv"}, "reads": "sub"}
    keys |= {"colouring": np.array([1 + 2j]), "runs": 1e1, "vary": {"snr_db": range(5, 7)}}
    assert scenario_from({"qlms": {"mu": 0.01}}, keys | {"name": "mine", "seed": 2014}) == config

    base = load(mine("length: 2, active_taps: 1, snr_db: 5", "qlms: {mu: 1}")).scenarios["mine"]
    monkeypatch.chdir("sub")
    keys |= {
        "taps": Path("h.txt"),
        "overlay": "{a: curve.csv}",
        "reads": ".",
        "mu": np.float64(0.01),
    }
    assert with_changes(base, keys, tmp_path) == config


def test_reads_are_found_beside_the_config(load, tmp_path, monkeypatch):
    write(
        tmp_path, {"takes/1.wav": "", "007": "", "studies.ipynb": "", "b.ipynb": "", "work/a": ""}
    )
    monkeypatch.chdir(tmp_path / "work")
    for given, found in (("[takes/, a, 007]", ["../takes", "a", "../007"]), ("a", ["a"]), ([], [])):
        notebooks = f"notebooks: [b.ipynb, {{notebook: studies.ipynb, reads: {given}}}]"
        config = load(f"{first(f'reads: {given}')}\n{notebooks}")
        assert [each.reads for each in config.scenarios.values()] == [found, None]
        assert config.notebook_reads == {"b": None, "studies": found}
        assert config.notebook_pages == {"b": "../b.ipynb", "studies": "../studies.ipynb"}
        assert load(config.as_json()) == config


def test_an_overlays_file_is_noted_but_not_recorded(load, tmp_path, monkeypatch):
    write(tmp_path, {"printed.csv": "0,0\n10,-3\n20,-6\n"})
    monkeypatch.chdir(tmp_path)
    config = load(first("overlay: {qlms: printed.csv}"))
    assert config.overlay_files == ["printed.csv"] and "printed" not in config.as_json()
