"""Which columns of a text file are read: by their names, in narrow files, and in files of taps."""

import numpy as np
import pytest

from zaqlms import RecordingWarning, read_signal
from zaqlms.recordings import lines
from zaqlms.recordings.taps import read_taps

pytestmark = pytest.mark.filterwarnings("error::zaqlms.RecordingWarning")


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "file.csv").write_text(text)
        return tmp_path / "file.csv"

    return write


GROUPS = ",,Strain,,Spare,Left,Right,Top\n"
NAMES = "Frame,Sub,1,2,3,L,R,T\n"
UNITS = ",,mV,mV,mV,N,N,N\n"
SAMPLES = "1,0,0.5,-0.25,1.5,7.5,8.5,9.5\n1,1,0.1,0.2,-0.3,6.5,5.5,4.5\n"
STRAIN = [[0, 0.5, -0.25, 1.5], [0, 0.1, 0.2, -0.3]]


@pytest.mark.parametrize("groups", [GROUPS, "a,b,c,d,e,f,g,h\n", "Bench\n200\n" + GROUPS])
def test_numbered_names_are_found_under_titles_of_groups(file, groups):
    path = file(groups + NAMES + UNITS + SAMPLES)
    assert read_signal(path, ["1", "2", "3"]).tolist() == STRAIN
    assert read_signal(path, [3, 4, 5]).tolist() == STRAIN
    assert read_signal(path, "L,R,T")[0].tolist() == [0, 7.5, 8.5, 9.5]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        (GROUPS + NAMES, 2),
        (GROUPS + "Frame,Sub,1,2,3,4,5,6\n", 2),
        (GROUPS + ",,1,2,3,4,5,6\n", 2),
        (",,1,2,3,,,\n" + UNITS, 1),
        ("# " + NAMES + "# " + UNITS, 1),
        ("# Frame Sub 1 2 3 L R T\n# made today\n", 1),
        (NAMES + "end of header\n", 1),
    ],
)
def test_digits_that_may_be_names_are_refused_until_their_line_is_given(file, header, line):
    path = file(header + SAMPLES)
    with pytest.raises(ValueError, match=rf"names_line={line} \(--names-line {line}\)"):
        read_signal(path, "1,2,3")
    assert read_signal(path, "1,2,3", names_line=line).tolist() == STRAIN


def test_numbered_names_above_whole_numbers_are_not_read_as_a_sample(file):
    path = file("10,20,40,heat\n2050,1962,2031,21\n2036,2078,2029,22\n")
    with pytest.raises(ValueError, match=r"line 1, column 4 holds 'heat'.*names_line=1"):
        read_signal(path, [1, 2, 3])
    assert read_signal(path, "10,20,40", names_line=1)[0].tolist() == [0, 2050, 1962, 2031]


def test_names_in_a_comment_count_above_a_row_of_units(file):
    assert read_signal(file("# x,y,z,w\nV,V,V,V\n5,2,3,4\n")).tolist() == [[4, 5, 2, 3]]


def test_digits_are_positions_if_no_line_holds_names(file):
    path = file("# " + NAMES + "# " + UNITS + SAMPLES)
    assert read_signal(path, "1,2,3", names_line=0)[0].tolist() == [0, 1, 0, 0.5]
    counting = file("1,2,3\n0.5,7.5,1.5\n0.2,8.5,0.5\n")
    assert read_signal(counting, names_line=0)[0].tolist() == [0, 1, 2, 3]
    assert read_signal(file("Channels,3\n" + SAMPLES), "3")[0].tolist() == [0.5, 0, 0, 0]
    assert read_signal(file("t,2,1\n0.5,7.5,8.5\n"), 2)[0].tolist() == [7.5, 0, 0, 0]


@pytest.mark.parametrize("block", [lines.BLOCK, 100])
def test_everything_above_the_line_of_names_is_passed_over(file, block, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK", block)
    path = file("9,9,9,9,9,9,9,9\n" * 3 + NAMES + UNITS + SAMPLES * 20)
    assert read_signal(path, "1,2,3", names_line=4).tolist() == STRAIN * 20


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (1, "line 1 has 1 name for 8 columns"),
        (2, "line 2 is blank"),
        (5, "line 5 is the last"),
        (6, "line 6 is blank or past the end"),
        (-1, "names_line must be"),
        ("3", "names_line must be"),
    ],
)
def test_a_wrong_line_of_names_is_refused(file, line, message):
    with pytest.raises(ValueError, match=message):
        read_signal(file("Bench\n\n" + NAMES + SAMPLES), [3, 4, 5], names_line=line)


def test_no_sample_is_lost_in_silence_to_the_line_of_names(file):
    with pytest.warns(RecordingWarning, match="line 2 is taken for the names"):
        read_signal(file(NAMES + SAMPLES), [3, 4, 5], names_line=2)
    with pytest.raises(ValueError, match="line 2, column 3 holds 'oops'"):
        read_signal(file(NAMES + SAMPLES.replace("0.5", "oops")), [3, 4, 5], names_line=1)


