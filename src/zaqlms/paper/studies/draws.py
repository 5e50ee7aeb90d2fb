"""Test the claims on other systems and colouring filters."""

from collections.abc import Iterator

from zaqlms.errors import DivergenceError
from zaqlms.experiment.settings import BASELINE, PROPOSED, Scenario
from zaqlms.paper.claims import judged
from zaqlms.paper.studies.cases import DIVERGES, Case, learn, predicted, redrawn, simulated
from zaqlms.storage import Row


def cases(scenario: Scenario, draws: int) -> Iterator[Case]:
    """The scenario with other random systems and colouring filters."""
    for draw in range(1, draws + 1):
        yield {"draw": draw}, redrawn(scenario, draw)


def measure(scenario: Scenario, row: Row) -> Row:
    """Simulate one draw, and judge the claims as the main run does.

    `difference_db` is over the last tenth of the run, and `settled_difference_db` is the claims'.
    """
    try:
        learning = learn(scenario, scenario.iterations)
        speed_up, settled, *_ = simulated(learning)
    except DivergenceError:
        return DIVERGES
    theory = predicted(scenario, timed=False)
    return {
        **speed_up.columns("speed_up"),
        **learning.end_difference(PROPOSED, BASELINE).columns("difference_db"),
        **judged(row["scenario"], speed_up, settled),
        "predicted_difference_db": theory.difference.value if theory else None,
        **settled.columns("settled_difference_db"),
    }
