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
from zaqlms.paper.studies.cases import measure_cases, pair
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

    For a table in `parts`, that module has `cases(scenario, **keys)` and `measure(case)`. For a
    page's second table, the table's name leads those two: `kappa_cases`. With no parts it has
    `run(scenario, **tables, **keys)`, which returns the rows and an ensemble to keep.
    """

    page: str
    parts: int = 0  # jobs for each scenario
    keys: tuple[str, ...] = ()  # what it takes from the config's `studies`
    caption: str = ""  # of its page's figure, in Snakemake's report
    overrides: Mapping[str, str] = {"runs": "runs"}  # a scenario's key: the key in `studies`
    tables: tuple[str, ...] = ()  # the other tables that it is given
    beside_verdict: bool = False  # its page shows the main run's claims, so needs both scenarios


STUDIES = {  # in the order of studies.html
    "all_four": Entry(
        "all_four",
        keys=("all_four_draws",),
        caption="Both scenarios at the input power and tap size that best suit all four claims.",
        overrides={},  # it starts from the paper's number of trials
        tables=("scale_map",),
        beside_verdict=True,
    ),
    "scale": Entry(
        "scale",
        parts=3,
        keys=("input_powers", "tap_sizes"),
        caption="What ZA-QLMS does at each input power and tap size, by theory and by simulation.",
    ),
    "scale_map": Entry("scale", parts=4, keys=("input_powers", "tap_sizes", "map_steps")),
    "readings": Entry(
        "readings",
        parts=3,
        keys=("reading_draws",),
        caption="Speed-up and difference in MSE against κ, by theory and under each reading.",
    ),
    "kappa": Entry("readings", parts=1),
    "draws": Entry(
        "draws",
        parts=2,
        keys=("draws",),
        caption="The claims under other draws of the system and the colouring filter.",
    ),
    "run_on": Entry(
        "run_on",
        caption="Both scenarios, run far past the end of Figures 2 and 3.",
        overrides={"runs": "runs", "iterations": "run_on_iterations"},
    ),
    "when_to_use": Entry(
        "when_to_use",
        parts=4,
        keys=("rho_factors", "active_taps"),
        caption="Speed-up and steady-state MSE against ρ and the number of active taps.",
    ),
    "best_rho": Entry("when_to_use", parts=1, keys=("loads",)),
}
STUDY_PAGES = tuple(dict.fromkeys(entry.page for entry in STUDIES.values()))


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
    every = list(getattr(module, f"{lead}cases")(scenario, **keys))
    share = every[len(every) * part // entry.parts : len(every) * (part + 1) // entry.parts]
    return measure_cases(scenario.name, share, getattr(module, f"{lead}measure")), None
