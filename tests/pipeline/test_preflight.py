"""The config files are picked from the command line as Snakemake picks them."""

import pytest

from zaqlms.pipeline.session.preflight import preflight


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.yaml").write_text("seed: 1\n")


def test_a_target_after_the_config_files_is_told_where_to_go():
    with pytest.raises(SystemExit, match=r"no config file studies.*put it before"):
        preflight(["-c2", "--configfile", "mine.yaml", "studies"])


@pytest.mark.parametrize("words", [["--configfile=mine.yaml"], ["--configfile", "mine.yaml", "--"]])
def test_a_target_may_follow_where_the_list_of_files_has_ended(words, tmp_path):
    preflight([*words, "studies"])
    (tmp_path / "mine.yaml").write_text("seed: [")
    with pytest.raises(SystemExit, match="not valid YAML"):
        preflight([*words, "studies"])
