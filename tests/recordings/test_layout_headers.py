import pytest

from zaqlms import RecordingWarning, read_signal
from zaqlms.recordings import lines

pytestmark = pytest.mark.filterwarnings("error::zaqlms.RecordingWarning")


LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\t\n\nChannels\t3\t\t\t\n"
    "Samples\t2\t2\t2\t\nX_Dimension\tTime\tTime\tTime\t\nDelta_X\t0.5\t0.5\t0.5\t\n"
    "***End_of_Header***\t\t\t\t\nX_Value\ta\tb\tc\tComment\n{}\t1\t2\t3\n{}\t6\t5\t4\n"
)

IAGA = (
    " Format                 IAGA-2002       |\n Station Name  on the north side slope  |\n"
    " # a remark                             |\nDATE       TIME     DOY  AX  AY  AZ  AF |\n"
    "2020-01-01 00:00:00.000 001 1.00 2.00 3.00 88888.00\n"
    "2020-01-01 00:01:00.000 001 6.00 5.00 4.00 88888.00\n"
)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (LABVIEW.format(0, 0.5), "a,b,c"),
        (LABVIEW.format("", ""), "a,b,c"),
        (IAGA, "AX,AY,AZ"),
        ("M:x =   1 y =   2 z =   3\nH:x =   6 y =+005 z =   4\n", "x,y,z"),
        ("A sonic\nx = 1 y = 2 z = 3\nx = 6 y = 5 z = 4\n", [3, 6, 9]),
        ("rate=50\nx=1,y=2,z=3\nx=6,y=5,z=4\n", None),
        ("ORIGIN = 7 8 9\n1 2 3\n6 5 4\n", None),
        ("Offset: 7 8 9\n1 2 3\n6 5 4\n", None),
        ("time,1,2,3\n0,1,2,3\n1,6,5,4\n", ["1", "2", "3"]),
        ("time,1,2,3\n0,1,2,3\n1,6,5,4\n", ["2", "3", "4"]),
        ("time,2,3,4,5\n0,9,1,2,3\n1,9,6,5,4\n", [3, 4, 5]),
        ("Frame,Sub,7,8,9\n,,V,V,V\n1,0,1,2,3\n1,1,6,5,4\n", "7,8,9"),
        ("height,10,20,40\n0.5,1.0,2.0,3.0\n0.2,6.0,5.0,4.0\n", "10,20,40"),
        ("# 0,1,2,3\n1,2,3,0\n6,5,4,0\n", [1, 2, 3]),
        ("day,x,y,z\n########,1,2,3\n########,6,5,4\n", "x,y,z"),
    ],
)
def test_instruments_headers(read, text, columns):
    assert read(text, columns).tolist() == [[0, 1, 2, 3], [0, 6, 5, 4]]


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
        (5, "line 5 .* no samples follow"),
        (6, "line 6 .* no samples follow"),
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
