"""Keep machine code on disk, in the user's cache folder.

What is found there is run. So a file is loaded only if it is whole, and no one else can have
written it. With nowhere to write, each process compiles for itself.
"""

import contextlib
import hashlib
import os
import stat
import tempfile
from pathlib import Path

_CHECKSUM_BYTES = 32


def folder() -> Path | None:
    """None if the user has chosen none, and has no home."""
    with contextlib.suppress(RuntimeError, OSError):
        if chosen := os.environ.get("ZAQLMS_CACHE_DIR"):
            return Path(chosen).expanduser()
        if parent := os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME"):
            return Path(parent, "zaqlms").expanduser()
        if Path.home().is_dir():
            return Path.home() / ".cache" / "zaqlms"
    return None


def read(name: str) -> bytes | None:
    if place := folder():
        with contextlib.suppress(OSError), (place / name).open("rb") as file:
            if _is_private(os.fstat(file.fileno())):
                checksum, code = file.read(_CHECKSUM_BYTES), file.read()
                return code if checksum == _checksum(name, code) else None
    return None


def save(name: str, code: bytes) -> None:
    """Whole or not at all, since jobs may race."""
    place = folder()
    if place is None:
        return
    with contextlib.suppress(OSError):
        place.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=place) as private:
            draft = Path(private, name)
            draft.touch(mode=0o600)
            draft.write_bytes(_checksum(name, code) + code)
            draft.replace(place / name)


def _is_private(status: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):  # Windows, where a file's status names no owner
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()
