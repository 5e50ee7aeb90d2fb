"""The list of studies, from which the workflow makes its jobs.

No study or study's page imports this module, so that changing one entry reruns no other study.
"""

from collections.abc import Mapping
from typing import NamedTuple

FINDINGS = "data/_studies/findings.json"  # what the main page shows of the studies


class Study(NamedTuple):
    """How the module of a study's name is run, and where its table is shown.

    A study in `parts` has `cases(scenario, **keys)` and `measure(case)`. One with none has
    `run(scenario, **tables, **keys)`, which returns its rows and an ensemble to keep.
    """

    page: str  # on which its table is shown: its own name, or another study's
    parts: int = 0  # jobs for each scenario
    keys: tuple[str, ...] = ()  # what it takes from the config's `studies`
    title: str = ""  # of its own page's finding, on the main page
    caption: str = ""  # of its own page's figure
    overrides: Mapping[str, str] = {"runs": "runs"}  # a scenario's key: the key in `studies`
    tables: tuple[str, ...] = ()  # the other studies whose tables it is given
    beside_verdict: bool = False  # its page shows the main run's claims, so needs both scenarios


STUDIES = {  # in the main page's order
    "readings": Study(
        "readings",
        parts=3,
        keys=("reading_draws",),
        title="Other readings",
        caption="Speed-up and difference in MSE against κ, by theory and under each reading.",
    ),
    "kappa": Study("readings", parts=1),
    "all_four": Study(
        "all_four",
        keys=("all_four_draws",),
        title="All four claims at once",
        caption="Both scenarios at the input power and tap size that best suit all four claims.",
        overrides={},  # it repeats the paper's experiment at full size
        tables=("scale_map",),
        beside_verdict=True,
    ),
    "scale": Study(
        "scale",
        parts=3,
        keys=("input_powers", "tap_sizes"),
        title="The unstated scale",
        caption="What ZA-QLMS does at each input power and tap size, by theory and by simulation.",
    ),
    "scale_map": Study("scale", parts=4, keys=("input_powers", "tap_sizes", "map_steps")),
    "draws": Study(
        "draws",
        parts=2,
        keys=("draws",),
        title="Other draws",
        caption="The claims under other draws of the system and the colouring filter.",
    ),
    "run_on": Study(
        "run_on",
        title="Longer runs",
        caption="Both scenarios, run far past the end of Figures 2 and 3.",
        overrides={"runs": "runs", "iterations": "run_on_iterations"},
    ),
    "when_to_use": Study(
        "when_to_use",
        parts=4,
        keys=("rho_factors", "active_taps"),
        title="A larger step size instead",
        caption="Speed-up and steady-state MSE against ρ and the number of active taps.",
    ),
    "best_rho": Study("when_to_use", parts=1, keys=("loads",)),
}
STUDY_PAGES = tuple(dict.fromkeys(study.page for study in STUDIES.values()))
