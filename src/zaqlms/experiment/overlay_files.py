"""Read the files that `overlay` names."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


def with_points(overlay: Any, find: Callable[[str], str] = str) -> Any:
    """The key, with each file replaced by its points. `find` gives a file's path.

    The settings then hold the points, so an edited file is a changed setting, and is archived.
    """
    if isinstance(overlay, str | os.PathLike):
        curves = _read(find(os.fspath(overlay)))
        if "" in curves:
            raise ValueError(f"overlay: name the curve in {overlay}, as in {{qlms: {overlay}}}.")
        return curves
    if not isinstance(overlay, Mapping):
        return overlay
    return {
        name: _named(str(name), find(os.fspath(given)))
        if isinstance(given, str | os.PathLike)
        else given
        for name, given in overlay.items()
        if given is not None
    }


def _named(name: str, file: str) -> list[list[float]]:
    from zaqlms.recordings.curves import is_named

    curves = _read(file)
    found = [points for key, points in curves.items() if len(curves) == 1 or is_named(key, name)]
    if len(found) != 1:
        raise ValueError(
            f"overlay.{name}: {file} holds the curves {', '.join(map(repr, curves))}. Use one of "
            f"those names, or draw them all with overlay: {file}."
        )
    return found[0]


def _read(file: str) -> dict[str, list[list[float]]]:
    from zaqlms.recordings.curves import read_curves  # slow to import, and seldom needed

    try:
        return {name: np.array(points).tolist() for name, points in read_curves(file).items()}
    except FileNotFoundError:
        mistake = f"there is no file {file}. Give its path from the working folder."
    except OSError as error:
        mistake = f"{file} cannot be read: {error.strerror}."
    except ValueError as error:
        mistake = str(error)
    raise ValueError(f"overlay: {mistake}")
