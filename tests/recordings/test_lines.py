import numpy as np
import pytest

from zaqlms import read_signal
from zaqlms.recordings import lines

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
SIGNED = "-6.3e-01|+1.5e+00\n" * 40  # more symbols than any prose has


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("text", ["label: Größe – 5 µm\n", "Höhe|Maß\n" + SIGNED, "a: 1\n", ""])
def test_text_is_read_as_it_was_written(text, encoding, tmp_path):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    assert lines.read_text(tmp_path / "file") == text


@pytest.mark.parametrize(
    ("names", "encoding"),
    [("Время|Скорость", "cp1251"), ("ťah|šířka", "cp1250"), ("、|時", "cp932")],
)
def test_numbers_are_read_in_any_code_page(names, encoding, tmp_path):
    (tmp_path / "file").write_bytes(f"{names}\n{SIGNED}".encode(encoding))
    assert read_signal(tmp_path / "file").tolist() == [[-0.63, 1.5, 0, 0]] * 40


@pytest.mark.parametrize("block", [96, 112])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_block_may_end_within_a_character(block, encoding, tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK", block)
    (tmp_path / "file").write_bytes(("−1\n" * 99).encode(encoding))
    np.testing.assert_array_equal(read_signal(tmp_path / "file")[:, 0], [-1] * 99)
