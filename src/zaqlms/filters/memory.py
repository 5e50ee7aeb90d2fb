"""How much memory a filter needs, and how much there is."""

import functools
import math
import os
from contextlib import suppress
from pathlib import Path


def bytes_per_trial(adaptive: object) -> int:
    """At the peak, without the signals or a matrix of a user's `update`. 0 if it is no `Filter`."""
    return getattr(adaptive, "_bytes_per_trial", lambda: 0)()


@functools.cache
def limit() -> float:
    """The machine's bytes, or the fewer that `ulimit -v`, a container or a cluster job allows."""
    limits = [math.inf]
    with suppress(ImportError):  # on Windows
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for file in _control_group_files():
        with suppress(OSError, ValueError):  # it is missing, or says "max"
            limits.append(int(file.read_text()))
    return min(each for each in limits if each > 0)


def _control_group_files() -> list[Path]:
    """Where Linux may hold a limit on this process's group, or on one above it."""
    files = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controller else "memory.max"
            for folder in Path(group.lstrip("/"), name).parents:
                files.append(Path("/sys/fs/cgroup", controller, folder, name))
    return files


def require(needed: int, what: str, fix: str) -> None:
    """Refuse now what the system would later kill without a word."""
    if needed > limit():
        raise ValueError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, "
            f"but there is only {limit() / 1e9:,.1f} GB: {fix}"
        )
