"""The results of `vary`: an ensemble for each value, and their rows side by side."""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.keywords import plain
from zaqlms.experiment.settings import Scenario
from zaqlms.storage import PathLike, Row


class Variation(NamedTuple):
    """The points of a scenario, in the order of its `vary`."""

    ensembles: Sequence[Ensemble]

    @classmethod
    def load(cls, paths: Iterable[PathLike]) -> "Variation":
        return cls([Ensemble.load(path) for path in paths])

    @property
    def scenario(self) -> Scenario:
        """The first point, for what all share."""
        return self.ensembles[0].scenario

    @property
    def key(self) -> str:
        return next(iter(self.scenario.point or ()))

    @property
    def values(self) -> list[Any]:
        """Each as a table's cell can hold it."""
        return [cell((each.scenario.point or {})[self.key]) for each in self.ensembles]

    @property
    def has_weight_error(self) -> bool:
        return all(each.has_weight_error for each in self.ensembles)

    def rows(self, of: Callable[[Ensemble], Iterable[Row]]) -> list[Row]:
        """Every point's rows, led by its value. A key that is a column already gets `vary_`."""
        points = zip(self.values, self.ensembles, strict=True)
        rows = [(value, row) for value, ensemble in points for row in of(ensemble)]
        column = f"vary_{self.key}" if any(self.key in row for _, row in rows) else self.key
        columns = dict.fromkeys(key for _, row in rows for key in row)
        return [{column: value} | columns | row for value, row in rows]


def cell(value: Any) -> Any:
    """A number or a word as it is, and anything else as a config would spell it."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float | str):
        return value
    return json.dumps(plain(value), default=str).replace('"', "")
