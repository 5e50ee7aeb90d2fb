"""Columns from NumPy and MATLAB files, and from WAV, its relatives, FLAC and Ogg."""

import io
import logging
import struct
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import IO, Any

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.table import Column, Table

WIDEST = 16  # the most channels that an array's rows, or a struct's field, are taken to hold
_SAMPLE_SHAPES = {(), *((size,) for size in range(1, WIDEST + 1))}  # a number, or a short vector

_WAV_MARKS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_OTHER_MARKS = {b"fLaC": "FLAC", b"OggS": "Ogg"}
_AUDIO_SUFFIXES = (".wav", ".amb", ".flac", ".ogg", ".oga", ".opus")
_LAST_OGG_PAGE = 0x04  # the flag of a stream's last page
_OGG_HEADER = 27  # bytes
_UNKNOWN_FRAMES = 2**63 - 1


class ArrayTable(Table):
    """A table whose columns are already in memory."""

    def __init__(self) -> None:
        super().__init__()
        self.vectors: list[np.ndarray] = []
        self.row_word = "row"

    def add(self, name: str, array: np.ndarray, spare: bool = False) -> None:
        """Add a vector as a column, or each channel of a matrix."""
        rows = len(array)
        if array.ndim == 2 and rows <= WIDEST and array.shape[1] > max(WIDEST, 4 * rows):
            logging.getLogger("zaqlms").info(
                f"{name or 'The array'} has shape {array.shape}, so its rows are taken as columns."
            )
            self.row_word, array = "sample", array.T
        for number, vector in enumerate(np.atleast_2d(array.T), 1):
            names = [f"{name}:{number}" if array.ndim == 2 else name] if name else []
            self.columns.append(Column(names, name, spare, is_complex=array.dtype.kind == "c"))
            self.vectors.append(vector)

    def read(self, places: list[int], clock: int | None = None) -> list[Array]:
        lengths = [len(self.vectors[place]) for place in places]
        if len(set(lengths)) > 1 or not lengths[0]:
            raise ValueError(
                f"the columns hold {', '.join(map(str, lengths))} numbers, but each needs one for "
                "every row. Check that they are the right ones."
            )
        wanted = places if clock is None else [*places, clock]
        return [
            (self.vectors[place].imag if place == last else self.vectors[place].real).astype(float)
            for last, place in pairwise([-1, *wanted])
        ]

    def where(self, row: int) -> str:
        return f"{self.row_word} {row + 1}"

    def written(self, row: int, place: int) -> str:
        return str(self.vectors[place][row])


def read_binary(file: IO[bytes], suffix: str) -> ArrayTable | None:
    """None for text. The format is told by the first bytes where they can, else by the suffix."""
    start = file.read(256)
    file.seek(0)
    archive = start.startswith(b"PK\3\4") and b".npy" in start
    if start.startswith(b"\x93NUMPY") or archive or suffix in (".npy", ".npz"):
        return _read_numpy(file)
    if start[:10] in (b"MATLAB 5.0", b"MATLAB 7.3") or (suffix == ".mat" and b"\0" in start[:10]):
        return _read_matlab(file)
    if start[:4] in (*_WAV_MARKS, *_OTHER_MARKS) or suffix in _AUDIO_SUFFIXES:
        return _read_audio(file)
    return None


def _read_numpy(file: IO[bytes]) -> ArrayTable:
    try:
        content = np.load(file, allow_pickle=False)
        variables = {"": content} if isinstance(content, np.ndarray) else dict(content)
    except Exception as error:  # a damaged file can fail in many ways
        cause = "it holds pickled objects, which are unsafe to load"
        if "pickle" not in str(error):
            cause = f"it is damaged ({error})"
        raise ValueError(f"{cause}. Save a plain array of floats with numpy.save.") from None
    return _table(variables)


