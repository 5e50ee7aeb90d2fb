import gzip

import numpy as np
import pytest
from recording_samples import CLEAN, NOISE, ROWS, VALUES, table

from zaqlms import RecordingWarning, read_signal

pytestmark = pytest.mark.filterwarnings("error::zaqlms.RecordingWarning")


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace(",", "    ").replace("\n", "\n  "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": '"'
    + CLEAN.replace(",", '","').replace(".", ",").strip().replace("\n", '"\n"')
    + '"',
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": ("w,x,y,z\n°C,µT,µT,µT\n" + ROWS).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Run 3, by the mast,,,\n\n" + CLEAN,
    "separator hint": "sep=,\n" + CLEAN,
    "units": "w,x,y,z\n-,m/s,m/s,1/s\n" + ROWS,
    "units in names": "W (m),X (m),Y [m],Z [m]\n" + ROWS,
    "comments": "// made today\n### run 3\n" + CLEAN.replace("\n-0.5", "\n# 9,9,9,9\n-0.5"),
    "names in a comment": "# a note\n# w x y z\n" + ROWS,
    "settings": "".join(f"KEY{n} = {n} {n}\n" for n in range(24)) + CLEAN.replace(",", " "),
    "signs": CLEAN.replace(",3", ",+3").replace("-", "−").replace("4.0", "0.4D+01"),
    "trailing cells": CLEAN.replace("\n", ",,\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "closing semicolons": CLEAN.replace("\n", ";\n"),
    "a setting as wide as a row": "Gain,1,1,1\n" + CLEAN,
    "a line break in a name": CLEAN.replace("x", '"x\n(m)"'),
}


@pytest.mark.parametrize("columns", [None, ["w", "x", "y", "z"], [1, 2, 3, 4]])
@pytest.mark.parametrize("form", FORMS)
def test_text_reads_as_it_is_saved(read, form, columns):
    np.testing.assert_array_equal(read(FORMS[form], columns), VALUES)


def test_a_space_in_a_cell_shifts_no_column(read):
    assert read("mast 1\t5\t6\t7\nmast 2\t1\t2\t3\n", [2, 3, 4])[0].tolist() == [0, 5, 6, 7]


def test_a_logger_file_with_a_gap_in_another_column(read):
    text = (
        '"TOA5","17","CR3000","17"\n"TIMESTAMP","RECORD","Ux","Uy","Uz","co2"\n'
        '"TS","RN","m/s","m/s","m/s","mg/m^3"\n"","","Smp","Smp","Smp","Smp"\n'
        '"2020-01-01 00:00:00",1,1,2,3,"NAN"\n"2020-01-01 00:00:01",2,4,5,6,\n'
    )
    assert read(text, "Ux,Uy,Uz").tolist() == [[0, 1, 2, 3], [0, 4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("a,b,c,d,e\n1,2,3,4,5\n", None, "5 columns.*1 'a', 2 'b'"),
        ("Time (s),x,y,z\n" + ROWS, None, "column 1 looks like a time"),
        ("t,x,y,z\n0,1,2,3\n1,0,1,0\n", None, "column 1 looks like a time"),
        ("0.1,5,2,3\n0.2,1,7,0\n0.3,4,1,2\n", None, "column 1 looks like a time"),
        ("12:00:01,5,2,3\n12:00:02,1,7,0\n", None, "column 1.*Choose columns"),
        (CLEAN, [], "one to four columns, not 0"),
        (CLEAN, [1, 2, 3, 4, 1], "one to four columns, not 5"),
        (CLEAN, ["x", "y", "q"], "no column is named 'q'"),
        (CLEAN, [0, 1, 2], "count from 1"),
        (CLEAN, ["x", "y", 2], "column 2 is chosen twice"),
        ("x,x,y,z\n" + ROWS, ["x", "y", "z"], "names columns 1 and 2"),
        (CLEAN.replace("3.0", ""), None, "line 3, column 2 is empty"),
        (CLEAN.replace("3.0", "NaN"), None, "line 3, column 2 holds 'NaN'"),
        (CLEAN.replace("0.25\n", "\n"), None, "line 4, column 4 is empty"),
        (CLEAN.replace(",0.25\n", "\n"), None, "line 4 has 3 cells where others have 4"),
        (CLEAN.replace("3.0", "3,0"), None, "line 3 has 5 cells"),
        (CLEAN.replace("-0.5", "#N/A"), None, "line 3, column 1"),
        ("x,y,z,site\n1,2,3,a\n#N/A,5,6,a\n7,8,9,a\n", [1, 2, 3], "line 3, column 1"),
        (CLEAN.replace("1.5", "oops"), None, "line 2, column 1 holds 'oops'"),
        (ROWS.replace("1.5", "oops"), None, "line 1, column 1 holds 'oops'"),
        (ROWS.replace("-2.25,0.125,4.0", ",,"), None, "line 1, column 2 is empty"),
        ("w,x,y,z\nNaN,NaN,NaN,NaN\n" + ROWS, None, "line 2, column 1"),
        ("w,x,y,z\na,b,c,1\n" + ROWS, None, "line 2, column 1"),
        (CLEAN + "Total,1,2,3\n", ["x", "y", "z"], "line 5, column 1.*summary"),
        (CLEAN + CLEAN, None, "line 5, column 1"),
        (CLEAN.replace(",", " ").replace("3.0", ""), None, "line 3 has 3 cells"),
        ("1,234\t2,500\t999\n3,100\t1,001\t12\n", None, "line 1, column 1.*thousands"),
        ("0,5;1.234;2,5\n1,5;0,25;1,5\n", None, "line 1, column 2.*thousands"),
        ("x,y,z\n1,5,2,5,3,5\n", [1, 2, 3], "both separators and decimal marks"),
        ("0,1,2,3\n" + ROWS, None, "line 1 could name the columns"),
        ("1,2,3,4\n" + ROWS, None, "line 1 could name the columns"),
        ("depth,10,20,30\n1,5,2,7\n2,3,8,1\n", [2, 3, 4], "line 1.*could name the columns"),
        ("x,y,z,site\n1,2,3,a\n####,####,####,a\n7,8,9,a\n", [1, 2, 3], "line 3, column 1"),
        ("x=1 y=2 z=3\ny=1 x=2 z=3\nx=4 y=0 z=1\nx=1 y=1 z=1\n", None, "line 2 names y, x, z"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], None, "cannot be unpacked"),
        ("w,x,y,z\n", None, "no rows of numbers"),
        ("", None, "no rows of numbers"),
        (b"PK\3\4\0\0" + bytes(range(256)), None, "not text"),
    ],
)
def test_doubt_and_damage_are_refused_by_name(read, text, columns, message):
    with pytest.raises(ValueError, match=r"recording.csv: .*" + message):
        read(text, columns)


