"""Share a study's cases out among jobs, and measure one job's share."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from zaqlms.experiment.settings import Scenario
from zaqlms.paper.studies.cases import Case, describe
from zaqlms.storage import Row

Cases = Callable[..., Iterable[Case]]  # takes a scenario, and the study's config keys
Measure = Callable[..., Row]  # takes a case, and any of its labels that it names


def measure_cases(
    cases: Cases,
    measure: Measure,
    scenario: Scenario,
    keys: dict[str, Any],
    part: int = 0,
    parts: int = 1,
) -> Iterator[Row]:
    """A row for each case in one share of a study. `keys` are the config's, for `cases`."""
    every_case = list(cases(scenario, **keys))
    first = len(every_case) * part // parts
    last = len(every_case) * (part + 1) // parts
    wanted = inspect.signature(measure).parameters
    for labels, case in every_case[first:last]:
        measured = measure(case, **{key: labels[key] for key in labels if key in wanted})
        yield {"scenario": scenario.name} | labels | describe(case) | measured
