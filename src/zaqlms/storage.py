"""Write files whole or not at all, and keep arrays under a format version."""

import csv
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

FORMAT_VERSION = 1
PARTIAL = ".zaqlms-part"
# Text that a spreadsheet would take for a formula gets an apostrophe, which `read_csv` removes.
_FORMULA = re.compile(r"'*\s*[=+@-]")

PathLike = str | os.PathLike[str]
Row = dict[str, Any]


@contextmanager
def atomic(path: PathLike, mode: str = "wb") -> Iterator[IO[Any]]:
    """Open a file that takes its name only once it has been written in full."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}{PARTIAL}")
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        with partial.open(mode, **text) as file:
            yield file
        partial.replace(path)
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path, "w") as file:
        file.write(text)


def read_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_bytes())


def write_csv(path: PathLike, rows: Iterable[Mapping[str, Any]]) -> None:
    """Numbers keep at least six decimals or six digits, and None is written as an empty cell."""
    rounded = [{_cell(key): _cell(value) for key, value in row.items()} for row in rows]
    columns = {key: None for row in rounded for key in row}
    with atomic(path, "w") as file:
        writer = csv.DictWriter(file, list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rounded)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 0.1 else round(float(value), 6)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def read_csv(path: PathLike) -> list[Row]:
    """A table that `write_csv` wrote."""
    with Path(path).open(encoding="utf-8", newline="") as file:
        return [{_text(key): _value(v) for key, v in row.items()} for row in csv.DictReader(file)]


def _value(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"": None, "True": True, "False": False}.get(text, _text(text))


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def save_arrays(path: PathLike, **arrays: Any) -> None:
    import numpy as np  # here, since the jobs that make pages need none

    with atomic(path) as file:
        np.savez(file, format_version=FORMAT_VERSION, **arrays)


def load_arrays(path: PathLike) -> dict[str, Any]:
    import numpy as np

    with np.load(path) as file:
        arrays = dict(file)
    if (version := int(arrays.pop("format_version"))) > FORMAT_VERSION:
        raise ValueError(f"{path} has format {version}, which needs a later zaqlms: upgrade it")
    return arrays


def checksum(path: PathLike) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
