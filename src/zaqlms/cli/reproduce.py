"""`zaqlms reproduce`: put the workflow in a folder, and run it there."""

import argparse
import json
import os
import shutil
import subprocess
import sys
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any

from zaqlms.errors import require_extra
from zaqlms.pipeline import seals
from zaqlms.project import WORKFLOW, our_files, project_root
from zaqlms.storage import atomic, checksum, read_json, write_text

MANIFEST = ".zaqlms-files.json"  # the checksum of each file as we wrote it
_DETAIL = {"-n", "--dry-run", "--dryrun", "-p", "--printshellcmds", "--verbose"}  # of each job


def add_command(commands: Any) -> None:
    summary = "run the paper's workflow in a folder"
    parser = commands.add_parser("reproduce", help=summary, description=summary)
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    parser.add_argument(
        "further",
        metavar="...",
        nargs=argparse.REMAINDER,
        help="passed on to Snakemake, such as `studies` or `--cores 2` (default: all cores)",
    )
    parser.set_defaults(run=reproduce)


def reproduce(options: argparse.Namespace) -> None:
    require_extra("workflow", "zaqlms reproduce")
    folder = options.folder.resolve()
    if folder.is_file():
        raise ValueError(f"{folder} is a file. Name a folder.")
    snakefile = folder / "Snakefile"
    if snakefile.exists() and b"workflow/rules/trials" not in snakefile.read_bytes():
        raise ValueError(f"{folder} holds another project's Snakefile. Name another folder.")
    if not snakefile.exists():
        _refuse_to_replace(folder, options.further)
    for name in place_workflow(folder):
        print(f"Keeping your version of {name}. Delete it to get ours back.", file=sys.stderr)
    quiet = ["--quiet", "rules", "host", "reason"] if _DETAIL.isdisjoint(options.further) else []
    os.execv(sys.executable, _command(folder, folder, quiet, options.further))


def _command(root: Path, folder: Path, flags: list[str], further: list[str]) -> list[str]:
    """The user's arguments come last, and so win."""
    places = ["--snakefile", str(root / "Snakefile"), "--directory", str(folder)]
    return [sys.executable, "-m", "snakemake", "--cores", "all", *flags, *places, *further]


def _refuse_to_replace(folder: Path, further: list[str]) -> None:
    """The workflow would refuse too, but only once it had been copied into the folder."""
    has_files = any((folder / name).exists() for name in ("data", "figures", "reports"))
    if not has_files or (folder / ".snakemake").exists():
        return
    command = _command(project_root(), folder, ["--summary"], further)
    listing = subprocess.run(command, capture_output=True, text=True).stdout
    shutil.rmtree(folder / ".snakemake", ignore_errors=True)  # which that has just made
    outputs = sorted({line.partition("\t")[0] for line in listing.splitlines() if "\t" in line})
    with chdir(folder):
        if foreign := [
            file for file in outputs if Path(file).is_file() and not seals.is_ours(file)
        ]:
            raise ValueError(f"in {folder}, {seals.in_the_way(foreign)}")


def place_workflow(folder: Path) -> list[str]:
    """Bring our files in the folder up to date. Returns the edited ones, which are kept."""
    sources = {name: file for name, file in our_files().items() if name.startswith(WORKFLOW)}
    written: dict[str, str] = {}
    with suppress(FileNotFoundError, ValueError):
        written = read_json(folder / MANIFEST)
    present = {n: checksum(folder / n) for n in (*sources, *written) if (folder / n).is_file()}
    for name in written.keys() - sources.keys():  # an earlier version shipped it
        if written.pop(name) == present.get(name) and name.startswith(WORKFLOW):
            (folder / name).unlink()
    edited = []
    for name, source in sources.items():
        ours = checksum(source)
        if present.get(name) not in (None, ours, written.get(name)):
            edited.append(name)
            continue
        if present.get(name) != ours:
            with atomic(folder / name) as file:
                file.write(source.read_bytes())
        written[name] = ours
    write_text(folder / MANIFEST, json.dumps(written, indent=0))
    return edited
