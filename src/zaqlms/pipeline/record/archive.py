"""Pack the sources and a run's results into one file, fit for deposit."""

import gzip
import hashlib
import io
import json
import os
import re
import tarfile
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from zaqlms.pipeline.config import load_config
from zaqlms.pipeline.record.conda import environment_files
from zaqlms.pipeline.record.crate import crate
from zaqlms.pipeline.record.experiment import Experiment
from zaqlms.pipeline.record.front_page import front_page
from zaqlms.pipeline.record.verify import RENAMED
from zaqlms.project import OUR_README, archive_sources
from zaqlms.storage import PathLike, atomic

CONFIG, PROFILE = "config/config.yaml", "profiles/default/config.yaml"
# What a run without the paper's scenarios leaves out: our findings, and what checks them.
OF_THE_REPLICATION = (
    *(OUR_README, "docs/replication.md", "figures/", "reference/"),
    *("CONTRIBUTING.md", ".ci/", ".github/", "benchmarks/", "tests/"),
)
# A run in a clone leaves its figures among ours, and they may be another experiment's.
OWN_FIGURE = re.compile(r"figures/.*_(mse|msd|tradeoff|vary|against_.+|recorded_.+)\.\w+")
LINK = re.compile(rb"(!?\[([^][]*)\]\(([^)#]+)[^)]*\))")  # in Markdown, with its text and file

Files = dict[str, bytes]  # by their names in the archive


def write_archive(
    root: Path, configs: list[str], notebook_files: list[str], results: list[str], output: PathLike
) -> None:
    """The results go under results/, so that `make` in the unpacked folder really recomputes."""
    folder = Path(output).parents[1]
    files = {
        f"results/{file.relative_to(folder)}": file.read_bytes() for file in map(Path, results)
    }
    provenance = json.loads(files["results/reports/provenance.json"])
    files |= _sources(root, () if "results/reports/claims.csv" in files else OF_THE_REPLICATION)

    experiment = Experiment(provenance, configs, notebook_files)
    files |= experiment.files
    if experiment.renamed:
        files[f"results/{RENAMED}"] = json.dumps(experiment.renamed, indent=1).encode()
    if experiment.working_folder or provenance["config"] != _default_config(root):
        files[CONFIG] = _config_file(experiment.config)
    files[PROFILE] = _profile(files.get(PROFILE, b""), experiment.working_folder)
    files |= {name: text.encode() for name, text in environment_files(provenance).items()}
    files["README.md"] = front_page(provenance, folder, files, experiment).encode()
    files["ro-crate-metadata.json"] = crate(provenance, files).encode()
    sums = (f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in sorted(files.items()))
    files["SHA256SUMS"] = "".join(sums).encode()
    _pack(files, datetime.fromisoformat(provenance["created"]), output)


def _sources(root: Path, unwanted: tuple[str, ...]) -> Files:
    """In the docs, a link to a file that is left out becomes plain text."""
    sources = archive_sources(root)
    gone = {name for name in sources if name.startswith(unwanted) or OWN_FIGURE.fullmatch(name)}
    files = {name: file.read_bytes() for name, file in sources.items() if name not in gone}
    for page in (name for name in files if name.endswith(".md")):
        for link, text, target in LINK.findall(files[page]):
            if os.path.normpath(Path(page).parent / os.fsdecode(target)) in gone:
                files[page] = files[page].replace(link, text)
    return files


def _default_config(root: Path) -> dict[str, Any] | None:
    try:
        return json.loads(load_config([root / CONFIG]).as_json())
    except ValueError:  # it is only complete, or right, with the run's other settings
        return None


def _config_file(config: dict[str, Any]) -> bytes:
    text = yaml.safe_dump(config | {"reference": "results"}, sort_keys=False, allow_unicode=True)
    return f"# The config that made results/.\n{text}".encode()


def _profile(ours: bytes, working_folder: str | None) -> bytes:
    """Have a rerun work among the user's files, which their code may open by relative names."""
    text = re.sub(r"(?m)^directory:.*\n", "", ours.decode())
    if working_folder:
        text = f"directory: {json.dumps(working_folder)}  # as in the archived run\n{text}"
    return text.encode()


def _pack(files: Files, created: datetime, output: PathLike) -> None:
    with (
        atomic(output) as file,
        gzip.GzipFile("", "wb", fileobj=file, mtime=0) as zipped,
        tarfile.open(fileobj=zipped, mode="w") as archive,
    ):
        for name, data in sorted(files.items()):
            entry = tarfile.TarInfo(f"zaqlms/{name}")
            entry.size, entry.mtime = len(data), int(created.timestamp())
            entry.mode = 0o755 if data.startswith(b"#!") else 0o644
            archive.addfile(entry, io.BytesIO(data))
