"""Which files a user's code opens, as the jobs see it happen, for the next run to check.

Python announces each `open` and each listing of a folder to an audit hook (PEP 578). It does not
announce a search for a file that is not there, so `Watch` wraps the usual ways to make one.
"""

import functools
import hashlib
import importlib.util
import json
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any

from zaqlms.project import PACKAGE
from zaqlms.storage import PARTIAL, checksum

RECORDS = Path(".snakemake/opened")
ADVICE = "After a change to such an input, run with --forceall."

_MISS = "zaqlms.miss"  # our own event: a file was sought, and is not there
_SEARCHES = {
    os.path: ("exists", "lexists", "isfile", "isdir"),
    Path: ("exists", "is_file", "is_dir"),
}
_READS = {"open", "sqlite3.connect", _MISS}
_LISTINGS = {"os.listdir", "os.scandir"}
_UNSEEN = dict.fromkeys(["subprocess.Popen", "os.system"], "starts another program")
_UNSEEN["socket.connect"] = "uses the network"
# The modules that start a pool's workers afresh, with no hook, and without announcing it.
_SPAWNERS = re.compile(r"\.popen_(spawn|forkserver|loky)")
_NOTHING = ("", "")  # the last change and the fingerprint of what is not there
_WRITING = os.O_WRONLY | os.O_CREAT
_EVENTS = {*_READS, *_LISTINGS, *_UNSEEN, "os.rename", "os.mkdir"}
_LIBRARIES = (f"{Path(os.__file__).resolve().parent}/", f"{PACKAGE}/")
_SYSTEM = ("/dev/", "/etc/", "/proc/", "/sys/")
_FOR_OURSELVES = ("<frozen importlib", f"{PACKAGE}/compiler/", f"{PACKAGE}/filters/")
# What a run writes. Under data/, a user's files may lie beside these, and a module has a prefix.
_OUTPUTS = re.compile(
    rf"""(\.snakemake|\.git|figures|reports)(/.*)? | logs/.*\.log | .*{re.escape(PARTIAL)}
    | (?!\.\./)(.*/)?data/( _(kernels|studies)/.* | [^/]+/(
        (signals|trials)/\d+-\d+\.(bin|npz) | (system|ensemble)\.npz | forecasts\.json
        | (learning_curves|comparison|steady_state|fair|vary|recorded)\.(csv|tex) ))""",
    re.VERBOSE,
)


def fingerprint(path: Path) -> str:
    """A file's checksum, or that of the names in a folder. Empty if there is nothing to read."""
    with suppress(OSError):
        if path.is_dir():
            names = sorted(each.name for each in path.iterdir() if _is_the_users(each))
            return hashlib.sha256(repr(names).encode()).hexdigest() if names else ""
        if path.is_file():
            return checksum(path)
    return ""


def _is_the_users(path: Path) -> bool:
    """Whether a folder's entry is, or holds, a file that is neither hidden nor a run's output."""
    if path.name.startswith((".", "__pycache__")) or _OUTPUTS.fullmatch(str(path)):
        return False
    with suppress(OSError):  # a run deletes its temporary folders
        return not os.path.isdir(path) or any(map(_is_the_users, path.iterdir()))  # noqa: PTH112
    return False


def last_change(path: Path) -> object:
    """What differs after any edit of a file, even one that has been undone."""
    if not os.path.isfile(path):  # noqa: PTH113
        return fingerprint(path)
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_ctime_ns


class Record:
    """What the jobs that ran one version of a user's code have seen it do.

    Each fact is a file, named after its content, so that jobs can add to a record side by side.
    """

    def __init__(self, token: str) -> None:
        self.token, self._folder = token, RECORDS / token

    def add(self, kind: str, *fact: str) -> bool:
        """Returns whether it is new."""
        text = json.dumps(fact)
        file = self._folder / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.{kind}"
        if file.exists():
            return False
        self._folder.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
        partial.write_text(text)  # not by `atomic`, whose check would come back here
        partial.replace(file)
        return True

    def read(self) -> list[tuple[Path, str]]:
        """The code's inputs with their fingerprints. What it writes is not one."""
        written = self.written()
        return [(Path(n), seen) for n, seen in self._facts("read") if Path(n) not in written]

    def written(self) -> set[Path]:
        return {Path(name) for (name,) in self._facts("written")}

    def warnings(self) -> list[str]:
        both = self.written() & {Path(name) for name, seen in self._facts("read") if seen}
        return [text for (text,) in self._facts("warning")] + [
            f"Your code both writes and reads {path}, so it is not tracked. {ADVICE}"
            for path in sorted(both)
        ]

    def changed(self) -> list[Path]:
        return [path for path, seen in self.read() if fingerprint(path) != seen]

    def exists(self) -> bool:
        return self._folder.exists()

    def _facts(self, kind: str) -> Iterator[list[str]]:
        return (json.loads(file.read_bytes()) for file in sorted(self._folder.glob(f"*.{kind}")))


