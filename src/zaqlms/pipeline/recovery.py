"""Tell a live run from a dead one, and clear away what a dead one left."""

import fcntl
import functools
import os
from pathlib import Path

from zaqlms.storage import PARTIAL

OUTPUT_FOLDERS = ("data", "figures", "reports")


@functools.cache
def claim_folder() -> bool:
    """Claim the working folder until this process ends. False if a live run has it.

    Snakemake's lock is a file that outlives a killed run. This one is held by the operating system,
    which releases it however the run ends. So whoever gets it knows that Snakemake's is stale.
    """
    state = Path(".snakemake")
    state.mkdir(exist_ok=True)
    try:
        fcntl.flock(os.open(state / "alive", os.O_CREAT | os.O_RDWR), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:  # a file system without locks: Snakemake's own has to serve
        return True
    for stale in (state / "locks").glob("*"):
        stale.unlink()
    for folder in OUTPUT_FOLDERS:
        for partial in Path(folder).rglob(f"*{PARTIAL}"):
            partial.unlink(missing_ok=True)
    return True
