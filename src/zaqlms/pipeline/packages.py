"""Gather a run's environment as package files, from which it can be rebuilt with no network."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from importlib.metadata import Distribution, distribution, distributions
from pathlib import Path
from typing import Any

from zaqlms.pipeline.environment import (
    conda_environment,
    environment_files,
    origins,
    pip_pins,
    versions,
)
from zaqlms.storage import PathLike, atomic, checksum

_IF_IT_IS_GONE = "If it is gone for good, uninstall it or install it from another place."
_ADDED_BY_INSTALLER = (
    "INSTALLER",
    "RECORD",
    "REQUESTED",
    "direct_url.json",
    "uv_cache.json",
    "uv_build.json",
)


def write_packages(provenance: dict[str, Any], output: PathLike) -> None:
    """Run this in the environment that `provenance` describes. It needs the network."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "packages")
        _add_wheels(provenance, folder / "wheels")
        if conda := conda_environment(Path(sys.prefix)):
            _add_conda_files(conda["explicit"], folder / "conda", Path(scratch))
            _add_micromamba(folder, Path(scratch))
        if "snakemake" not in provenance["packages"]:  # with --sdm conda, it ran outside
            pin = f"snakemake=={provenance['snakemake']}"
            _pip_wheel(f"{pin} and what it needs", folder / "snakemake", pin)
        (folder / "SHA256SUMS").write_text("".join(_sums(provenance, folder)), "utf-8")
        with atomic(output) as file, tarfile.open(fileobj=file, mode="w") as packed:
            packed.add(folder, "zaqlms/packages", filter=_for_anyone)


def _add_wheels(provenance: dict[str, Any], folder: Path) -> None:
    """A folder or a URL may hold other code by now, so what was installed from it is packed."""
    folder.mkdir(parents=True)
    for name in provenance["origins"]:
        package = distribution(name)
        note = json.loads(package.read_text("direct_url.json") or "{}")
        if note and not note.get("dir_info", {}).get("editable"):
            _repack(package, folder)
            continue
        (origin,) = origins([package]).values()  # an editable one runs from its folder
        _pip_wheel(f"{name} from {origin}", folder, "--no-deps", origin)
        built = versions(distributions(path=list(map(str, folder.iterdir()))))
        if built.get(name) != package.version:
            raise ValueError(
                f"{origin} no longer holds {name} {package.version}. Install it again."
            )
    if pins := pip_pins(provenance):
        _pip_wheel("a package from its index", folder, "--no-deps", *pins)


def _repack(package: Distribution, folder: Path) -> None:
    """An installed package as a wheel. Its commands are left out, since pip makes them again."""
    files = [file for file in package.files or () if not {"..", "__pycache__"} & set(file.parts)]
    info = next(file.parent for file in files if file.match("*.dist-info/WHEEL"))
    files = [file for file in files if file.parent != info or file.name not in _ADDED_BY_INSTALLER]
    tags = (tag.split("-") for tag in re.findall(r"Tag: (\S+)", package.read_text("WHEEL") or ""))
    suits = "-".join(".".join(sorted(set(part))) for part in zip(*tags, strict=True))
    with zipfile.ZipFile(
        folder / f"{info.stem}-{suits}.whl", "w", strict_timestamps=False
    ) as wheel:
        for file in files:
            wheel.write(str(file.locate()), str(file))
        rows = "".join(f'"{file}",,\n' for file in (*files, info / "RECORD"))
        wheel.writestr(f"{info}/RECORD", rows)


def _add_conda_files(addresses: list[str], folder: Path, scratch: Path) -> None:
    """conda checks each one's MD5. They are then listed again, in order, by their new places."""
    listed, entries = folder.with_suffix(".txt"), [each.rpartition("/")[2] for each in addresses]
    listed.write_text("\n".join(["@EXPLICIT", *addresses, ""]), "utf-8")
    _conda_create("the run's packages", scratch, "--download-only", "--file", listed)
    fetched = {file.name: file for file in (scratch / "cache").rglob("*")}
    folder.mkdir()
    for name in (entry.partition("#")[0] for entry in entries):
        shutil.move(fetched[name], folder)
    places = (f"./packages/conda/{entry}" for entry in entries)
    listed.write_text("\n".join(["@EXPLICIT", *places, ""]), "utf-8")


def _add_micromamba(folder: Path, scratch: Path) -> None:
    """It installs conda's packages, and is one file that needs only the C library."""
    channel = ["--override-channels", "--channel", "conda-forge"]
    _conda_create("micromamba", scratch, *channel, "--no-deps", "micromamba")
    shutil.copy(scratch / "env/bin/micromamba", folder)


def _pip_wheel(what: str, folder: Path, *arguments: str) -> None:
    command = [sys.executable, "-m", "pip", "wheel", "--disable-pip-version-check"]
    _run(f"pip could not get {what}", [*command, "--wheel-dir", folder, *arguments])


def _conda_create(what: str, scratch: Path, *arguments: PathLike) -> None:
    conda = os.environ.get("CONDA_EXE") or os.environ.get("MAMBA_EXE") or shutil.which("conda")
    if not conda:
        raise ValueError(f"conda is needed to fetch {what}. Activate the environment with it.")
    print(f"Fetching {what} with conda", flush=True)
    command = [conda, "create", "--yes", "--prefix", scratch / "env", *arguments]
    variables = os.environ | {"CONDA_PKGS_DIRS": str(scratch / "cache")}
    _run(f"conda could not get {what}", command, env=variables)


def _run(failure: str, command: list[Any], env: dict[str, str] | None = None) -> None:
    """The tool shows its own progress, and its error names the package."""
    ran = subprocess.run(command, stderr=subprocess.PIPE, text=True, env=env)
    if ran.returncode:
        said = ran.stderr.strip()[-1500:]
        raise ValueError(f"{failure}:\n{said}\nCheck the network. {_IF_IT_IS_GONE}")


def _sums(provenance: dict[str, Any], folder: Path) -> Iterator[str]:
    """The archive's lists are summed too, so that another run's packages fail the check."""
    for name, text in environment_files(provenance).items():
        yield f"{hashlib.sha256(text.encode()).hexdigest()}  {name}\n"
    for file in filter(Path.is_file, sorted(folder.rglob("*"))):
        yield f"{checksum(file)}  {file.relative_to(folder.parent)}\n"


def _for_anyone(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.mode = 0o755 if entry.mode & 0o100 else 0o644
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry
