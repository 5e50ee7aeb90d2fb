"""Read three or four channels from a file, as quaternions."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.columns import Choice, Column, choose
from zaqlms.recordings.text import read_text
from zaqlms.storage import PathLike


def read_signal(
    path: PathLike, columns: Sequence[Choice] | str | None = None, scalar_last: bool = False
) -> Array:
    """Read delimited text, .npy, .npz, .mat or WAV into a float64 array of shape (samples, 4).

    `columns` are names, or numbers counted from 1, in the order wanted. They can be left out if
    the file has just three or four, none of them a time. Three make a pure quaternion. Of four,
    the first is the scalar part, or the last if `scalar_last`.
    """
    try:
        channels = choose(_columns_in(Path(path)), columns)
        if len({len(channel) for channel in channels}) > 1:
            lengths = ", ".join(str(len(channel)) for channel in channels)
            raise ValueError(f"the columns have unequal lengths ({lengths}). Choose others.")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if len(channels) == 3:
        channels.insert(0, np.zeros_like(channels[0]))
    elif scalar_last:
        channels.insert(0, channels.pop())
    return np.stack(channels, axis=1)


def _columns_in(path: Path) -> list[Column]:
    """The first bytes tell the format, where they can."""
    from zaqlms.recordings import binary  # SciPy is slow to import

    with path.open("rb") as file:
        start = file.read(10)
    suffix = path.suffix.lower()
    if start.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
        return binary.read_numpy(path)
    if start in (b"MATLAB 5.0", b"MATLAB 7.3") or (suffix == ".mat" and b"\0" in start):
        return binary.read_matlab(path)
    if start[:4] in (b"RIFF", b"RIFX", b"RF64") or suffix == ".wav":
        return binary.read_wav(path)
    return read_text(path)
