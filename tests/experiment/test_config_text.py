"""Text in a config stays text where the key takes text, and spells a number where it does not."""

import pytest
import yaml
from helpers import ROOT, write

from zaqlms.experiment.config_files import as_written, merged, read_file, typed
from zaqlms.experiment.settings import ConfigError
from zaqlms.pipeline.config import checked_config, load_config

DEFAULT = ROOT / "config/config.yaml"
CODE = """
import zaqlms
def signals(rng, iterations, value=0): ...
class Mine(zaqlms.QLMS):
    def __init__(self, length, mu, mode=0, order=0, **options):
        super().__init__(length, mu, **options)
"""
CONFIG = """
seed: "7"
scenarios:
  s:
    signals: mine.py:signals
    length: "2"
    vary: {value: ["007", 007, "off", off, "null", null, " a", 1.0, 2.5e5, ["1", 2.0]]}
    table: {rows: [007, "no"]}
    algorithms:
      007: {filter: qlms, label: "None", mu: "3e-7", normalized: "true"}
      no: {filter: mine.py:Mine, label: 1.50, mu: 3e-7, order: "off", sweep: {mode: ["01", 02]}}
  scenario1: {tap_size: "null", active_taps: ["1", "2"], vary: {snr_db: ["10", 20.0]}}
"""


def by_snakemake(file, command_line=None):
    files = [DEFAULT, file]
    config = merged(*(yaml.safe_load(each.read_text()) for each in files))
    return checked_config(as_written(merged(config, command_line or {}), files), files)


@pytest.fixture
def file(tmp_path):
    write(tmp_path, {"mine.py": CODE, "mine.yaml": CONFIG})
    return tmp_path / "mine.yaml"


@pytest.mark.parametrize("load", [by_snakemake, lambda file: load_config([DEFAULT, file])])
def test_quoted_text_stays_text_where_the_key_takes_text(load, file):
    config = load(file)
    own, paper = config.scenarios["s"], config.scenarios["scenario1"]
    listed = ["007", 7, "off", False, "null", None, " a", 1.0, 250_000, ["1", 2.0]]
    assert repr(own.vary["value"]) == repr(listed)
    assert own.table.rows == ["007", "no"]
    ours, theirs = own.algorithms.values()
    assert (ours.label, ours.options) == ("None", {"mu": 3e-7, "normalized": True})
    assert (theirs.label, theirs.options) == ("1.50", {"mu": 3e-7, "order": "off"})
    assert theirs.sweep == {"mode": ["01", 2]}
    assert (config.seed, own.length, paper.tap_size, paper.active_taps) == (7, 2, None, [1, 2])
    assert repr(paper.vary) == "{'snr_db': [10, 20]}"

    file.write_text(config.as_json())  # as an archive holds it
    assert load(file).as_json() == config.as_json()


def test_the_command_line_has_no_quotes(file):
    changes = {"algorithms": {7: {"label": "null"}}, "vary": {"value": ["1e-3", "on", "a"]}}
    own = by_snakemake(file, {"scenarios": {"s": changes}}).scenarios["s"]
    assert own.vary == {"value": [0.001, True, "a"]} and own.algorithms["007"].label is None


@pytest.mark.parametrize(
    "text",
    [
        "studies:\n~~runs: 2\n~~draws: 3",
        "studies:\n  runs:~2\n  draws: 3",
        "studies:\n  runs:~2",
        "studies:\n  {runs: 2,~draws: 3}",
        "seed: 1\nbatch_size: 2~# why",
        "seed: 1  # a~b\nbatch_size:~2",
    ],
)
def test_a_no_break_space_is_named(text, file):
    file.write_text(text.replace("~", "\xa0"), "utf-8")
    with pytest.raises(ConfigError, match=r"no-break space .* line 2.*ordinary space"):
        read_file(file)


def test_a_no_break_space_may_stand_in_text(file):
    file.write_text("a: 10\xa0dB  # so:\xa0\nb: 'c:\xa0d'", "utf-8")
    assert read_file(file) == {"a": "10\xa0dB", "b": "c:\xa0d"}


def test_a_number_that_a_yaml_library_wrote_back_in_quotes_is_still_one():
    own = {"algorithms": {"mine": {"leak": "5e-5", "code": "5"}}, "vary": {"gain": ["1e-3"]}}
    found = typed({"scenarios": {"own": own}})["scenarios"]["own"]
    assert found == {"algorithms": {"mine": {"leak": 5e-5, "code": "5"}}, "vary": {"gain": [1e-3]}}


@pytest.mark.parametrize("key", ["reads", "delay_line"])
def test_a_parameter_of_signals_that_is_named_like_a_later_key_keeps_its_values(key, file):
    write(
        file.parent,
        {"mine.py": CODE.replace("value", key), "mine.yaml": CONFIG.replace("value", key)},
    )
    values = load_config([DEFAULT, file]).scenarios["s"].vary[key]
    assert repr([values[0], values[7]]) == "['007', 1.0]"