@pytest.mark.parametrize(
    ("between", "within"), [("\t", ","), (";", ","), ("|", ","), (" ", ","), (",", " "), (",", ";")]
)
@pytest.mark.parametrize("form", ["{:.1f}", "{:.0f}"])
def test_cells_of_several_numbers_are_refused(file, between, within, form):
    text = between.join(["time", "hip", "knee"]) + "\n"
    for row in np.random.default_rng(0).uniform(-9, 9, (5, 9)):
        time, *parts = map(form.format, row)
        text += between.join([time, within.join(parts[:4]), within.join(parts[4:])]) + "\n"
    with pytest.raises(ValueError, match="several numbers"):
        read_signal(file(text), [2, 3, 5])


@pytest.mark.parametrize(
    "text",
    [
        "tags,x,y,z\n7;8,1,2,3\n",
        '"7;8",1,2,3\n',
        "7.5 8.5\t1\t2\t3\n",
        "2020 01 31 12 00 00,1,2,3\n",
        "20200131 120000,1,2,3\n",
        "2020-01-31 12:00:00,1,2,3\n",
        "1,234.5\t1\t2\t3\n",
    ],
)
def test_a_cell_that_shifts_no_column_is_passed_over(file, text):
    assert read_signal(file(text), [2, 3, 4]).tolist() == [[0, 1, 2, 3]]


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


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n0,25\n", "line 1 holds '1,5', which is ambiguous"),
        ("level\n-1,5\n0,25\n", "line 2 holds '-1,5', which is ambiguous"),
        ("Mast,north\nlevel\n1,5\n0,25\n", "ambiguous"),
        ("Speed, m/s\n1,5\n0,25\n", "ambiguous"),
        ("3\n1,5\n2\n0,25\n", "line 2 holds '1,5', which is ambiguous"),
        ("1,5\n0,25\n3,5\n2,5\n0,5\n1,5?\n", "ambiguous"),
        ("1,234.5\n1,100.0\n", "ambiguous"),
        ("12:00:00 1,5\n12:00:01 0,25\n", "ambiguous"),
        ("u,v\n1,5,2,5\n0,5,1,25\n", "both separators and decimal marks"),
        ("time,level\n0,2.5\n1,-1\n", "column 1 looks like a time"),
        ("x,y\n0.0,2.5\n0.1,-1\n0.2,1\n", "column 1 looks like a time"),
        ("0.1\n0.2\n0.4\n", "column 1 looks like a time"),
        ("".join(f"{n % 50}.0,{n % 3}.5\n" for n in range(99)), "column 1 looks like a time"),
        ("0,1\n2.5,7.5\n1.5,5.5\n", "line 1 could number the columns"),
        ("2.5,ok\n1.5,ok\n" * 4 + "0.5,ok,7,7\n", "line 9 has 4 cells"),
        ("u;v\n2,5;1,5\n1 203,5;0,5\n", "a space could mark thousands"),
        ("level\n2.5\nNaN\n1.5\n", "line 3, column 1 holds 'NaN'"),
    ],
)
def test_doubt_about_one_or_two_channels_is_refused(file, text, message):
    with pytest.raises(ValueError, match=message):
        read_signal(file(text))


@pytest.mark.parametrize("blank", ["", '""'])
def test_a_blank_line_in_one_column_may_be_a_gap(file, blank):
    with pytest.warns(RecordingWarning, match="line 3 is blank"):
        assert len(read_signal(file(f"level\n2.5\n{blank}\n1.5\n"))) == 2
    assert len(read_signal(file(f"level\n{blank}\n2.5\n# note\n1.5\n{blank}\n"))) == 2


def test_a_damaged_first_sample_in_one_column_is_warned_of(file):
    with pytest.warns(RecordingWarning, match="line 2 is not a number"):
        assert len(read_signal(file("level\nabout 0.5\n2.5\n1.5\n"))) == 2
    assert len(read_signal(file("level\nm/s2\n2.5\n1.5\n"))) == 2


def test_three_of_a_quaternions_four_parts_are_warned_of(file):
    path = file("qw,qx,qy\n3,2,1\n")
    with pytest.warns(RecordingWarning, match="z is missing"):
        assert read_signal(path).tolist() == [[0, 3, 2, 1]]
    assert read_signal(path, "qw,qx,qy").tolist() == [[0, 3, 2, 1]]


PURE = [[0, 0, 0, 0], [0, 0.5, -0.25, 0.125], [0, 0, 0, 0], [0, -1.5, 0, 2]]


def indexed(names, index):
    rows = (",".join(map(str, [n, *tap[1:]])) for n, tap in zip(index, PURE, strict=True))
    return "\n".join([names, *rows])