@pytest.mark.parametrize("note", ['"late,\nwindy"', '"a\n\nb\nc"'])
@pytest.mark.parametrize("row", [0, 3, 700])
@pytest.mark.parametrize("form", ["{note},1,2,3", "1,2,3,{note}"])
def test_a_line_break_in_a_quoted_cell_is_named_or_passed_over(read, form, row, note):
    names = form.format(note="note").replace("1,2,3", "x,y,z")
    lines = [form.format(note=note if n == row else "ok") for n in range(800)]
    try:
        assert read("\n".join([names, *lines]), "x,y,z").tolist() == [[0, 1, 2, 3]] * 800
    except ValueError as error:
        assert "line break" in str(error)


def test_numbers_after_a_line_break_are_no_sample(read):
    with pytest.raises(ValueError, match=r"line 3 .* line break"):
        read('x,y,z,note\n1,2,3,ok\n4,5,6,"see\n7,8,9,above"\n1,2,3,ok\n', "x,y,z")


def test_a_line_break_under_the_given_names_is_named(read):
    text = 'x,y,z,note\n1,2,3,"late,\nwindy"\n' + "4,5,6,ok\n" * 9
    with pytest.raises(ValueError, match=r"line 3 .* line break"):
        read(text, [1], names_line=2)


def test_dittos_and_inches_are_no_line_breaks(read):
    assert len(read('x,y,z,note\n1,2,3,5" pipe\n4,5,6,"\n7,8,9,"\n1,2,3,ok\n', "x,y,z")) == 4


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"9,1,,3", ", column 3 is empty"),
        (b"9,1,oops,3", ", column 3 holds 'oops'"),
        (b"9,1,2,3,4", " has 5 cells"),
        (b"Total,1,2,3", ", column 1.*summary"),
        (b"####,####,####,####", ", column 2 holds '####'"),
    ],
)
def test_a_fault_deep_in_a_file_is_named_by_its_line(read, line, message):
    lines = table(np.c_[np.ones(len(NOISE)), NOISE]).splitlines()
    lines[9_000:9_000] = [b"", b"# 9,9,9,9"]
    lines[17_000] = line
    with pytest.raises(ValueError, match="line 17001" + message):
        read(b"\n".join(lines), [2, 3, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("\n-0.5", "\n####\n-0.5"), "line 3 is taken for a comment"),
        (CLEAN.replace("\n", ",\n").replace("-1.0,", "-1.0,7"), "line 3 has more numbers"),
    ],
)
def test_a_doubtful_line_is_warned_of(read, text, message):
    with pytest.warns(RecordingWarning, match=message):
        np.testing.assert_array_equal(read(text, [1, 2, 3, 4]), VALUES)


def test_one_wrapped_channel_is_refused(read):
    smooth = np.convolve(NOISE[:405, 0], np.hanning(6), "valid").reshape(-1, 4)
    with pytest.raises(ValueError, match=r"from line 1.*one channel, wrapped over 4"):
        read(table(smooth))
    with pytest.raises(ValueError, match=r"line 1 counts 14 samples in 5 rows.*one channel"):
        read(table(NOISE[:5], "NPTS= 14, DT= .01 SEC", " ").rsplit(maxsplit=1)[0])
    assert len(read(table(smooth, "a,b,c,d"))) == 100
    assert len(read(table(NOISE[:5], "NPTS= 5, DT= .01 SEC", " "))) == 5
    assert len(read(table(np.sin(np.arange(100) / 9)[:, None] + NOISE[:100] / 99))) == 100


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
        ("0,1\n2.5,7.5\n1.5,5.5\n", "line 1 could name the columns"),
        ("2.5,ok\n1.5,ok\n" * 4 + "0.5,ok,7,7\n", "line 9 has 4 cells"),
        ("u;v\n2,5;1,5\n1 203,5;0,5\n", "'1 203,5'.*thousands"),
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
