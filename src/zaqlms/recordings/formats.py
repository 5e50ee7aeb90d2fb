"""Open a file once, unpack it, and tell its format by its first bytes where they can."""

import gzip
import shutil
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from zaqlms.recordings import audio, binary
from zaqlms.recordings.lines import Lines
from zaqlms.recordings.table import RecordingWarning, Table
from zaqlms.recordings.text import TextTable
from zaqlms.storage import PathLike


@contextmanager
def open_table(path: PathLike, as_text: Callable[[Lines], Table] = TextTable) -> Iterator[Table]:
    """The table's notes become warnings at the end. They and any ValueError name the file."""
    with ExitStack() as stack:

        def copy(stream: IO[bytes] | gzip.GzipFile) -> IO[bytes]:
            kept = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, kept)
            return kept

        try:
            file: IO[bytes] = stack.enter_context(Path(path).open("rb"))
            if not file.seekable():  # a pipe
                file = copy(file)
            if _start(file).startswith(b"\x1f\x8b"):
                file = copy(gzip.GzipFile(fileobj=file, mode="rb"))
            unpacked_name = Path(path).name.lower().removesuffix(".gz")
            table = _table(file, Path(unpacked_name).suffix, as_text)
            yield table
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path}: it cannot be unpacked ({error}). Copy it again.") from None
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    for note in table.notes:
        # The levels are this function, contextlib, read_recording, read_signal and its caller.
        warnings.warn(f"{path}: {note}", RecordingWarning, stacklevel=5)


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(256)
    file.seek(0)
    return start


def _table(file: IO[bytes], suffix: str, as_text: Callable[[Lines], Table]) -> Table:
    start = _start(file)
    archive = start.startswith(b"PK\3\4") and b".npy" in start
    if start.startswith(b"\x93NUMPY") or archive or suffix in (".npy", ".npz"):
        return binary.read_numpy(file)
    if start[:10] in (b"MATLAB 5.0", b"MATLAB 7.3") or (suffix == ".mat" and b"\0" in start[:10]):
        return binary.read_matlab(file)
    if start[:4] in audio.MARKS or suffix in audio.SUFFIXES:
        return audio.read_audio(file)
    return as_text(Lines(file))
