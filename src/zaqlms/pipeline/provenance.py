"""Record what made a run's results."""

import json
import os
import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from zaqlms.pipeline import environment, own_files
from zaqlms.pipeline.config import Config
from zaqlms.project import own_version
from zaqlms.storage import FORMAT_VERSION, PathLike, checksum, write_text

# What file managers and editors leave behind, which makes no commit dirty.
LITTER = (
    *(".DS_Store", "._*", "__MACOSX", "Thumbs.db", "[Dd]esktop.ini", "*:Zone.Identifier"),
    *(".directory", ".nfs*", "*~", ".*.sw[op]", ".#*", "__pycache__", ".ipynb_checkpoints"),
)


def describe_run(config: Config, root: Path) -> str:
    """What is known before the run, as JSON. The provenance is remade whenever this changes."""
    named = (file for each in config.scenarios.values() for file in own_files.named_by(each))
    return json.dumps(
        {
            "config": json.loads(config.as_json()) | {"reference": Path(config.reference).name},
            "own_files": sorted(set(named)),
            "git": git_state(root),
            "snakemake": version("snakemake"),  # with --sdm conda, the jobs do not have it
            "installed": environment.digest(),
        }
    )


def write_provenance(run: dict[str, Any], results: list[str], output: PathLike) -> None:
    """`run` is from `describe_run`. The results lie in the folder above that of `output`."""
    folder = Path(output).parents[1]
    provenance = {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": run["config"]["seed"],
        **run["git"],
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "libc": " ".join(platform.libc_ver()).strip(),
        "processor": processor(),
        "config": run["config"],
        "own_files": {file: checksum(file) for file in run["own_files"]},
        "checksums": {os.path.relpath(result, folder): checksum(result) for result in results},
        **environment.described(),
        "snakemake": run["snakemake"],
    }
    write_text(output, json.dumps(provenance, indent=2) + "\n")


def made_by(root: Path) -> str:
    """For the foot of a page."""
    git = git_state(root)
    if git["commit"] is None:
        return f"zaqlms {own_version()}, outside a git checkout, so with no known commit"
    changes = ", with uncommitted changes" if git["dirty"] else ""
    return f"zaqlms {own_version()}, at commit {git['commit'][:12]}{changes}"


def git_state(root: Path) -> dict[str, Any]:
    """The commit, and whether anything but the figures differs from it. Both None outside git."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(root), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    with suppress(OSError, subprocess.CalledProcessError):
        if (root / ".git").exists():  # and not some other repository above this folder
            litter = [f":(exclude,glob)**/{name}{end}" for name in LITTER for end in ("", "/**")]
            changes = git("status", "--porcelain", "-uall", "--", ".", ":!figures", *litter)
            return {"commit": git("rev-parse", "HEAD"), "dirty": bool(changes)}
    return {"commit": None, "dirty": None}


def processor() -> str:
    """Its name, and the target that the kernel is compiled for."""
    from zaqlms.compiler.writing.lanes import LANES, TARGET

    name = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        name = next(line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return f"{name} ({TARGET[1]}, {LANES} lanes)"
