"""Columns from NumPy, MATLAB and WAV files."""

import functools
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, wavfile

from zaqlms.quaternion import Array
from zaqlms.recordings.columns import Column


def read_numpy(path: Path) -> list[Column]:
    try:
        content = np.load(path, allow_pickle=False)
        variables = {"": content} if isinstance(content, np.ndarray) else dict(content)
    except Exception as error:  # a damaged file can fail in many ways
        cause = "it holds pickled objects, which are unsafe to load"
        if "pickle" not in str(error):
            cause = f"it is damaged ({error})"
        raise ValueError(f"{cause}. Save a plain array of floats with numpy.save.") from None
    return _columns(variables)


def read_matlab(path: Path) -> list[Column]:
    try:
        variables = loadmat(path, simplify_cells=True)
    except NotImplementedError:
        raise ValueError("it is a version 7.3 MAT-file. Save it with save(…, '-v7').") from None
    except Exception as error:
        raise ValueError(f"it cannot be read as a MAT-file ({error}). Save it again.") from None
    return _columns({name: value for name, value in variables.items() if name[:2] != "__"})


def read_wav(path: Path) -> list[Column]:
    """Whole-number samples are scaled so that full scale is 1."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", wavfile.WavFileWarning)  # a file cut short only warns
        warnings.filterwarnings("ignore", "Chunk .* not understood")
        try:
            samples = wavfile.read(path)[1]
        except Exception as error:
            raise ValueError(f"it cannot be read as WAV ({error}). Save it as PCM.") from None
    if samples.dtype.kind in "iu":
        samples = samples / 2.0 ** (8 * samples.itemsize - 1) - (samples.dtype.kind == "u")
    return [
        Column([f"channel {number}"], functools.partial(_finite, channel, number))
        for number, channel in enumerate(np.atleast_2d(samples.T), 1)
    ]


def _columns(variables: Mapping[str, Any]) -> list[Column]:
    columns: list[Column] = []
    for name, array in _arrays(variables):
        vectors = np.atleast_2d(array.T)
        if array.ndim > 2 or (array.ndim == 2 and len(array) in (3, 4) and len(vectors) > 16):
            raise ValueError(
                f"{name or 'the array'} has shape {array.shape}, but needs a row for each sample "
                "and a column for each channel. Transpose or reshape it, and save it again."
            )
        for place, vector in enumerate(vectors, 1):
            names = [name if array.ndim == 1 else f"{name}:{place}"] if name else []
            read = functools.partial(_finite, vector, len(columns) + 1)
            columns.append(Column(names, read, group=name))
    return columns


def _arrays(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Every array, also within structures. A lone number, such as a sample rate, is passed over."""
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, Mapping):
            yield from _arrays(value, f"{prefix}{name}." if name else "")
        elif isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "biufc":
            yield prefix + name, value


def _finite(values: np.ndarray, column: int) -> Array:
    if values.dtype.kind == "c":
        raise ValueError(f"column {column} is complex. Save its two parts as real columns.")
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise ValueError(
            f"row {bad[0] + 1}, column {column} holds {values[bad[0]]}. Fill it, or cut the file."
        )
    return values.astype(np.float64)
