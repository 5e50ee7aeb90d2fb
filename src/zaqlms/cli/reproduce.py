"""`zaqlms reproduce`: put the workflow in a folder, and run it there."""

import argparse
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

from zaqlms.cli.extras import require_extra
from zaqlms.project import WORKFLOW, files_under, project_root
from zaqlms.storage import atomic, checksum, write_text

MANIFEST = ".zaqlms-files.json"  # the checksum of each file as we wrote it
_CORES = re.compile(r"--(cores|jobs)(=.*)?|-[cj](\d*|all)")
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
    _refuse_target_after_config(options.further)
    folder = options.folder.resolve()
    for name in place_workflow(folder):
        print(f"Keeping your version of {name}. Delete it to get ours back.", file=sys.stderr)
    cores = [] if any(map(_CORES.fullmatch, options.further)) else ["--cores", "all"]
    quiet = ["--quiet", "rules", "host", "reason"] if _DETAIL.isdisjoint(options.further) else []
    places = ["--snakefile", str(folder / "Snakefile"), "--directory", str(folder)]
    command = [sys.executable, "-m", "snakemake", *cores, *quiet, *places, *options.further]
    os.execv(sys.executable, command)


def _refuse_target_after_config(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", default=[])
    for word in parser.parse_known_args(arguments)[0].configfile[1:]:
        if Path(word).suffix not in (".yaml", ".yml", ".json") and not Path(word).is_file():
            raise ValueError(
                f"Snakemake takes every word after --configfile for a config file, and there is "
                f"no file {word}. If it is a target, put it first: "
                f"zaqlms reproduce DIR {word} --configfile ..."
            )


def place_workflow(folder: Path) -> list[str]:
    """Copy in what is missing or has a newer version. Returns the edited files, which are kept."""
    sources, manifest = files_under(project_root(), WORKFLOW), folder / MANIFEST
    if folder.is_file():
        raise ValueError(f"{folder} is a file. Name a folder.")
    try:
        written = json.loads(manifest.read_bytes())
    except (FileNotFoundError, ValueError):
        written = {}
    present = {name: checksum(folder / name) for name in sources if (folder / name).exists()}
    snakefile = folder / "Snakefile"
    if snakefile.exists() and b"workflow/rules/trials" not in snakefile.read_bytes():
        raise ValueError(f"{folder} holds another project's Snakefile. Name another folder.")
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
    write_text(manifest, json.dumps(written, indent=0))
    return edited
