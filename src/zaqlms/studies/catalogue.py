"""The list of studies, from which the workflow makes its jobs."""

from typing import NamedTuple


class Study(NamedTuple):
    """How a study is run and where it is shown."""

    page: str  # on which its table is shown
    parts: int = 0  # jobs for each scenario; none if it has a rule of its own
    keys: tuple[str, ...] = ()  # what its `cases` takes from the config's `studies`


STUDIES = {
    "readings": Study("readings", parts=2, keys=("reading_draws",)),
    "run_on": Study("run_on"),
    "draws": Study("draws", parts=2, keys=("draws",)),
    "scale": Study("scale", parts=6, keys=("input_powers", "tap_sizes")),
    "scale_map": Study("scale", parts=4, keys=("input_powers", "tap_sizes", "map_steps")),
    "all_four": Study("all_four"),
    "when_to_use": Study("when_to_use", parts=4, keys=("rho_factors", "active_taps")),
    "best_rho": Study("when_to_use", parts=1, keys=("loads",)),
}
STUDY_PAGES = tuple(dict.fromkeys(study.page for study in STUDIES.values()))
