"""Check the config before any job starts, and say how to mend each mistake."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, ValidationError, field_serializer

from zaqlms.analysis.measures import table_mistakes
from zaqlms.errors import suggest
from zaqlms.experiment.config_files import merged, read_file, typed
from zaqlms.experiment.mistakes import ConfigError, explained, missing_reads
from zaqlms.experiment.scenario import Folders, checked_scenario, found
from zaqlms.experiment.settings import (
    FILLED_IN,
    PAIR,
    PAPER_SCENARIOS,
    SETTLING_LIMIT,
    Iterations,
    Reads,
    Scenario,
    Seed,
    Settings,
    points,
)
from zaqlms.paper.studies import STUDY_PAGES, StudySettings
from zaqlms.project import project_root

_SAFE_NAME = re.compile(r"[^\W_]([\w.+-]{0,62}\w)?")
# Any later page gives way to a scenario of its name instead, since a stored config may have one.
_TAKEN_NAMES = {"replication", "derivation", "readme.md", "run_on", "draws", "scale", "when_to_use"}
_OUR_PAGES = ("replication", "derivation", *STUDY_PAGES)


class Notebook(Settings):
    """One of the user's own, by its path from the working folder."""

    notebook: str
    reads: Reads = None


class Config(Settings):
    seed: Seed
    batch_size: Annotated[int, Field(ge=1, le=256)]
    scenarios: dict[str, Scenario]
    settling_limit: Iterations = SETTLING_LIMIT
    studies: StudySettings
    reference: str
    notebooks: list[Notebook] = Field(default_factory=list)
    _overlay_files: list[str] = PrivateAttr(default_factory=list)

    @field_serializer("notebooks")
    def _paths_where_they_suffice(self, notebooks: list[Notebook]) -> list[Any]:
        return [each.notebook if each.reads is None else dict(each) for each in notebooks]

    @property
    def overlay_files(self) -> list[str]:
        """The files that the scenarios' overlays were read from."""
        return self._overlay_files

    @property
    def notebook_reads(self) -> dict[str, list[str] | None]:
        """What each of `notebook_pages` reads, or None if that is unknown."""
        return {Path(each.notebook).stem: each.reads for each in self.notebooks}

    @property
    def notebook_pages(self) -> dict[str, str]:
        """Each of the user's notebooks, by the name that its page has in reports/."""
        return {Path(each.notebook).stem: each.notebook for each in self.notebooks}

    @property
    def paper_scenarios(self) -> dict[str, Scenario]:
        """Those of the paper's scenarios that still have both algorithms, and our signals."""
        present = (self.scenarios[name] for name in PAPER_SCENARIOS if name in self.scenarios)
        return {s.name: s for s in present if set(PAIR) <= set(s.variants) and s.signals is None}

    @cached_property
    def folders(self) -> dict[str, Scenario]:
        """The scenario of each folder under data/. With `vary`, the trials are in the points'."""
        folders = dict(self.scenarios)
        for scenario in self.scenarios.values():
            if scenario.vary:
                own = scenario.changed(vary=None)  # its own value need not be one of the list
                folders |= {each.folder: each for each in (own, *points(scenario))}
        return folders

    def own_outputs(self) -> list[str]:
        """The figures and tables for a user's own paper."""
        paper, scenarios = self.paper_scenarios, self.scenarios.values()
        return [file for each in scenarios for file in _outputs(each, each.name not in paper)]

    def as_json(self) -> str:
        """Every setting, defaults included, in the form that a config file has."""
        return json.dumps(self.model_dump(exclude={"scenarios": {"__all__": set(FILLED_IN)}}))


def _outputs(scenario: Scenario, is_own: bool) -> list[str]:
    figures, tables = [f"recorded_{name}" for name in scenario.record], []
    if is_own:
        figures += ["mse", "msd", "tradeoff"] if scenario.sweeps else ["mse", "msd"]
        tables += ["comparison.tex", "fair.tex"] if scenario.sweeps else ["comparison.tex"]
    if scenario.vary:
        figures += ["mse_vary", "msd_vary"]
        tables += ["vary.csv", "vary.tex"]
    for key in filter(str.isidentifier, scenario.swept_parameters):
        figures += [f"mse_against_{key}", f"msd_against_{key}"]
    files = [f"figures/{scenario.name}_{each}.{end}" for each in figures for end in ("png", "pdf")]
    files += [f"data/{scenario.name}/{table}" for table in tables]
    if scenario.record:
        files += [f"data/{each}/recorded.csv" for each in (scenario.name, *scenario.point_folders)]
    return files


