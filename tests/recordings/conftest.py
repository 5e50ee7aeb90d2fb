import pytest

from zaqlms import read_signal


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, name="recording.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_signal(tmp_path / name, *arguments, **options)

    return read


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "file.csv").write_text(text)
        return tmp_path / "file.csv"

    return write
