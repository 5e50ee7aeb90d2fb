"""What must be seen to before Snakemake opens any file. The default profile calls it."""

import argparse
import atexit
import gc
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from zaqlms.errors import plain_failures


def preflight(arguments: Sequence[str]) -> None:
    gc.set_threshold(100_000)  # planning parses all our code, and is slowed by searches for garbage
    from zaqlms.experiment.config_files import read_file

    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="extend", default=[])
    with plain_failures():
        for file in map(Path, parser.parse_known_args(arguments)[0].configfile):
            if not file.suffix and not file.exists():
                raise ValueError(
                    f"there is no config file {file}. If it is a target, put it before "
                    "--configfile, which takes every word after it for a file."
                )
            read_file(file)
    _find_room_for_caches()


def _find_room_for_caches() -> None:
    """Snakemake and matplotlib each keep files in the home folder, which may be read-only."""
    for variable, usual in (("XDG_CACHE_HOME", "~/.cache"), ("XDG_CONFIG_HOME", "~/.config")):
        try:
            folder = Path(os.environ.get(variable) or usual).expanduser()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            os.environ[variable] = tempfile.mkdtemp(prefix="zaqlms-")
            atexit.register(shutil.rmtree, os.environ[variable], ignore_errors=True)
