"""Which files the studies have, and which settings each of their jobs is given."""

import json

from zaqlms.experiment.settings import PAPER_SCENARIOS
from zaqlms.paper.studies.cases import pair
from zaqlms.paper.studies.catalogue import STUDIES, STUDY_PAGES
from zaqlms.pipeline.config import Config
from zaqlms.pipeline.planning.stamps import digest


class StudyPlan:
    """A study is run on each of the paper's scenarios that the config has kept."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.scenarios = list(config.paper_scenarios)
        self.pages = [page for page in STUDY_PAGES if self._is_possible(page)]
        self.names = [name for name, study in STUDIES.items() if study.page in self.pages]

    def tables(self, page: str | None = None) -> list[str]:
        """Those on one page, or all."""
        return [f"reports/{name}.csv" for name in self.names if page in (None, STUDIES[name].page)]

    def files(self, page: str) -> list[str]:
        """All that a page brings: its tables, its figure, and itself."""
        figures = [f"figures/{page}.{kind}" for kind in ("png", "pdf") if page in self.pages]
        return [*self.tables(page), *figures, f"reports/{page}.ipynb", f"reports/{page}.html"]

    def parts(self, study: str) -> dict[str, str]:
        """The files that are joined into a study's table, each with what it must be made with."""
        names = [f"{part}.csv" for part in range(STUDIES[study].parts)] or ["table.csv"]
        return {
            f"data/_studies/{study}/{scenario}/{name}": self.part_made_with(study, scenario)
            for scenario in self.scenarios
            for name in names
        }

    def page_inputs(self, page: str) -> list[str]:
        study = STUDIES[page]
        files = [*self.tables(page), *self.given_tables(page)]
        if not study.parts:
            files += [f"data/_studies/{page}/{name}/ensemble.npz" for name in self.scenarios]
        if study.beside_verdict:
            files += ["reports/claims.csv", *(f"data/{s}/comparison.csv" for s in self.scenarios)]
        return files

    def given_tables(self, study: str) -> list[str]:
        return [f"reports/{name}.csv" for name in STUDIES[study].tables]

    def scenario_json(self, study: str, scenario: str) -> str:
        overrides = STUDIES[study].overrides.items()
        changes = {key: getattr(self.config.studies, source) for key, source in overrides}
        return pair(self.config.scenarios[scenario], **changes).model_dump_json()

    def keys_json(self, study: str) -> str:
        return self.config.studies.model_dump_json(include=set(STUDIES[study].keys))

    def job_json(self, study: str, scenario: str) -> str:
        """What `jobs.studies.run_study` needs to know, so that it need not import the catalogue."""
        return json.dumps(
            {
                "study": study,
                "scenario": self.scenario_json(study, scenario),
                "keys": json.loads(self.keys_json(study)),
                "parts": STUDIES[study].parts,
                "tables": {name: self.table_made_with(name) for name in STUDIES[study].tables},
                "settings": self.part_made_with(study, scenario),
            }
        )

    def part_made_with(self, study: str, scenario: str) -> str:
        settings = self.scenario_json(study, scenario), self.keys_json(study)
        return digest(*settings, *map(self.table_made_with, STUDIES[study].tables))

    def table_made_with(self, study: str) -> str:
        return digest(*(self.part_made_with(study, scenario) for scenario in self.scenarios))

    def _is_possible(self, page: str) -> bool:
        """A study gives way to a scenario of its name, and so do those that need its table."""
        if page in map(str.lower, self.config.scenarios):
            return False
        if STUDIES[page].beside_verdict and tuple(self.scenarios) != PAPER_SCENARIOS:
            return False
        return all(self._is_possible(STUDIES[name].page) for name in STUDIES[page].tables)
