import io
import struct
import wave

import numpy as np
import pytest
import soundfile
from recording_samples import NOISE, VALUES, saved
from scipy.io import savemat, wavfile

from zaqlms import RecordingWarning

pytestmark = pytest.mark.filterwarnings("error::zaqlms.RecordingWarning")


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
    with pytest.raises(ValueError, match=r"cell array.*table2array or cell2mat"):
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
