"""Record what made a run's results."""

import json
import platform
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import distributions, version
from pathlib import Path
from typing import Any

from zaqlms.pipeline.jobs.made_with import other_settings
from zaqlms.pipeline.planning.own_files import own_files
from zaqlms.pipeline.record.conda import conda_environment, not_from_conda, origins, versions
from zaqlms.project import LITTER, own_version
from zaqlms.storage import FORMAT_VERSION, PathLike, checksum, load_arrays, write_text


def record(run: dict[str, Any], output: PathLike) -> None:
    """`run` is from `describe_run`. Its results lie in the folder above that of `output`."""
    config, folder = run["config"], Path(output).parents[1]
    _require_made_with(config, folder)
    # Where a package is found twice, the first is the one that is imported.
    found, prefix = list(distributions())[::-1], Path(sys.prefix)
    provenance = {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": config["seed"],
        **run["git"],
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "libc": " ".join(platform.libc_ver()).strip(),
        "processor": processor(),
        "config": config,
        "own_files": {file: checksum(file) for file in own_files(config)},
        "checksums": {result: checksum(folder / result) for result in run["results"]},
        "studies_fingerprint": run["studies_fingerprint"],
        "packages": dict(sorted((versions(found) | {"zaqlms": own_version()}).items())),
        "origins": origins(not_from_conda(prefix, found)),
        "conda": conda_environment(prefix, found),
        "snakemake": run["snakemake"],
    }
    write_text(output, json.dumps(provenance, indent=2) + "\n")


def describe_run(config_json: str, root: Path, results: list[str], studies_fingerprint: str) -> str:
    """What is known before the run. The provenance is remade whenever this changes."""
    known = {"config": json.loads(config_json), "git": git_state(root), "results": results}
    known["snakemake"] = version("snakemake")  # with --sdm conda, the jobs do not have it
    return json.dumps(known | {"studies_fingerprint": studies_fingerprint})


def _require_made_with(config: dict[str, Any], folder: Path) -> None:
    for name, settings in config["scenarios"].items():
        ensemble = folder / "data" / name / "ensemble.npz"
        stored = json.loads(str(load_arrays(ensemble)["scenario"]))
        stored.pop("point", None)  # it follows from `vary`
        if stored != settings | {"name": name, "seed": config["seed"]}:
            raise other_settings(ensemble)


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
