"""Tables in random layouts give back their numbers or a refusal, and never other numbers."""

import gzip
import random
import re
import warnings
from typing import NamedTuple

import numpy as np
import pytest

from zaqlms import RecordingWarning, read_signal
from zaqlms.recordings import lines, text

PREAMBLES = [
    ["Run 3, by the mast"],
    ["Measured on the north mast", ""],
    ["Sample rate 50 Hz"],
    ["# made on 2020-01-01", "// at 12:00"],
    ["### heading"],
    ["RATE = 50", "SITE = meadow"],
    ["ORIGIN = 1999 4 5 6", "####------"],
    ["gain = {0}"],
    ["Offset:{s}{0}"],
    ["Channels{s}3", "X0{s}{1}", "***End_of_Header***"],
    ["Höhe 12 m, 20 °C"],
]
LEADS = {
    "time": lambda n, point: f"{n / 20:.2f}".replace(".", point),
    "index": lambda n, point: str(n),
    "clock": lambda n, point: f"12:{n // 60:02}:{n % 60:02}",
    "date": lambda n, point: f"2020-01-01T12:{n // 60:02}:{n % 60:02}",
    "site": lambda n, point: "mast",
}
BAD_CELLS = ["", "NaN", "#N/A", "####", "oops", "-9999", "1.2.3", "inf", "1_0", "--"]


class Case(NamedTuple):
    content: bytes
    columns: list | None
    signal: np.ndarray
    damaged: int | None  # the line


def random_case(seed):
    rng = random.Random(seed)
    pick, chance = rng.choice, lambda p: rng.random() < p
    separator = pick([",", ",", ", ", ";", "\t", "|", " ", "   "])
    point = pick(".,") if "," not in separator else "."
    form = pick(["{:.2f}", "{:.4f}", "{:+.5f}", "{:.4e}", "{:.0f}", "{:g}"])
    count, channels = pick([4, 9, 40, 150]), pick([1, 2, 3, 4])
    spelt = [[form.format(rng.gauss(0, 30)) for _ in range(channels)] for _ in range(count)]
    signal = np.zeros((count, 4))
    signal[:, [1, 2, 3] if channels == 3 else range(channels)] = np.array(spelt, float)

    leads = rng.sample(list(LEADS), pick([0, 0, 1, 1, 2]))
    tail = ["ok"] * chance(0.2)
    rows = [
        [LEADS[lead](n, point) for lead in leads] + [c.replace(".", point) for c in row] + tail
        for n, row in enumerate(spelt)
    ]
    places = list(range(len(leads) + 1, len(leads) + channels + 1))
    numbered = leads[:1] == ["time"] and chance(0.4)
    names = list(pick(["1234", "5678"]) if numbered else pick(["abcd", "pqrs"]))[:channels]
    header = [[*leads, *names, *["state"] * len(tail)]] if chance(0.7) else []
    if header and chance(0.3):
        header.append([pick(["V", "m/s", "°C"])] * len(header[0]))
    columns = pick([places, names if header else places, places if leads or tail else None])

    # With one channel, a first sample that is no number cannot be told from a name or a unit.
    damaged = rng.randrange(1 if channels == 1 else 0, count) if chance(0.4) else None
    if damaged is not None:
        row, place = rows[damaged], pick(places) - 1
        rows[damaged] = pick(
            [
                [*row[:place], pick(BAD_CELLS), *row[place + 1 :]],
                [*row[:place], pick(BAD_CELLS), *row[place + 1 :]],
                ["####" if n < places[-1] else cell for n, cell in enumerate(row)],
                row[:place] if damaged and place else [*row, "7", "7"],
            ]
        )

    quote = '"' * chance(0.15)
    end = pick(["", "", "", " ", separator, ";"])
    fillers = [" ", "", "# 1,2,3,4", separator * 3] if chance(0.3) else []
    numbers = [separator.join("7" * count) for count in (len(rows[-1]), len(rows[-1]) - 1)]
    written = [line.format(*numbers, s=separator) for line in pick(PREAMBLES)]
    written, damaged_line = written * chance(0.5), None
    for n, row in enumerate(header + rows, -len(header)):
        written.append(separator.join(quote + cell + quote for cell in row) + end)
        if n == damaged:
            damaged_line = len(written)
        if fillers and chance(0.1):
            written.append(pick(fillers))
    newline = pick(["\n", "\n", "\r\n", "\r"])
    encoding = pick(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    content = (newline.join(written) + newline * pick([0, 1, 1, 2])).encode(encoding)
    return Case(gzip.compress(content) if chance(0.1) else content, columns, signal, damaged_line)


def outcome(case, path):
    """The signal, the refusal, or the warning that the damaged line was skipped."""
    path.write_bytes(case.content)
    try:
        with warnings.catch_warnings():
            # In a file of one column, an empty cell is a blank line and #### is a comment.
            warnings.filterwarnings("error", f".*line {case.damaged} is (blank|taken for a comm)")
            return read_signal(path, case.columns)
    except (ValueError, RecordingWarning) as error:
        return str(error)


@pytest.mark.filterwarnings("ignore::zaqlms.RecordingWarning")
@pytest.mark.parametrize("block", [lines.BLOCK, 600], ids=["one block", "many blocks"])
def test_a_table_gives_its_numbers_or_a_refusal(block, tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK", block)
    monkeypatch.setattr(lines, "SPOTS", 10)
    monkeypatch.setattr(text, "FIRST_ROWS", 30)
    read, named = [], []
    for seed in range(block, block + 300):
        case = random_case(seed)
        found = outcome(case, tmp_path / "table.txt")
        if case.damaged:
            assert isinstance(found, str), seed
            named.append(bool(re.search(rf"line {case.damaged}\b", found)))
        else:
            read.append(not isinstance(found, str))
            assert isinstance(found, str) or np.array_equal(found, case.signal), seed
    assert np.mean(read) > 0.95 and np.mean(named) > 0.95


@pytest.mark.filterwarnings("ignore::zaqlms.RecordingWarning")
def test_parsing_in_bulk_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "FIRST_ROWS", 4)
    cases = [random_case(seed) for seed in range(100)]
    in_bulk = [outcome(case, tmp_path / "table.txt") for case in cases]
    monkeypatch.setattr(text.TextTable, "_in_bulk", lambda *_: None)
    np.testing.assert_equal([outcome(case, tmp_path / "table.txt") for case in cases], in_bulk)


@pytest.mark.parametrize(
    "row", ["0.5+0.25j", " (5e-01-2.5e-01j)", "0.5 + 0.25i", "0,5+0,25i", "1+2i,3-4i", "7,0.5+j2"]
)
def test_complex_numbers_in_text_are_named(row, tmp_path):
    (tmp_path / "z.csv").write_text(f"{row}\n" * 9)
    with pytest.raises(ValueError, match=r"complex numbers.*two columns"):
        read_signal(tmp_path / "z.csv")
