import gzip
import io
import os
import struct
import threading
import wave

import numpy as np
import pytest
import soundfile
from scipy.io import savemat, wavfile
from scipy.sparse import csc_array

from zaqlms import RecordingWarning, read_signal
from zaqlms.recordings.taps import read_taps

pytestmark = pytest.mark.filterwarnings("error::zaqlms.RecordingWarning")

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
    "gzip": gzip.compress(CLEAN.encode()),
    "closing semicolons": CLEAN.replace("\n", ";\n"),
    "a setting as wide as a row": "Gain,1,1,1\n" + CLEAN,
    "a line break in a name": CLEAN.replace("x", '"x\n(m)"'),
}


@pytest.mark.parametrize("columns", [None, ["w", "x", "y", "z"], [1, 2, 3, 4]])
@pytest.mark.parametrize("form", FORMS)
def test_text_reads_as_it_is_saved(read, form, columns):
    np.testing.assert_array_equal(read(FORMS[form], columns), VALUES)


def test_columns_come_in_the_order_wanted(read):
    np.testing.assert_array_equal(read(ROWS), VALUES)
    np.testing.assert_array_equal(read(ROWS, scalar_last=True), VALUES[:, [3, 0, 1, 2]])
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
        (CLEAN, [], "one to four columns, not 0"),
        (CLEAN, [1, 2, 3, 4, 1], "one to four columns, not 5"),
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
        ("1,2,3,4\n" + ROWS, None, "line 1 could number the columns"),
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


