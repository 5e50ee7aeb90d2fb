"""Which files a config calls for."""

import json
import math
import re
from contextlib import suppress
from pathlib import Path

from zaqlms.experiment.algorithms import trials_that_fit
from zaqlms.experiment.settings import PAPER_SCENARIOS, Scenario
from zaqlms.pipeline.config import Config
from zaqlms.pipeline.jobs.job import batch_name, trials_in
from zaqlms.pipeline.jobs.signal_files import MB_PER_CORE, file_size
from zaqlms.pipeline.planning.own_files import code_files, companions, option_files
from zaqlms.pipeline.planning.sources import TAPS_READER, sources
from zaqlms.pipeline.planning.stamps import stamp
from zaqlms.storage import PathLike

# For each of the paper's scenarios, the notebook's parameters that name its figures.
FIGURES = {
    "scenario1": {"taps_figure": "figure1", "curves_figure": "figure2"},
    "scenario2": {"curves_figure": "figure3"},
}


def batch_files(config: Config, folder: str) -> list[str]:
    scenario = config.folders[folder]
    room = max(MB_PER_CORE * 10**6 // file_size(scenario.iterations, 1), 1)
    room = min(room, trials_that_fit(scenario))
    runs, size = range(scenario.runs), config.batch_size
    if size > room:  # large trials go fewer to a job, in the groups of eight that run fastest
        size = room // 8 * 8 or room
    batches = (batch_name(runs[i : i + size]) for i in runs[::size])
    return [f"data/{scenario.folder}/trials/{batch}.npz" for batch in batches]


def point_files(scenario: Scenario) -> list[str]:
    return [f"data/{folder}/ensemble.npz" for folder in scenario.point_folders]


def signal_files(scenario: Scenario, batch: str) -> list[str]:
    """The file that holds a batch's input. A user's own signals are made by the trials instead."""
    return [] if scenario.signals else [f"data/{scenario.folder}/signals/{batch}.bin"]


def temp_mb(scenario: Scenario, batch: str) -> int:
    size = file_size(scenario.iterations, len(trials_in(batch)))
    return min(math.ceil(size / 1e6), MB_PER_CORE)


def taps_stamps(scenario: Scenario) -> list[str]:
    """What changes with the files that hold a scenario's taps and colouring, or their reader."""
    given = {"taps": scenario.taps, "colouring": scenario.colouring}
    files = {key: Path(file) for key, file in given.items() if isinstance(file, str)}
    return [stamp(key, [file, *sources(TAPS_READER)]) for key, file in files.items()]


def code_stamps(scenario: Scenario) -> list[str]:
    """What changes with the user's code in a scenario, and with what that imports or opens."""
    settings = scenario.model_dump()
    return [
        stamp("own_code", {*sources(file), *map(Path, companions(file).values())})
        for file in code_files(settings)
    ] + [stamp("own_option", [Path(file)]) for file in option_files(settings)]


def notebook_files(config: Config, page: str) -> list[str]:
    """A user's notebook, its modules and the files that these name, but for the run's outputs."""
    made = ("figures/", "reports/", *(f"data/{name}/" for name in (*config.folders, "_studies")))
    files = companions(config.notebook_pages[page]).values()
    return sorted(file for file in files if not file.startswith(made))


def short_title(notebook: PathLike) -> str:
    """For the pages' menu: a notebook's first heading as far as any colon, or else its name."""
    with suppress(OSError, ValueError, KeyError, TypeError):  # its own job reports a broken one
        for cell in json.loads(Path(notebook).read_bytes())["cells"]:
            heading = re.search(r"(?m)^# +([^:\n]+)", "".join(cell["source"]))
            if heading and cell["cell_type"] == "markdown":
                return heading[1].strip()
    return Path(notebook).stem


def results(config: Config) -> list[str]:
    """The files that come out the same, byte for byte, in every run on one machine."""
    names = ("system.npz", "ensemble.npz", "learning_curves.csv", "comparison.csv")
    figures = [name for s in config.paper_scenarios for name in FIGURES[s].values()]
    points = [folder for each in config.scenarios.values() for folder in each.point_folders]
    return (
        [f"data/{folder}/{name}" for folder in (*config.scenarios, *points) for name in names]
        + [f"data/{scenario}/steady_state.csv" for scenario in config.paper_scenarios]
        + [f"figures/{name}.{kind}" for name in figures for kind in ("png", "pdf")]
        + (["reports/claims.csv"] if config.paper_scenarios else [])
        + config.own_outputs()
    )


def pages(config: Config) -> list[str]:
    names = [*config.scenarios, *config.notebook_pages]
    if tuple(config.paper_scenarios) == PAPER_SCENARIOS:
        names.append("replication")
    return [f"reports/{name}.{kind}" for name in names for kind in ("ipynb", "html")]
