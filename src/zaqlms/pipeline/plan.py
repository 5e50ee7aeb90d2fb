"""Which files a config calls for."""

import json
import re
from contextlib import suppress
from pathlib import Path

from zaqlms.experiment.algorithms import trials_that_fit
from zaqlms.experiment.settings import PAPER_SCENARIOS, Scenario
from zaqlms.paper.studies import STUDIES, STUDY_PAGES
from zaqlms.pipeline.config import Config
from zaqlms.pipeline.job import batch_name
from zaqlms.pipeline.signal_files import MB_PER_CORE, file_size

# For each of the paper's scenarios, the notebook's parameters that name its figures.
FIGURES = {
    "scenario1": {"taps_figure": "figure1", "curves_figure": "figure2"},
    "scenario2": {"curves_figure": "figure3"},
}
_TITLES = {"replication": "Verdict", "scenario1": "Scenario 1", "scenario2": "Scenario 2"}


def batches(config: Config, folder: str) -> list[str]:
    """The files of a scenario's trials, a batch to each."""
    scenario = config.folders[folder]
    room = max(MB_PER_CORE * 10**6 // file_size(scenario.iterations, 1), 1)
    room = min(room, trials_that_fit(scenario))
    runs, size = range(scenario.runs), config.batch_size
    if size > room:  # large trials go fewer to a job, in the groups of eight that run fastest
        size = room // 8 * 8 or room
    names = (batch_name(runs[i : i + size]) for i in runs[::size])
    return [f"data/{scenario.folder}/trials/{batch}.npz" for batch in names]


def points(scenario: Scenario) -> list[str]:
    """The ensemble of each value of `vary`."""
    return [f"data/{folder}/ensemble.npz" for folder in scenario.point_folders]


def shown_folders(config: Config) -> list[str]:
    """Under data/: each scenario's, and one for each value of its `vary`."""
    varied = [folder for each in config.scenarios.values() for folder in each.point_folders]
    return [*config.scenarios, *varied]


def results(config: Config) -> list[str]:
    """The files that come out the same, byte for byte, in every run on one machine."""
    names = ("system.npz", "ensemble.npz", "learning_curves.csv", "comparison.csv")
    figures = [name for s in config.paper_scenarios for name in FIGURES[s].values()]
    return (
        [f"data/{folder}/{name}" for folder in shown_folders(config) for name in names]
        + [f"data/{scenario}/steady_state.csv" for scenario in config.paper_scenarios]
        + [f"figures/{name}.{kind}" for name in figures for kind in ("png", "pdf")]
        + (["reports/claims.csv"] if config.paper_scenarios else [])
        + config.own_outputs()
    )


def pages(config: Config) -> list[str]:
    """The names of the default target's pages."""
    main = ["replication"] if tuple(config.paper_scenarios) == PAPER_SCENARIOS else []
    return [*main, *config.scenarios, *config.notebook_pages]


def title(page: str, notebook: Path | None) -> str:
    """For the pages' menu: its notebook's first heading as far as any colon, or else its name."""
    if notebook and page not in _TITLES:
        with suppress(OSError, ValueError, KeyError, TypeError):  # its job reports a broken one
            for cell in json.loads(notebook.read_bytes())["cells"]:
                heading = re.search(r"(?m)^# +([^:\n]+)", "".join(cell["source"]))
                if heading and cell["cell_type"] == "markdown":
                    return heading[1].strip()
    return _TITLES.get(page, page)


class StudyPlan:
    """A study is run on each of the paper's scenarios that the config has kept."""

    def __init__(self, config: Config) -> None:
        self.scenarios = list(config.paper_scenarios)
        self._taken = {name.lower() for name in (*config.scenarios, *config.notebook_pages)}
        self.pages = [page for page in STUDY_PAGES if self._is_possible(page)]
        self.names = [name for name, study in STUDIES.items() if study.page in self.pages]
        findings = ["studies"] if self.pages and "studies" not in self._taken else []
        self.all_pages = [*findings, *self.pages, "derivation"]

    def tables(self, page: str | None = None) -> list[str]:
        """Those on one page, or all."""
        return [f"reports/{name}.csv" for name in self.names if page in (None, STUDIES[name].page)]

    def files(self, page: str) -> list[str]:
        """All that a page brings: its tables, its figure, and itself."""
        figures = [f"figures/{page}.{kind}" for kind in ("png", "pdf") if page in self.pages]
        return [*self.tables(page), *figures, f"reports/{page}.ipynb", f"reports/{page}.html"]

    def parts(self, study: str) -> list[str]:
        """The files that are joined into a study's table."""
        names = [f"{part}.csv" for part in range(STUDIES[study].parts)] or ["table.csv"]
        return [f"data/_studies/{study}/{each}/{name}" for each in self.scenarios for name in names]

    def given_tables(self, study: str) -> list[str]:
        """The other studies' tables that it starts from."""
        return [f"reports/{name}.csv" for name in STUDIES[study].tables]

    def page_inputs(self, page: str) -> list[str]:
        study = STUDIES[page]
        files = [*self.tables(page), *self.given_tables(page)]
        if not study.parts:
            files += [f"data/_studies/{page}/{name}/ensemble.npz" for name in self.scenarios]
        if study.beside_verdict:
            names = ("comparison.csv", "ensemble.npz")
            files += [
                "reports/claims.csv",
                *(f"data/{s}/{n}" for s in self.scenarios for n in names),
            ]
        return files

    def _is_possible(self, page: str) -> bool:
        """A study gives way to a user's page of its name, and so do those that need its table."""
        if page in self._taken or not self.scenarios:
            return False
        if STUDIES[page].beside_verdict and tuple(self.scenarios) != PAPER_SCENARIOS:
            return False
        return all(self._is_possible(STUDIES[name].page) for name in STUDIES[page].tables)