@pytest.mark.parametrize("names", [",x,y,z", "tap,x,y,z", "Unnamed: 0,a,b,c", ",0,1,2", "n,i,j,k"])
@pytest.mark.parametrize("first", [0, 1])
def test_a_named_index_of_taps_is_left_out(file, names, first):
    assert read_taps(file(indexed(names, range(first, first + 4)))).tolist() == PURE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",h\n0,0.5\n1,-1.0\n", [[0.5, 0, 0, 0], [-1, 0, 0, 0]]),
        (",0\n0,0.5\n1,-1.0\n", [[0.5, 0, 0, 0], [-1, 0, 0, 0]]),
        (",x,y,z,w\n0,1,2,3,4\n", [[4, 1, 2, 3]]),
        ("tap\n1\n2\n3\n", [[1, 0, 0, 0], [2, 0, 0, 0], [3, 0, 0, 0]]),
        ("0,0,0,0\n1,0,0,0\n", [[0, 0, 0, 0], [1, 0, 0, 0]]),
        ("w,x,y,z\n1,0,0,0\n2,0,0,0\n3,0,0,0\n", [[1, 0, 0, 0], [2, 0, 0, 0], [3, 0, 0, 0]]),
        ("0,0,0,0\n" * 9 + "0.5,0,0,0\n", [[0, 0, 0, 0]] * 9 + [[0.5, 0, 0, 0]]),
        ("t,x,y,z\n1,0,0.5,0\n", [[1, 0, 0.5, 0]]),
        ("n,e,d\n0.5,0,0\n0.75,0,0\n", [[0, 0.5, 0, 0], [0, 0.75, 0, 0]]),
        ("".join(f"key{n},{n}\n" for n in range(9)) + "1,2,3\n", [[0, 1, 2, 3]]),
        ("h,why\n0.5,direct path\n0,\n-1,2nd wall\n", [[0.5, 0, 0, 0], [0] * 4, [-1, 0, 0, 0]]),
        ("Notes;x;y;z\n;0;0;0\nwall;1;2;3\n;0;0;0\n", [[0] * 4, [0, 1, 2, 3], [0] * 4]),
        ("tap,x,y,z,comment\n0,1,2,3,\n1,0,0,0,\n", [[0, 1, 2, 3], [0] * 4]),
        ("1,2,3,direct\n0,0,0,\n", [[0, 1, 2, 3], [0] * 4]),
        ("x,y,z,\n1,2,3,\n", [[0, 1, 2, 3]]),
        ("1,2,3,4,\n", [[1, 2, 3, 4]]),
        ("1,-0.5\n", [[1, 0, 0, 0], [-0.5, 0, 0, 0]]),
        ("0\n-999\n0\n", [[0, 0, 0, 0], [-999, 0, 0, 0], [0, 0, 0, 0]]),
    ],
)
def test_taps_are_read_as_given(file, text, expected):
    assert read_taps(file(text)).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (indexed("", range(4)), "column 1 looks like an index"),
        (indexed("k,x,y,z", range(4)), "column 1 looks like an index"),
        (indexed("tap,x,y,z", [2, 5, 6, 11]), "column 1 looks like an index"),
        (indexed("", [2, 5, 6, 11]), "column 1 looks like an index"),
        (indexed("", [0, 0.125, 0.25, 0.375]), "column 1 looks like an index or a time"),
        (indexed("lag,x,y,z", range(1, 5)), "column 1 looks like an index"),
        ("tap,x,y,z\n7,0.5,0,0\n", "column 1 looks like an index"),
        ("tap,x,y,z\n7,0.5,0,0\n2,0,1,0\n", "column 1 looks like an index"),
        ("w,x,y\n1,0,0\n0,0.5,0\n", "z is missing"),
        (",w,x,y\n0,1,0,0\n1,0,0.5,0\n", "z is missing"),
        ("0,5\n", "ambiguous"),
        ("a,b,c,d\n1,0,0,\n0,1,0,oops\n0,0,1,0.5\n", "line 3, column 4 holds 'oops'"),
        ("a,b,c,d\n1,0,0,0.5k\n0,1,0,k0.5\n", "line 2, column 4"),
        ("a,b,c,d\n1,0,0,\n0,1,0,\n", "line 2, column 4 is empty"),
        ("1,0.5,0,\n0,1,0,\n", "fourth column that is empty"),
        ("1\t0.5\t0\t\t\n", "fourth column that is empty"),
        ("w x y z\n1 0.5 0 \n0 1 0 \n", "fourth column that is empty"),
        ("0.5,0.1\n0.2,0.3\n", "needs 1, 3 or 4 numbers"),
        ("x,y,z\n1,0,0\n0,,0\n", "line 3, column 2 is empty"),
    ],
)
def test_doubtful_taps_are_refused(file, text, message):
    with pytest.raises(ValueError, match=message):
        read_taps(file(text))