def load_config(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Merge the files in order, then the overrides. Raises `ConfigError`."""
    raw: dict[str, Any] = {}
    for layer in (*map(read_file, files), overrides or {}):
        raw = merged(raw, typed(layer))
    return checked_config(raw, files)


def checked_config(given: Mapping[str, Any], files: Sequence[Path]) -> Config:
    """`files` are those that it came from, in order. Raises `ConfigError`."""
    raw = merged(_general_keys(), typed(given))
    folders = [Path(), *(file.parent for file in reversed(files))]
    listed = raw.get("notebooks") or []
    notebooks = listed if isinstance(listed, list) else [listed]
    raw["notebooks"] = [_notebook(entry, folders) for entry in notebooks]
    bodies = raw.get("scenarios")
    if isinstance(bodies, dict):
        bodies = {name: body for name, body in bodies.items() if body is not None}
    if not (bodies and isinstance(bodies, dict)):
        raise ConfigError("scenarios: give at least one, each under its name.")
    try:
        config = Config.model_validate(raw | {"scenarios": {}})
    except ValidationError as error:
        raise ConfigError(*explained(error, hint=_hint)) from None

    scenarios, mistakes = {}, list(_name_mistakes("scenarios", list(bodies), _TAKEN_NAMES))
    for name, body in bodies.items():
        try:
            scenarios[name] = _scenario(name, body, config.seed, folders)
        except ConfigError as error:
            mistakes += error.args
    config = config.changed(scenarios=scenarios)
    if mistakes := [*mistakes, *_notebook_mistakes(config)]:
        raise ConfigError(*mistakes)
    overlays = {file for body in bodies.values() for file in _overlay_files(body, folders)}
    config._overlay_files = sorted(overlays)
    return config


def _general_keys() -> dict[str, Any]:
    """What a config that replaces ours may leave out: all but its scenarios and notebooks."""
    ours = typed(read_file(project_root() / "config" / "config.yaml"))
    general = Config.model_fields.keys() - {"scenarios", "notebooks"}
    return {key: ours[key] for key in ours if key in general}


def _scenario(name: str, body: Any, seed: int, folders: Folders) -> Scenario:
    where = f"scenarios.{name}."
    if not isinstance(body, dict):
        raise ConfigError(f"scenarios.{name} = {body!r}: give its keys, as in {{runs: 24}}.")
    if mistakes := [
        f"{where}{key} = {body[key]!r}: unknown key. "
        "The seed is set at the top level, and a scenario's name is its key."
        for key in FILLED_IN
        if key in body
    ]:
        raise ConfigError(*mistakes)
    scenario = checked_scenario(body | {"name": name, "seed": seed}, folders, where)
    mistakes += _name_mistakes(f"{where}algorithms", list(scenario.algorithms), set())
    if mistakes := mistakes + [where + line for line in table_mistakes(scenario)]:
        raise ConfigError(*mistakes)
    return scenario


def _notebook(entry: Any, folders: Folders) -> dict:
    entry = entry if isinstance(entry, dict) else {"notebook": str(entry)}
    return {key: found(value, folders, or_folder=key == "reads") for key, value in entry.items()}


def _overlay_files(body: dict, folders: Folders) -> list[str]:
    overlay = found(body.get("overlay"), folders)
    given = overlay.values() if isinstance(overlay, dict) else [overlay]
    return [file for file in given if isinstance(file, str)]


def _name_mistakes(where: str, names: list[str], taken: set[str]) -> Iterator[str]:
    lowercase = [name.lower() for name in names]
    for name in names:
        first = names[lowercase.index(name.lower())]
        if not _SAFE_NAME.fullmatch(name):
            yield (
                f"{where}: the name {name!r} is not safe in a path or a table. Use up to 64 "
                "letters, digits and _ . + -, with a letter or digit at each end."
            )
        elif name.lower() in taken:
            yield f"{where}: the name {name!r} is taken by one of the reports. Choose another."
        elif name != first:
            yield f"{where}: {name!r} differs from {first!r} only in case. Match it, or rename it."


def _notebook_mistakes(config: Config) -> Iterator[str]:
    taken = {name.lower() for name in (*config.scenarios, *_OUR_PAGES)}
    for each in config.notebooks:
        file = Path(each.notebook)
        yield from (f"notebooks: {file}: {line}" for line in missing_reads(each.reads))
        if file.suffix != ".ipynb" or not file.is_file():
            yield f"notebooks: there is no notebook {file}. Give its path, ending in .ipynb."
        elif file.resolve().parent == Path("reports").resolve():
            yield f"notebooks: the executed copy would overwrite {file}. Move it out of reports/."
        elif not _SAFE_NAME.fullmatch(file.stem.replace(" ", "_")):
            yield f"notebooks: rename {file}, with up to 64 letters, digits, spaces and _ . + -."
        elif file.stem.lower() in taken:
            yield f"notebooks: reports/{file.stem}.html is another page's name. Rename {file}."
        taken.add(file.stem.lower())


def _hint(path: list[str]) -> str:
    *parents, key = path
    if not parents and key in Scenario.model_fields:
        return "It belongs to a scenario, as in scenarios: {scenario1: {" + key + ": ...}}."
    if parents[:1] == ["notebooks"]:
        return suggest(key, Notebook.model_fields)
    return suggest(key, (StudySettings if parents else Config).model_fields)
