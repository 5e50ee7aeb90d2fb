"""Pack a run's results with what made them, and nothing else, into one file fit for deposit."""

import gzip
import hashlib
import io
import json
import os
import re
import tarfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from zaqlms.pipeline import environment, own_files, seals
from zaqlms.pipeline.config import load_config
from zaqlms.pipeline.session import Session
from zaqlms.pipeline.users_part import UsersPart
from zaqlms.project import OUR_README, PACKAGE, SOURCE, our_files, shipped_figures
from zaqlms.storage import PathLike, atomic

CONFIG, PROFILE = "config/config.yaml", "profiles/default/config.yaml"
# What a run without the paper's scenarios leaves out: our findings, and what checks them.
OF_THE_REPLICATION = (
    *(OUR_README, "docs/replication.md", "figures/", "reference/"),
    *("CONTRIBUTING.md", ".ci/", ".github/", "benchmarks/", "tests/"),
)
LINK = re.compile(rb"(!?\[([^][]*)\]\(([^)#]+)[^)]*\))")  # in Markdown, with its text and file

Files = dict[str, bytes]  # by their names in the archive


class Contents(NamedTuple):
    """What is known to belong in an archive before any job has run."""

    named: list[str]  # the user's files that the config names
    configs: list[str]
    rules: list[str]  # from the folder of the Snakefile

    @classmethod
    def of(cls, session: Session, root: Path, rule_files: list[Path]) -> "Contents":
        config, named = session.config, set(session.overlay_files)
        for scenario in config.scenarios.values():
            named |= {*own_files.named_by(scenario)}
        for each in config.notebooks:
            named |= {each.notebook, *own_files.read_files(each.reads)}
        rules = [str(file.relative_to(root)) for file in rule_files if file.is_relative_to(root)]
        return cls(sorted(named), session.config_files, sorted(rules))

    def sources(self, root: Path) -> dict[str, Path]:
        return our_files(root) | {name: root / name for name in self.rules}

    def unchanging_files(self, root: Path) -> list[PathLike]:
        """All but the figures, which the run itself draws again."""
        ours = (file for name, file in self.sources(root).items() if "figures/" not in name)
        return [*ours, *self.named, *self.configs]


def write_archive(
    root: Path, contents: Contents, results: list[str], output: PathLike
) -> list[str]:
    """The results must be current. Returns what its maker should know.

    They go under results/, so that `make` in the unpacked folder really recomputes.
    """
    from zaqlms.pipeline.front_page import crate, front_page  # its imports would slow planning

    folder = Path(output).parents[1]
    files = {f"results/{os.path.relpath(f, folder)}": Path(f).read_bytes() for f in results}
    provenance = json.loads(files["results/reports/provenance.json"])
    if provenance["packages"] != environment.described()["packages"]:
        raise ValueError("the jobs' packages have changed since they ran. Add --forceall.")

    sealed = seals.lineage(results).values()
    modules = {SOURCE + name: PACKAGE / name for seal in sealed for name in seal.modules}
    unwanted = () if "results/reports/claims.csv" in files else OF_THE_REPLICATION
    files |= _sources(contents.sources(root) | modules, unwanted)
    opened = {file: as_read for seal in sealed for file, as_read in seal.opened.items()}
    users = UsersPart(contents.named, opened, contents.configs)
    files |= users.files

    if users.working_folder or provenance["config"] != _default_config(root):
        files[CONFIG] = _config_file(provenance["config"])
    files[PROFILE] = _profile(files.get(PROFILE, b""), users.working_folder)
    lists = environment.environment_files(provenance)
    files |= {name: text.encode() for name, text in lists.items()}
    files["README.md"] = front_page(provenance, folder, files, users).encode()
    files["ro-crate-metadata.json"] = crate(provenance, files).encode()
    sums = (f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in sorted(files.items()))
    files["SHA256SUMS"] = "".join(sums).encode()
    _pack(files, datetime.fromisoformat(provenance["created"]), output)
    return list(_notices(users, provenance["origins"], _not_held(folder, results)))


def _sources(sources: dict[str, Path], unwanted: tuple[str, ...]) -> Files:
    """In the docs, a link to a file that is left out becomes plain text."""
    if readme := sources.pop("README.md", None):
        sources.setdefault(OUR_README, readme)
    gone = {name for name in sources if name.startswith(unwanted)}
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


def _not_held(folder: Path, results: list[str]) -> list[str]:
    """What else lies among the results, which a user may expect to be taken."""
    ours = (*shipped_figures(), "reports/archive.tar.gz", "reports/packages.tar")
    known = {*map(Path, results), *(folder / name for name in ours)}
    found = (file for name in ("figures", "reports") for file in (folder / name).glob("[!.]*"))
    return sorted(str(file) for file in found if file not in known)


def _notices(users: UsersPart, origins: dict[str, str], not_held: list[str]) -> Iterator[str]:
    lists = {
        "The archive takes these files of yours": users.originals,
        "It leaves out these, which the run opened. To take one, list it under `reads`": (
            users.left_out
        ),
        "It leaves out these configs, which name your folders": users.private_configs,
        "It leaves out these, which are not this run's results": not_held,
        "Warning: these spell out a path of this machine": users.unportable,
        "Warning: these packages came from no index, so deposit the target `packages` too": origins,
    }
    yield from (f"{words}: {', '.join(names)}." for words, names in lists.items() if names)
