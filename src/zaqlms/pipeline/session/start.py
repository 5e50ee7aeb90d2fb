"""What happens as the Snakefile is read: check the config, warn, and find the jobs' Python."""

import os
import shlex
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from zaqlms.errors import plain_failures
from zaqlms.experiment.algorithms import build_filter
from zaqlms.experiment.config_files import ConfigError, as_written, read_file
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.filters.qlms import QLMS
from zaqlms.pipeline.config import Config, checked_config
from zaqlms.pipeline.planning.own_files import untracked
from zaqlms.pipeline.session import internals
from zaqlms.pipeline.session.recovery import join_folder
from zaqlms.project import PACKAGE
from zaqlms.theory import stable_step


def check_project(root: Path) -> None:
    """Stop, before Snakemake opens the project's config, if the project cannot be used."""
    beside = root / "src" / "zaqlms"
    if beside.is_dir() and beside.resolve() != PACKAGE:
        sys.exit(
            f"Error: this workflow's source is {beside}, but Python has loaded {PACKAGE}. "
            f"Run Snakemake from {root}, or install that copy."
        )
    with plain_failures():
        read_file(root / "config" / "config.yaml")


def start(workflow: Any, config: Mapping[str, Any], defaults: Path) -> Config:
    """Snakemake's `config`, checked. `defaults` is the file that the Snakefile itself names."""
    files = sorted(internals.config_files(workflow), key=lambda file: file != defaults)
    try:
        checked = checked_config(as_written(config, files), files)
    except ConfigError as error:
        mistakes = "".join(f"\n  {line}" for line in str(error).splitlines())
        sys.exit(f"The config has a mistake, so nothing was run:{mistakes}")
    if internals.is_main_process(workflow):
        for warning in dict.fromkeys(warnings(checked)):
            print(f"Warning: {warning}", file=sys.stderr)
        join_folder(workflow)
    return checked


def warnings(config: Config) -> Iterator[str]:
    """Of files that cannot be tracked, and of step sizes that are likely to diverge."""
    for scenario in config.scenarios.values():
        yield from untracked(scenario.model_dump())
        for name, mu, limit in _unstable_steps(scenario):
            yield (
                f"scenarios.{scenario.name}.algorithms.{name}.mu = {mu:g} is past "
                f"the stable limit of about {limit:.2g}, so expect it to diverge. Lower it."
            )


def _unstable_steps(scenario: Scenario) -> Iterator[tuple[str, float, float]]:
    if scenario.signals is not None:  # the limit depends on the input, which is then unknown
        return
    system = draw_system(scenario)
    plain_limit = stable_step(system.colouring, scenario.length)
    for name, algorithm in scenario.algorithms.items():
        for variant, _ in algorithm.variants(name):
            adaptive = build_filter(scenario, variant, system.taps)
            if not isinstance(adaptive, QLMS):
                break
            limit = _stable_limit(adaptive, plain_limit)
            if adaptive.mu >= limit:
                yield name, adaptive.mu, limit
                break


def _stable_limit(adaptive: QLMS, plain_limit: float) -> float:
    if adaptive.normalized:
        return 2
    return plain_limit / 4 if adaptive.widely_linear else plain_limit


def python_command(root: Path, in_conda: bool) -> str:
    """Snakemake's own Python, or that of the job's environment, in place of the job's shell."""
    words = []
    if in_conda or PACKAGE.parent.name == "src":
        folder = PACKAGE.parent if PACKAGE.parent.name == "src" else _folder_with_package_alone()
        words.append(f'PYTHONPATH={movable(folder, root)}"${{PYTHONPATH:+:$PYTHONPATH}}"')
    if in_conda:
        return " ".join([*words, 'PYTHONNOUSERSITE=1 exec "$CONDA_PREFIX/bin/python"'])
    return " ".join([*words, "exec", movable(_this_python(), root)])


def movable(path: Path, root: Path) -> str:
    """A path for the shell that stays the same when the project moves: a new command reruns a job.

    A path outside both the working folder and a `root` that holds that folder is left absolute.
    """
    here = Path.cwd()
    if path.is_relative_to(root if here.is_relative_to(root) else here):
        return '"$(pwd -P)"/' + shlex.quote(os.path.relpath(path))
    return shlex.quote(str(path))


def literal(text: str | Path) -> str:
    """Text in which Snakemake finds no {placeholder}."""
    return str(text).replace("{", "{{").replace("}", "}}")


def _this_python() -> Path:
    """By one name, whether Snakemake began as python or python3: a new command reruns its job."""
    given = Path(sys.executable)
    plain = given.with_name("python")
    return plain if plain.exists() and plain.samefile(given) else given


def _folder_with_package_alone() -> Path:
    """The installed package without its neighbours, which would hide conda's own."""
    link = Path(".snakemake/package/zaqlms").absolute()
    if link.resolve() != PACKAGE:
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(PACKAGE)
    return link.parent
