"""Check the config before any job starts, and say how to mend each mistake."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, ValidationError, field_serializer

from zaqlms.analysis.measures import table_mistakes
from zaqlms.errors import suggest
from zaqlms.experiment import settings
from zaqlms.experiment.config_files import merged, read_file, typed
from zaqlms.experiment.scenario import (
    Folders,
    blamed_on,
    checked_scenario,
    explained,
    found,
    require_reads,
)
from zaqlms.experiment.settings import FILLED_IN, PAIR, ConfigError, Scenario, Settings
from zaqlms.paper.studies import STUDY_PAGES, StudySettings
from zaqlms.project import project_root

_SAFE_NAME = re.compile(r"[^\W_]([\w.+-]{0,62}\w)?")
# Any later page gives way to a scenario of its name instead, since a stored config may have one.
_TAKEN_NAMES = {"replication", "derivation", "readme.md", "run_on", "draws", "scale", "when_to_use"}
_OUR_PAGES = ("replication", "derivation", *STUDY_PAGES)


class Notebook(Settings):
    """One of the user's own, by its path from the working folder."""

    notebook: str
    reads: settings.Reads = None


class Config(Settings):
    seed: settings.Seed
    batch_size: Annotated[int, Field(ge=1, le=256)]
    scenarios: dict[str, Scenario]
    settling_limit: settings.Iterations = settings.SETTLING_LIMIT
    studies: StudySettings
    reference: str
    notebooks: list[Notebook] = Field(default_factory=list)
    _overlay_files: list[str] = PrivateAttr([])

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
        present = filter(None, map(self.scenarios.get, settings.PAPER_SCENARIOS))
        return {s.name: s for s in present if set(PAIR) <= set(s.variants) and s.signals is None}

    @cached_property
    def folders(self) -> dict[str, Scenario]:
        """The scenario of each folder under data/. With `vary`, the trials are in the points'."""
        folders = dict(self.scenarios)
        for scenario in self.scenarios.values():
            if scenario.vary:
                own = scenario.changed(vary=None)  # its own value need not be one of the list
                folders |= {each.folder: each for each in (own, *settings.points(scenario))}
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
    layers = map(typed, (*map(read_file, files), overrides or {}))
    return checked_config(reduce(merged, layers), files)


def checked_config(given: Mapping[str, Any], files: Sequence[Path]) -> Config:
    """`files` are those that it came from, in order. Raises `ConfigError`."""
    ours = typed(read_file(project_root() / "config" / "config.yaml"))
    # A config that replaces ours may leave out all but its scenarios and notebooks.
    general = {key: ours[key] for key in ours.keys() & Config.model_fields.keys()}
    raw = merged(general | {"scenarios": None, "notebooks": None}, typed(given))
    folders = [Path(), *(file.parent for file in reversed(files))]
    listed, bodies = raw["notebooks"] or [], raw["scenarios"]
    notebooks = [
        _notebook(each, folders) for each in (listed if isinstance(listed, list) else [listed])
    ]
    if not isinstance(bodies, dict) or all(body is None for body in bodies.values()):
        raise ConfigError("scenarios: give at least one, each under its name.")
    try:
        config = Config.model_validate(raw | {"scenarios": {}, "notebooks": notebooks})
    except ValidationError as error:
        raise ConfigError(*explained(error, _hint)) from None

    bodies = {name: body for name, body in bodies.items() if body is not None}
    _check_names("scenarios", list(bodies), _TAKEN_NAMES)
    scenarios, mistakes = {}, list[str]()
    for name, body in bodies.items():
        try:
            with blamed_on(f"scenarios.{name}"):
                scenarios[name] = _scenario(name, body, config.seed, folders)
        except ConfigError as error:
            mistakes += error.args
    if mistakes:
        raise ConfigError(*mistakes)
    config = config.changed(scenarios=scenarios)
    with blamed_on("notebooks"):
        _check_notebooks(config)
    overlays = [found(body.get("overlay"), folders) for body in bodies.values()]
    curves = [c for each in overlays for c in (each.values() if isinstance(each, dict) else [each])]
    config._overlay_files = sorted({file for file in curves if isinstance(file, str)})
    return config


def _scenario(name: str, body: Any, seed: int, folders: Folders) -> Scenario:
    if not isinstance(body, dict):
        raise ValueError(f"give its keys, as in {{runs: 24}}, and not {body!r}.")
    if key := next((key for key in FILLED_IN if key in body), None):
        raise ConfigError(
            f"{key} = {body[key]!r}: unknown key. "
            "The seed is set at the top level, and a scenario's name is its key."
        )
    scenario = checked_scenario(body | {"name": name, "seed": seed}, folders)
    _check_names("algorithms", list(scenario.algorithms), set())
    if mistakes := list(table_mistakes(scenario)):
        raise ConfigError(*mistakes)
    return scenario


def _notebook(entry: Any, folders: Folders) -> dict:
    entry = entry if isinstance(entry, dict) else {"notebook": str(entry)}
    return {key: found(value, folders, or_folder=key == "reads") for key, value in entry.items()}


def _check_names(key: str, names: list[str], taken: set[str]) -> None:
    by_lowercase: dict[str, str] = {}
    for name in names:
        if not _SAFE_NAME.fullmatch(name):
            raise ConfigError(
                f"{key}: the name {name!r} is not safe in a path or a table. Use up to 64 "
                "letters, digits and _ . + -, with a letter or digit at each end."
            )
        if name.lower() in taken:
            raise ConfigError(f"{key}: the name {name!r} is taken by a report. Choose another.")
        if name != (first := by_lowercase.setdefault(name.lower(), name)):
            raise ConfigError(f"{key}: {name!r} differs from {first!r} only in case. Rename it.")


def _check_notebooks(config: Config) -> None:
    taken = {name.lower() for name in (*config.scenarios, *_OUR_PAGES)}
    for each in config.notebooks:
        file = Path(each.notebook)
        with blamed_on(file.name, joint=": "):
            require_reads(each.reads)
        if file.suffix != ".ipynb" or not file.is_file():
            raise ValueError(f"there is no notebook {file}. Give its path, ending in .ipynb.")
        if file.resolve().parent == Path("reports").resolve():
            raise ValueError(f"the executed copy would overwrite {file}. Move it out of reports/.")
        if not _SAFE_NAME.fullmatch(file.stem.replace(" ", "_")):
            raise ValueError(f"rename {file}, with up to 64 letters, digits, spaces and _ . + -.")
        if file.stem.lower() in taken:
            raise ValueError(f"reports/{file.stem}.html is another page's name. Rename {file}.")
        taken.add(file.stem.lower())


def _hint(path: list[str]) -> str:
    *parents, key = path
    if not parents and key in Scenario.model_fields:
        return "It belongs to a scenario, as in scenarios: {scenario1: {" + key + ": ...}}."
    if parents[:1] == ["notebooks"]:
        return suggest(key, Notebook.model_fields)
    return suggest(key, (StudySettings if parents else Config).model_fields)