def _read_matlab(file: IO[bytes]) -> ArrayTable:
    from scipy.io.matlab import MatlabOpaque, loadmat  # slow to import
    from scipy.sparse import issparse

    try:
        variables = loadmat(file, simplify_cells=True, spmatrix=False)
    except NotImplementedError:
        raise ValueError("it is a version 7.3 MAT-file. Save it with save(…, '-v7').") from None
    except Exception as error:
        raise ValueError(f"it cannot be read as a MAT-file ({error}). Save it again.") from None
    variables = {name: value for name, value in variables.items() if not name.startswith("__")}

    table = _table(variables)
    for name, value in _leaves(variables):
        if issparse(value) and min(value.shape) <= WIDEST:
            dense = np.atleast_1d(value.toarray().squeeze())
            is_unlike = any(len(vector) != len(dense) for vector in table.vectors)
            table.add(name, dense, spare=is_unlike or len(table.columns) >= 4)
        elif isinstance(value, MatlabOpaque) or _is_cell_array_of_numbers(value):
            table.unread = (
                "it holds a MATLAB table, timetable, cell array or other object, which is not "
                "read. Convert it with table2array or cell2mat, and save the result."
            )
    if [len(vector) for vector in table.vectors] in ([3], [4]) and not table.columns[0].is_complex:
        # A lone row is one quaternion, as in other formats. simplify_cells hid whether it is a row.
        file.seek(0)
        name, row = table.columns[0].group, table.vectors[0][None]
        if row.shape in _shapes(loadmat(file, spmatrix=False).values()):
            table.columns, table.vectors, table.notes = (
                [],
                [],
                [table.unread] if table.unread else [],
            )
            table.add(name, row)
    return table


def _shapes(values: Iterable[Any]) -> Iterator[tuple[int, ...]]:
    """Of the matrices among MATLAB's values, also within structures and cells."""
    for value in values:
        if isinstance(value, np.ndarray) and value.dtype.names:
            yield from _shapes(value[name] for name in value.dtype.names)
        elif isinstance(value, np.ndarray) and value.dtype == object:
            yield from _shapes(value.flat)
        else:
            yield getattr(value, "shape", ())


def _table(variables: Mapping[str, Any]) -> ArrayTable:
    """Struct arrays come last, and are spare beside plain arrays: they often hold settings."""
    table, leaves = ArrayTable(), dict(_leaves(variables))
    for name, array in leaves.items():
        if _is_numeric(array) and array.ndim > 2:
            raise ValueError(
                f"{name or 'the array'} has shape {array.shape}, but needs a row for each sample "
                "and a column for each channel. Reshape it, and save it again."
            )
        if _is_numeric(array):
            table.add(name, array)
    spare = len(table.columns) >= 3
    for name, structs in leaves.items():
        for field_name, array in _fields(name, structs):
            if _is_numeric(array) and array.ndim <= 2:
                table.add(field_name, array, spare)
    return table