def saved(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def test_numpy_files(read):
    np.testing.assert_array_equal(read(saved(np.save, VALUES.astype("f4")), name="a.npy"), VALUES)
    with pytest.raises(ValueError, match="row 2, column 2 holds nan"):
        read(saved(np.save, np.where(VALUES == 3, np.nan, VALUES)), name="a.npy")
    with pytest.raises(ValueError, match=r"shape \(2, 4, 100\).*Reshape"):
        read(saved(np.save, np.zeros((2, 4, 100))), name="a.npy")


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


@pytest.mark.parametrize("write", [lambda file, named: np.savez(file, **named), savemat])
def test_a_complex_column_is_two_channels(read, write):
    tx, rx = VALUES.view(complex).T
    content = saved(write, {"tx": tx, "rx": rx, "level": VALUES[:, 2]})
    np.testing.assert_array_equal(read(content, "tx"), VALUES * [1, 1, 0, 0])
    np.testing.assert_array_equal(read(content, "tx,rx"), VALUES)
    np.testing.assert_array_equal(read(content, [1, 3]), VALUES * [1, 1, 1, 0])
    np.testing.assert_array_equal(read(content, [3]), VALUES[:, [2]] * [1, 0, 0, 0])
    with pytest.raises(ValueError, match="one or two complex columns, not 3"):
        read(content)
    with pytest.raises(ValueError, match="row 2, column 1"):
        read(saved(write, {"tx": [1j, complex(1, np.nan), 2]}))


ROW = np.array([[1.0, 0, 3, 4]])
AS_REAL_TAPS = ROW.T * [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("variables", "taps"),
    [
        ({"h": ROW, "rate": 50}, ROW),
        ({"h": ROW[:, 1:]}, ROW * [0, 1, 1, 1]),
        ({"room": {"h": ROW, "name": "hall"}}, ROW),
        ({"h": ROW.T}, AS_REAL_TAPS),
        ({"room": {"h": ROW.T}}, AS_REAL_TAPS),
        ({"h": np.tile(ROW, 2)}, np.tile(AS_REAL_TAPS, (2, 1))),
        (dict(zip("wxyz", VALUES.T, strict=True)), VALUES),
        ({"h": csc_array(VALUES)}, VALUES),
        ({"h": csc_array(ROW)}, ROW),
        ({"h": csc_array(ROW.T)}, AS_REAL_TAPS),
        ({"h": VALUES, "mask": csc_array(VALUES), "graph": csc_array((10**5, 10**5))}, VALUES),
        ({"h": ROW * 1j}, ROW.T * [0, 1, 0, 0]),
        ({"h": csc_array(ROW.T * (1 + 2j))}, ROW.T * [1, 2, 0, 0]),
    ],
)
def test_matlab_taps(variables, taps, tmp_path):
    savemat(tmp_path / "taps.mat", variables)
    np.testing.assert_array_equal(read_taps(tmp_path / "taps.mat"), taps)


def test_complex_taps_are_one_vector(tmp_path):
    np.save(tmp_path / "row.npy", ROW * 1j)
    np.testing.assert_array_equal(read_taps(tmp_path / "row.npy"), ROW.T * [0, 1, 0, 0])
    np.save(tmp_path / "matrix.npy", VALUES * 1j)
    with pytest.raises(ValueError, match="one row or one column"):
        read_taps(tmp_path / "matrix.npy")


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


def test_dittos_and_inches_are_no_line_breaks(read):
    assert len(read('x,y,z,note\n1,2,3,5" pipe\n4,5,6,"\n7,8,9,"\n1,2,3,ok\n', "x,y,z")) == 4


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


def wav(form="WAV"):
    return saved(soundfile.write, VALUES / 8, 8000, "PCM_16", format=form)


def streamed(size):
    whole, stated = wav(), struct.pack("<I", size)
    return whole[:4] + stated + whole[8:40] + stated + whole[44:]


B_FORMAT = bytes.fromhex("2107d3118644c8c1ca000000")
PCM = bytes.fromhex("00001000800000aa00389b71")
AUDIO = {
    "b-format": wav("WAVEX").replace(PCM, B_FORMAT),
    "rf64": wav("RF64"),
    "bw64": b"BW64" + wav("RF64")[4:],
    "flac": wav("FLAC"),
    **{f"streamed {size:x}": streamed(size) for size in (0, 0x7FFFF000, 0xFFFFFFFF)},
}


@pytest.mark.parametrize("form", AUDIO)
def test_other_audio_reads_whole_or_not_at_all(read, form):
    assert B_FORMAT in AUDIO["b-format"]
    np.testing.assert_array_equal(read(AUDIO[form], name="sound"), VALUES / 8)
    if "streamed" not in form:
        with pytest.raises(ValueError, match="cannot be read as"):
            read(AUDIO[form][:-8], name="sound")


def ogg(samples, subtype="VORBIS"):
    return saved(soundfile.write, samples, 8000, subtype, format="OGG")


@pytest.mark.parametrize("subtype", ["VORBIS", "OPUS"])
def test_ogg_reads_whole_or_not_at_all(read, subtype):
    whole = ogg(NOISE / 9, subtype)
    expected, _ = soundfile.read(io.BytesIO(whole))
    assert expected.shape == NOISE.shape
    np.testing.assert_array_equal(read(whole, name="sound")[:, 1:], expected)
    middle, last_page = len(whole) * 2 // 3, whole.rindex(b"OggS")
    damaged = whole[:middle] + bytes(20) + whole[middle + 20 :]
    for content in (whole[:-8], whole[:last_page], damaged, whole + ogg(NOISE / 9, subtype)):
        with pytest.raises(ValueError, match="cannot be read as Ogg"):
            read(content, name="sound")


@pytest.mark.parametrize("channels", [1, 2])
def test_mono_and_stereo_are_the_scalar_part_and_i(read, channels):
    samples = (NOISE[:50, :channels] / 9).astype("f4")
    expected = np.pad(samples, ((0, 0), (0, 4 - channels)))
    np.testing.assert_array_equal(read(saved(wavfile.write, 8000, samples)), expected)
    np.testing.assert_array_equal(read(saved(np.save, samples.squeeze())), expected)


@pytest.mark.parametrize("write", [np.save, lambda file, array: savemat(file, {"q": array})])
def test_a_few_long_rows_are_channels(read, write):
    np.testing.assert_array_equal(read(saved(write, NOISE[:17].T))[:, 1:], NOISE[:17])
    nine = np.hstack([NOISE[:99], -NOISE[:99], 2 * NOISE[:99]])
    np.testing.assert_array_equal(read(saved(write, nine.T), [4, 5, 6])[:, 1:], -NOISE[:99])
    wide = NOISE[:60].reshape(9, 20)
    np.testing.assert_array_equal(read(saved(write, wide), [1, 2, 3])[:, 1:], wide[:, :3])
    nine[70, 1] = np.nan
    with pytest.raises(ValueError, match="sample 71, column 2 holds nan"):
        read(saved(write, nine.T), [1, 2, 3])


def matlab_object(name, kind):
    """An opaque variable as MATLAB writes it: its flags, three strings, and a matrix."""

    def element(data_type, data):
        return struct.pack("<II", data_type, len(data)) + data + bytes(-len(data) % 8)

    flags = element(6, struct.pack("<II", 17, 0))
    strings = b"".join(element(1, text) for text in (name, b"MCOS", kind))
    reference = saved(savemat, {"r": np.uint32([0xDD000000, 2, 1, 1, 1, 1])})[128:]
    return element(14, flags + strings + reference)


def test_matlab_tables_and_cell_arrays_are_named_as_the_cause(read):
    opaque = matlab_object(b"log", b"timetable")
    with pytest.raises(ValueError, match=r"MATLAB table, timetable.*table2array"):
        read(saved(savemat, {"rate": 50}) + opaque)
    with pytest.raises(ValueError, match=r"log is a cell array.*cell2mat.*table2array"):
        read(saved(savemat, {"log": VALUES.astype(object)}))
    with pytest.raises(ValueError, match=r"no column is named 'log'.*table2array"):
        read(saved(savemat, {"q": VALUES}) + opaque, "log")
    with pytest.warns(RecordingWarning, match="table2array"):
        read(saved(savemat, {"gains": [2.0, 1.0, 3.0]}) + opaque)
    np.testing.assert_array_equal(read(saved(savemat, {"q": VALUES}) + opaque), VALUES)


def test_matlab_struct_arrays(read):
    samples = np.array([(row[0], row[1:]) for row in VALUES], [("s", "O"), ("v", "O")])
    np.testing.assert_array_equal(read(saved(savemat, {"log": samples}), name="a.mat"), VALUES)
    beside = saved(savemat, {"log": samples, "q": -VALUES})
    np.testing.assert_array_equal(read(beside, name="a.mat"), -VALUES)
    np.testing.assert_array_equal(read(beside, "log.s,log.v", name="a.mat"), VALUES)
    trials = np.array([(-VALUES,), (VALUES,)], [("q", "O")])
    np.testing.assert_array_equal(read(saved(savemat, {"t": trials}), "t(2).q", name="a"), VALUES)


def table(values, names="", separator=","):
    return saved(np.savetxt, values, "%.10g", separator, header=names, comments="")


NOISE = np.random.default_rng(0).normal(size=(20_000, 3)).round(4)  # as text, several blocks


@pytest.mark.parametrize("content", [table(NOISE), saved(np.save, NOISE)], ids=["text", "npy"])
def test_a_pipe_loses_nothing(content, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    np.testing.assert_array_equal(read_signal(pipe)[:, 1:], NOISE)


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


def test_the_largest_jump_in_time_is_named_beside_the_first(read):
    steps = np.full(400, 0.01)
    steps[[20, 100, 300]] = 0.03, -2, 12
    text = table(np.c_[steps.cumsum(), NOISE[:400]], "time,u,v,w")
    message = r"at line 22, .* by 0.03, .* 3 times in all, .* largest jump is 12, at line 302\."
    with pytest.warns(RecordingWarning, match=message) as warned:
        read(text, "u,v,w")
    assert warned[0].filename == __file__


def test_a_bad_date_among_many_is_no_jump_and_no_fault(read):
    stamps = (np.datetime64("2020-01-01T00:00:00") + np.arange(3000)).astype(str)
    stamps[2000] = "2020-13-45"
    assert len(read("".join(f"{stamp},1,2,3\n" for stamp in stamps), [2, 3, 4])) == 3000
