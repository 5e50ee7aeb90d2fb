import numpy as np
import pytest
from recording_samples import NOISE, saved, table

from zaqlms import RecordingWarning, read_signal

pytestmark = pytest.mark.filterwarnings("error::zaqlms.RecordingWarning")


@pytest.mark.parametrize("fill", [-9999, 99999, -999.9, 88888, -1e31, 9.96921e36])
@pytest.mark.parametrize("length", [1, 40])
def test_a_fill_value_is_a_gap(read, fill, length):
    values = NOISE[:100] + 20
    values[50 : 50 + length, 1] = fill
    with pytest.raises(ValueError, match=f"line 52, column 2 .* interpolate={length} .*fill_val"):
        read(table(values, "u,v,w"))
    with pytest.raises(ValueError, match="row 51, column 2"):
        read(saved(np.save, values.astype("f4")))
    assert read(table(values), fill_values=[])[50, 2] == fill


def test_a_fill_value_among_counts_of_its_size_is_a_sample(read):
    counts = (5000 * NOISE[:200]).round()
    counts[7] = -9999, 9999, 999
    np.testing.assert_array_equal(read(table(counts))[:, 1:], counts)
    with pytest.raises(ValueError, match="line 8, column 2"):
        read(table(counts), fill_values=[9999])


def test_short_gaps_are_interpolated_and_counted(read):
    text = "u,v,w\n1,,7\n2,4,5\nNaN,6,-9999\n#N/A,2,1\n8,0,0\n"
    with pytest.warns(
        RecordingWarning, match="interpolated 3 samples of 5, in 2 gaps, from line 2"
    ):
        found = read(text, interpolate=2)
    assert found[:, 1:].T.tolist() == [[1, 2, 4, 6, 8], [4, 4, 6, 2, 0], [7, 5, 3, 1, 0]]
    with pytest.raises(ValueError, match=r"line 4, column 1.*gap of 2 samples.*--interpolate 2"):
        read(text, interpolate=1)
    with pytest.raises(ValueError, match="line 4, column 1 holds 'oops'"):
        read(text.replace("NaN", "oops"), interpolate=9)
    with pytest.raises(ValueError, match="interpolate must be"):
        read(text, interpolate=True)


def test_flips_of_sign(read):
    angle = np.arange(100) / 20
    track = np.c_[np.cos(angle), np.outer(np.sin(angle), [0.6, 0, 0.8])].round(6)
    flipped = track * np.repeat([1, -1, 1], [30, 30, 40])[:, None]
    with pytest.warns(RecordingWarning, match="2 flips between q and −q, from line 31"):
        np.testing.assert_array_equal(read(table(flipped)), flipped)
    with pytest.warns(RecordingWarning, match="undid 2 flips"):
        np.testing.assert_array_equal(read(table(flipped), flips="undo"), track)
    np.testing.assert_array_equal(read(table(flipped), flips="keep"), flipped)
    flipped[30] = np.nan
    with pytest.warns(RecordingWarning):
        found = read(table(flipped), flips="undo", interpolate=1)
    np.testing.assert_allclose(found, track, atol=2e-3)


def test_unrelated_unit_quaternions_have_no_flips(read):
    unit = NOISE[:400].reshape(-1, 4) / np.linalg.norm(NOISE[:400].reshape(-1, 4), axis=1)[:, None]
    np.testing.assert_array_equal(read(saved(np.save, unit), flips="undo"), unit)


START, SECOND = np.datetime64("2020-01-01T23:59:50"), np.timedelta64(1, "s")

CLOCKS = {
    "time (s)": lambda n: n / 20 + 0.01 * np.sin(n * n),
    "": lambda n: 1e9 + n / 20,
    "Counter": lambda n: (65530 + n) % 65536,
    "stamp": lambda n: START + n * SECOND,
    "clock": lambda n: (START + n * SECOND).item().strftime("%X"),
    "local": lambda n: (START + n * SECOND).item().strftime("%x %I:%M:%S %p"),
}


@pytest.mark.parametrize("name", CLOCKS)
@pytest.mark.parametrize("skip", [1, 500, -9])
def test_a_jump_in_time_is_warned_of(read, name, skip):
    def timed(ticks):
        return f"{name},u,v,w\n" + "".join(f"{CLOCKS[name](int(n))},1,2,3\n" for n in ticks)

    ticks = np.arange(60)
    assert len(read(timed(ticks), "u,v,w")) == 60
    with pytest.warns(RecordingWarning, match="at line 42, the time in column 1 jumps"):
        assert len(read(timed(ticks + 2 * skip * (ticks >= 40)), "u,v,w")) == 60


def test_the_largest_jump_in_time_is_named_beside_the_first(file):
    steps = np.full(400, 0.01)
    steps[[20, 100, 300]] = 0.03, -2, 12
    text = table(np.c_[steps.cumsum(), NOISE[:400]], "time,u,v,w")
    message = r"at line 22, .* by 0.03, .* 3 times in all, .* largest jump is 12, at line 302\."
    with pytest.warns(RecordingWarning, match=message) as warned:
        read_signal(file(text.decode()), "u,v,w")
    assert warned[0].filename == __file__


def test_a_bad_date_among_many_is_no_jump_and_no_fault(read):
    stamps = (np.datetime64("2020-01-01T00:00:00") + np.arange(3000)).astype(str)
    stamps[2000] = "2020-13-45"
    assert len(read("".join(f"{stamp},1,2,3\n" for stamp in stamps), [2, 3, 4])) == 3000
