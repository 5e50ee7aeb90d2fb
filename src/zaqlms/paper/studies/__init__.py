"""The studies: how far the paper's conclusions depend on what its text leaves out.

Each is a module here that measures, one in `paper.pages` that words, and a notebook, all of one
name. Start with `draws`, the shortest. `cases` holds what they share.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.settings import Iterations, Length, Runs, Scale, Scenario, Settings
from zaqlms.paper.studies.cases import describe, pair
from zaqlms.storage import Row

Draws = Annotated[int, Field(ge=1, le=1000)]


class StudySettings(Settings):
    """The config's keys under `studies`, which docs/config.md explains."""

    runs: Runs
    run_on_iterations: Iterations
    draws: Draws
    reading_draws: Draws = 2
    input_powers: list[Scale]
    tap_sizes: list[Scale]
    map_steps: Annotated[int, Field(ge=1, le=50)] = 5
    all_four_draws: Draws = 10
    rho_factors: Annotated[list[Scale], Field(min_length=1)]
    active_taps: list[Length]
    loads: list[Scale] = Field(default=[0.03, 0.1, 0.3, 1.0])


class Entry(NamedTuple):
    """How a table in reports/ is measured, by the module that is named after its page.

    That has `cases(scenario, **keys)` and `measure(case, row)`, where `row` has the columns that
    describe the case. For a page's second table, the table's name leads: `kappa_cases`. With no
    `parts`, it has `run(scenario, **tables, **keys)`, which returns rows and an ensemble to keep.
    """

    page: str
    parts: int = 0  # jobs for each scenario
    keys: tuple[str, ...] = ()  # what it takes from the config's `studies`
    overrides: Mapping[str, str] = {"runs": "runs"}  # a scenario's key: the key in `studies`
    tables: tuple[str, ...] = ()  # the other tables that it is given
    beside_verdict: bool = False  # its page shows the main run's claims, so needs both scenarios

    @property
    def caption(self) -> str:
        return STUDY_PAGES[self.page]


_SCALES = ("input_powers", "tap_sizes")
STUDIES = {
    "all_four": Entry(  # with no overrides, it starts from the paper's number of trials
        "all_four",
        keys=("all_four_draws",),
        overrides={},
        tables=("scale_map",),
        beside_verdict=True,
    ),
    "scale": Entry("scale", parts=3, keys=_SCALES),
    "scale_map": Entry("scale", parts=4, keys=(*_SCALES, "map_steps")),
    "readings": Entry("readings", parts=3, keys=("reading_draws",)),
    "kappa": Entry("readings", parts=1),
    "draws": Entry("draws", parts=2, keys=("draws",)),
    "run_on": Entry("run_on", overrides={"runs": "runs", "iterations": "run_on_iterations"}),
    "when_to_use": Entry("when_to_use", parts=4, keys=("rho_factors", "active_taps")),
    "best_rho": Entry("when_to_use", parts=1, keys=("loads",)),
}
STUDY_PAGES = {  # in the order of studies.html, with its figure's caption in Snakemake's report
    "all_four": "Both scenarios at the input power and tap size that best suit all four claims.",
    "scale": "What ZA-QLMS does at each input power and tap size, by theory and by simulation.",
    "readings": "Speed-up and difference in MSE against κ, by theory and under each reading.",
    "draws": "The claims under other draws of the system and the colouring filter.",
    "run_on": "Both scenarios, run far past the end of Figures 2 and 3.",
    "when_to_use": "Speed-up and steady-state MSE against ρ and the number of active taps.",
}


def study_inputs(
    name: str, scenario: Scenario, settings: StudySettings
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario and the keys for `run_study`: all the settings that its rows depend on."""
    entry = STUDIES[name]
    changes = {key: getattr(settings, source) for key, source in entry.overrides.items()}
    return pair(scenario, **changes), settings.model_dump(mode="json", include=set(entry.keys))


def run_study(
    name: str,
    scenario: Scenario,
    keys: Mapping[str, Any],
    part: int = 0,
    tables: Mapping[str, list[Row]] | None = None,
) -> tuple[list[Row], Ensemble | None]:
    """One job's rows of a table, with the curves to keep if the table has no parts."""
    entry = STUDIES[name]
    module = import_module(f"{__name__}.{entry.page}")
    if not entry.parts:
        return module.run(scenario, **(tables or {}), **keys)
    lead = "" if name == entry.page else f"{name}_"
    cases, measure = getattr(module, f"{lead}cases"), getattr(module, f"{lead}measure")
    every, rows = list(cases(scenario, **keys)), []
    first, last = (len(every) * each // entry.parts for each in (part, part + 1))
    for labels, case in every[first:last]:
        row = {"scenario": scenario.name} | labels | describe(case)
        rows.append(row | measure(case, row))
    return rows, None
