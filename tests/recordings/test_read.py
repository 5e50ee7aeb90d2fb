import os
import threading

import numpy as np
import pytest
from recording_samples import CLEAN, NOISE, ROWS, VALUES, saved, table

from zaqlms import RecordingWarning, read_signal
from zaqlms.recordings.taps import read_taps

pytestmark = pytest.mark.filterwarnings("error::zaqlms.RecordingWarning")


def test_columns_come_in_the_order_wanted(read):
    np.testing.assert_array_equal(read(ROWS), VALUES)
    np.testing.assert_array_equal(read(ROWS, scalar_last=True), VALUES[:, [3, 0, 1, 2]])
    np.testing.assert_array_equal(
        read(CLEAN, ["Z", 1, "2"]), VALUES[:, [0, 3, 0, 1]] * [0, 1, 1, 1]
    )


@pytest.mark.parametrize("content", [table(NOISE), saved(np.save, NOISE)], ids=["text", "npy"])
def test_a_pipe_loses_nothing(content, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    np.testing.assert_array_equal(read_signal(pipe)[:, 1:], NOISE)


@pytest.mark.parametrize("names", ["x,y,z,w", "qx,qy,qz,qw", "Rot.X,Rot.Y,Rot.Z,Rot.W (1)"])
def test_w_is_the_scalar_part(read, names, tmp_path):
    text, scalar_first = f"{names}\n{ROWS}", VALUES[:, [3, 0, 1, 2]]
    np.testing.assert_array_equal(read(text), scalar_first)
    np.testing.assert_array_equal(read_taps(tmp_path / "recording.csv"), scalar_first)
    np.testing.assert_array_equal(read(text, names, scalar_last=True), scalar_first)
    with pytest.warns(RecordingWarning, match=r"column 4 is named as w.*scalar_last=True"):
        np.testing.assert_array_equal(read(text, names), VALUES)


def test_names_give_the_whole_order_but_wind_is_no_scalar(read):
    np.testing.assert_array_equal(read("z,y,x,w\n" + ROWS), VALUES[:, ::-1])
    np.testing.assert_array_equal(read("T2,u,v,w\n" + ROWS), VALUES)


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("2.5\n-1\n0.5\n", None, [[2.5, 0], [-1, 0], [0.5, 0]]),
        ("level\n2.5\n-1\n", None, [[2.5, 0], [-1, 0]]),
        ("Mast 2, at 12 m\nlevel\n2.5\n-1\n", None, [[2.5, 0], [-1, 0]]),
        ('"2,5"\n"-1,5"\n', None, [[2.5, 0], [-1.5, 0]]),
        ("time,level\n0,2.5\n1,-1\n", "level", [[2.5, 0], [-1, 0]]),
        ("time;Speed, m/s\n0;2,5\n1;-1\n", "Speed, m/s", [[2.5, 0], [-1, 0]]),
        ("2020-01-31 12:00:00, 2.5\n2020-01-31 12:00:01, -1\n", 2, [[2.5, 0], [-1, 0]]),
        ("2.5,7\n1.5,5\n", None, [[2.5, 7], [1.5, 5]]),
        ("2,7\n1,-5\n", None, [[2, 7], [1, -5]]),
        ("left,right\n2,7\n1,5\n", None, [[2, 7], [1, 5]]),
        ("2,5;7,5\n1,5;5,5\n", None, [[2.5, 7.5], [1.5, 5.5]]),
        ("2,5 7,5\n1,5 5,5\n", None, [[2.5, 7.5], [1.5, 5.5]]),
        ("time,u,v,w\n0,2,7,9\n1,1,5,9\n", "u,v", [[2, 7], [1, 5]]),
    ],
)
def test_one_or_two_channels_are_the_scalar_part_and_i(file, text, columns, expected):
    assert read_signal(file(text), columns).tolist() == [[*row, 0, 0] for row in expected]


def test_three_of_a_quaternions_four_parts_are_warned_of(file):
    path = file("qw,qx,qy\n3,2,1\n")
    with pytest.warns(RecordingWarning, match="z is missing"):
        assert read_signal(path).tolist() == [[0, 3, 2, 1]]
    assert read_signal(path, "qw,qx,qy").tolist() == [[0, 3, 2, 1]]
