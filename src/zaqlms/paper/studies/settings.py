"""The config's keys under `studies`."""

from typing import Annotated

from pydantic import Field

from zaqlms.experiment.settings import Iterations, Length, Runs, Scale, Settings

Draws = Annotated[int, Field(ge=1, le=1000)]


class StudySettings(Settings):
    """The studies' sizes and ranges. docs/config.md explains each key."""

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
