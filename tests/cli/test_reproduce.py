import pytest

from zaqlms.cli import main


def test_a_target_after_the_config_file_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(SystemExit, match=r"for a config file.*DIR archive --configfile"):
        main(["reproduce", str(tmp_path / "run"), "--configfile", "mine.yaml", "archive"])
    assert not list(tmp_path.iterdir())