class Watch:
    """From now on, note what the user's code opens. The code in `workflow` is not theirs."""

    def __init__(self, records: list[Record], workflow: Path) -> None:
        self._found: dict[Path, tuple[object, str]] = {}  # each one's last change and fingerprint
        self._is_blind = False
        self._records, self._folder = records, Path.cwd()
        self._not_the_users = (f"{workflow.resolve()}/", "<")
        self._busy = threading.local()
        self._process, self._thread = os.getpid(), threading.get_ident()
        sys.addaudithook(self._hear)
        for owner, names in _SEARCHES.items():
            for name in names:
                setattr(owner, name, _announcing(getattr(owner, name)))

    def save(self) -> list[Path]:
        """Record what was read, but for files that changed after a job read them: return those."""
        if any(map(_SPAWNERS.search, list(sys.modules))):
            self._warn(f"Your code spawns processes, so not all that it reads is tracked. {ADVICE}")
        # A file that is gone again was the code's own scratch.
        kept = {p: found for p, found in self._found.copy().items() if p.exists() or not found[1]}
        seen = {path: checksum for path, (_, checksum) in kept.items()}
        earlier = [fact for record in self._records for fact in record.read()]
        differing = [path for path, theirs in earlier if seen.get(path, theirs) != theirs]
        differing += [path for path, (then, _) in kept.items() if last_change(path) != then]
        for path in seen.keys() - differing:
            self._add("read", str(path), seen[path])
        return differing

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or getattr(self._busy, "now", False):
            return
        self._busy.now = True  # noting a file opens it too
        try:
            self._note(event, arguments, sys._getframe().f_back)
        finally:
            self._busy.now = False

    def _note(self, event: str, arguments: tuple[Any, ...], frame: FrameType | None) -> None:
        path = None if event in _UNSEEN else self._path(arguments[event == "os.rename"])
        is_module = event == "open" and path is not None and path.suffix == ".py"
        caller = self._caller(frame, through_imports=is_module)
        if caller is None:
            return
        if event in _UNSEEN:
            self._is_blind = True  # what it opens next, or missed, may be that program's output
            self._found = {p: found for p, found in self._found.copy().items() if found != _NOTHING}
            self._warn(f"{caller} {_UNSEEN[event]}, so not all that it reads is tracked. {ADVICE}")
        elif path is None:
            return
        elif event == "os.rename" or (event == "open" and arguments[2] & _WRITING):
            self._add("written", str(path))
        elif event == "os.mkdir":
            if self._found.get(path) == _NOTHING:  # it was sought only in order to make it
                self._found.pop(path, None)
        elif event in _LISTINGS and path == Path():  # which the run itself adds to
            self._warn(f"{caller} lists the working folder, so a new file goes unseen. {ADVICE}")
        elif path not in self._found and not self._is_blind:
            self._found[path] = last_change(path), fingerprint(path)
            if os.getpid() != self._process:  # a fork ends without saving
                self._add("read", str(path), self._found[path][1])

    def _path(self, given: Any) -> Path | None:
        """From the working folder. None for what is no file of the user's."""
        if isinstance(given, int):
            return None
        name = os.path.abspath(os.fsdecode(given or "."))  # noqa: PTH100
        with suppress(ValueError):
            name = importlib.util.source_from_cache(name)
        if _is_library(f"{_real(name)}/") or name.startswith(_SYSTEM) or "__pycache__" in name:
            return None
        return Path(os.path.relpath(name, self._folder))

    def _caller(self, frame: FrameType | None, through_imports: bool) -> str | None:
        """The user's file that asks for this. None if it is for an import, or for compiling."""
        while frame:
            file = _real(frame.f_code.co_filename)
            if not (_is_library(file) or file.startswith(self._not_the_users)):
                return os.path.relpath(file, self._folder)
            if file.startswith(_FOR_OURSELVES) and not through_imports:
                return None
            frame = frame.f_back
        # A pool's thread may run a library's function for the user, with no frame of theirs.
        return None if threading.get_ident() == self._thread else "Your code"

    def _add(self, kind: str, *fact: str) -> bool:
        return any([record.add(kind, *fact) for record in self._records])  # noqa: C419

    def _warn(self, text: str) -> None:
        if self._add("warning", text):  # later runs give it as they start
            print(f"Warning: {text}", flush=True)


def _announcing(search: Callable[..., bool]) -> Callable[..., bool]:
    @functools.wraps(search)
    def announced(path: Any, **options: Any) -> bool:
        if not (found := search(path, **options)):
            with suppress(ValueError):  # text that could be no file's name
                if not isinstance(path, int) and not os.access(path, os.F_OK):
                    sys.audit(_MISS, path)
        return found

    return announced


@functools.cache
def _real(file: str) -> str:
    """Code may be reached through a link or `..`. A name such as <string> is no path."""
    return file if file.startswith("<") else os.path.realpath(file)


def _is_library(file: str) -> bool:
    return file.startswith(_LIBRARIES) or "-packages/" in file