def _leaves(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value, also within structures, by its dotted name."""
    for name, value in variables.items():
        within = f"{prefix}{name}." if name else ""
        if isinstance(value, Mapping):
            yield from _leaves(value, within)
        elif type(value) is np.ndarray and value.dtype.names:  # a subclass is a MATLAB object
            yield from _leaves({part: value[part] for part in value.dtype.names}, within)
        else:
            yield prefix + name, value


def _fields(name: str, structs: Any) -> Iterator[tuple[str, Any]]:
    """A struct array's fields. Each element holds either one sample, or a recording of its own."""
    if not (isinstance(structs, list) and all(isinstance(one, Mapping) for one in structs)):
        return
    elements = [dict(_leaves(one)) for one in structs]
    for key in dict.fromkeys(key for element in elements for key in element):
        values = [element.get(key, np.empty(0)) for element in elements]
        if not all(isinstance(value, int | float | np.ndarray) for value in values):
            continue
        shapes = {np.shape(value) for value in values if np.size(value)}
        if len(shapes) == 1 and shapes <= _SAMPLE_SHAPES:
            gap = np.full(shapes.pop(), np.nan)
            yield f"{name}.{key}", np.array([value if np.size(value) else gap for value in values])
        else:
            yield from ((f"{name}({n}).{key}", value) for n, value in enumerate(values, 1))


def _is_numeric(value: Any) -> bool:
    """A lone number, such as a sample rate, is passed over."""
    return isinstance(value, np.ndarray) and value.ndim > 0 and value.dtype.kind in "biufc"


def _is_cell_array_of_numbers(value: Any) -> bool:
    has_cells = isinstance(value, np.ndarray) and value.dtype == object
    return has_cells and any(isinstance(c, int | float) or _is_numeric(c) for c in value.flat)


def _read_audio(file: IO[bytes]) -> ArrayTable:
    """Whole-number samples are scaled so that full scale is 1."""
    import soundfile  # loads a shared library, which no other format needs

    data = bytearray(file.read())
    kind = _OTHER_MARKS.get(bytes(data[:4]), "WAV")
    try:
        if data.startswith(_WAV_MARKS):
            _settle_length(data)
        elif kind == "Ogg":
            _require_one_whole_stream(data)
        with soundfile.SoundFile(io.BytesIO(data)) as sound:
            if sound.frames == _UNKNOWN_FRAMES:
                raise EOFError("it does not state its length")
            samples = sound.read(sound.frames, always_2d=True)
            if kind == "Ogg" and len(samples) < sound.frames:
                raise EOFError(f"only {len(samples):,} of its {sound.frames:,} samples are intact")
    except (soundfile.LibsndfileError, EOFError, struct.error) as error:
        cause = getattr(error, "error_string", str(error)).rstrip(".")
        raise ValueError(f"it cannot be read as {kind} ({cause}). Export it again.") from None
    table = ArrayTable()
    table.columns = [Column([f"channel {n + 1}"]) for n in range(samples.shape[1])]
    table.vectors, table.rate = list(samples.T), sound.samplerate
    return table


def _require_one_whole_stream(data: bytearray) -> None:
    """Walk an Ogg file's pages, since libsndfile would read a part of the file without a word."""
    at, has_ended = 0, False
    while data.startswith(b"OggS", at) and at + _OGG_HEADER <= len(data):
        if has_ended:
            raise EOFError("it holds several recordings, one after another")
        # A page is a header, the sizes of its segments, and then the segments.
        flags, segments = struct.unpack_from("5xB20xB", data, at)
        at += _OGG_HEADER
        sizes = data[at : at + segments]
        at += segments + sum(sizes)
        has_ended = bool(flags & _LAST_OGG_PAGE)
    if at > len(data) or not has_ended:
        raise EOFError("it is cut short or damaged")


def _settle_length(data: bytearray) -> None:
    """Write the true length into a streamed WAV's header, and refuse a file that is cut short.

    libsndfile would read no samples from the one, and what is left of the other without a word.
    """
    form = ">I" if data.startswith(b"RIFX") else "<I"
    chunks, at = {}, 12
    while b"data" not in chunks:
        if at + 8 > len(data):
            raise EOFError("it ends before its samples")
        name, size = struct.unpack_from(f"{form[0]}4sI", data, at)
        chunks[name] = at + 8
        at += 8 + size + size % 2
    field = chunks[b"data"] - 4  # where the samples' length is stated
    present = len(data) - chunks[b"data"]
    if data.startswith((b"RF64", b"BW64")):
        data[:4] = b"RF64"  # BW64 has the same layout
        if b"ds64" in chunks and size == 0xFFFFFFFF:
            form, field = "<Q", chunks[b"ds64"] + 8
    (stated,) = struct.unpack_from(form, data, field)
    # A program that writes to a pipe states no length, or about the largest that fits.
    largest = any(abs(stated - 2**bits) <= 2**16 for bits in (31, 32, 63, 64))
    if stated == 0 or (stated > present and largest):
        struct.pack_into(form, data, field, present)
    elif stated > present:
        raise EOFError(f"it is cut short, with {present:,} of {stated:,} bytes of samples")
