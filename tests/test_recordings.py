import io
import wave

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from zaqlms import read_signal

VALUES = np.array([[1.5, -2.25, 0.125, 4.0], [-0.5, 3.0, 2.5, -1.0], [2.0, 0.75, -3.5, 0.25]])
ROWS = "1.5,-2.25,0.125,4.0\n-0.5,3.0,2.5,-1.0\n2.0,0.75,-3.5,0.25\n"
CLEAN = "w,x,y,z\n" + ROWS


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, name="recording.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_signal(tmp_path / name, *arguments, **options)

    return read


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
}


@pytest.mark.parametrize("columns", [None, ["w", "x", "y", "z"], [1, 2, 3, 4]])
@pytest.mark.parametrize("form", FORMS)
def test_text_reads_as_it_is_saved(read, form, columns):
    np.testing.assert_array_equal(read(FORMS[form], columns), VALUES)


def test_columns_come_in_the_order_wanted(read):
    np.testing.assert_array_equal(read(ROWS), VALUES)
    np.testing.assert_array_equal(read(CLEAN, scalar_last=True), VALUES[:, [3, 0, 1, 2]])
    np.testing.assert_array_equal(
        read(CLEAN, ["Z", 1, "2"]), VALUES[:, [0, 3, 0, 1]] * [0, 1, 1, 1]
    )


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
        ("12:00:01,5,2,3\n12:00:02,1,7,0\n", None, "column 1.*choose other columns"),
        ("x,y\n1,2\n", None, "it has 2"),
        (CLEAN, ["x", "y"], "not 2"),
        (CLEAN, ["x", "y", "q"], "no column is named 'q'"),
        (CLEAN, [0, 1, 2], "count from 1"),
        (CLEAN, ["x", "y", 2], "column 2 is chosen twice"),
        ("x,x,y,z\n" + ROWS, ["x", "y", "z"], "names columns 1 and 2"),
        (CLEAN.replace("3.0", ""), None, "line 3, column 2 is empty"),
        (CLEAN.replace("3.0", "NaN"), None, "line 3, column 2 holds 'NaN'"),
        (CLEAN.replace("0.25\n", "\n"), None, "line 4, column 4 is empty"),
        (CLEAN.replace(",0.25\n", "\n"), None, "line 4 has 3 cells.*column 4"),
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
        ("0,1,2,3\n" + ROWS, None, "line 1 could number the columns"),
        ("w,x,y,z\n", None, "no rows of numbers"),
        ("", None, "no rows of numbers"),
        (b"PK\3\4\0\0" + bytes(range(256)), None, "not text"),
    ],
)
def test_doubt_and_damage_are_refused_by_name(read, text, columns, message):
    with pytest.raises(ValueError, match="recording.csv: .*" + message):
        read(text, columns)


def saved(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def test_numpy_files(read):
    np.testing.assert_array_equal(read(saved(np.save, VALUES.astype("f4")), name="a.npy"), VALUES)
    with pytest.raises(ValueError, match="row 2, column 2 holds nan"):
        read(saved(np.save, np.where(VALUES == 3, np.nan, VALUES)), name="a.npy")
    with pytest.raises(ValueError, match="Transpose"):
        read(saved(np.save, np.zeros((4, 100))), name="a.npy")


def test_nothing_is_unpickled(read, tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    with pytest.raises(ValueError, match="pickled"):
        read(saved(np.save, np.array([Marker()])), name="a.npy")
    assert not (tmp_path / "unpickled").exists()


def test_matlab_files(read):
    one = saved(savemat, {"q": VALUES, "rate": 50, "site": "mast"})
    np.testing.assert_array_equal(read(one, name="a.mat"), VALUES)
    several = saved(savemat, {"q": VALUES, "log": dict(zip("abcd", VALUES.T, strict=True))})
    np.testing.assert_array_equal(read(several, ["q"], name="a.mat"), VALUES)
    np.testing.assert_array_equal(read(several, "log.a,log.b,q:3,q:4", name="a.mat"), VALUES)
    with pytest.raises(ValueError, match="8 columns"):
        read(several, name="a.mat")


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_files_are_scaled_to_full_scale(read, width):
    whole = [round(v / 8 * 2 ** (8 * width - 1)) + 128 * (width == 1) for v in VALUES.flat]
    with wave.open(buffer := io.BytesIO(), "wb") as file:
        file.setparams((4, width, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(n.to_bytes(width, "little", signed=width > 1) for n in whole))
    np.testing.assert_array_equal(read(buffer.getvalue(), name="a.WAV"), VALUES / 8)


def test_a_wav_file_cut_short_is_refused(read):
    whole = saved(wavfile.write, 8000, VALUES.astype("f4"))
    np.testing.assert_array_equal(read(whole, name="a.wav"), VALUES)
    with pytest.raises(ValueError, match="cannot be read as WAV"):
        read(whole[:-16], name="a.wav")
