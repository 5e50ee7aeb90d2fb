"""Tell the maker of an archive what it lacks."""

import json
import os
import tarfile
from collections.abc import Iterator
from pathlib import Path

from zaqlms.project import files_under
from zaqlms.storage import checksum

ARCHIVE, PACKAGES = "reports/archive.tar.gz", "reports/packages.tar"


def omissions() -> Iterator[str]:
    """Of the working folder's archive. It is read each time, since files come after it is made."""
    for name, origin in json.loads(Path("reports/provenance.json").read_bytes())["origins"].items():
        yield (
            f"Warning: {name} was installed from {origin}, so the archive's list of packages "
            f"leaves it out. Deposit {PACKAGES} too, which the target `packages` writes."
        )
    with tarfile.open(ARCHIVE) as archive:
        sums = archive.extractfile("zaqlms/SHA256SUMS")
        held = {line[:64].decode() for line in sums or ()}
    files = files_under(Path(), ["figures", "reports"]).keys() - {ARCHIVE, PACKAGES}
    left_out = [file for file in sorted(files) if checksum(file) not in held]
    left_out.sort(key=os.path.getmtime, reverse=True)  # in a clone, the user's before our figures
    if left_out:
        yield (
            "The archive takes this run's results, and the notebooks that the config lists under "
            f"`notebooks`. It leaves out, newest first: {', '.join(left_out)}."
        )
