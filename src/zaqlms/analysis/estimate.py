"""A measured value with its interval, and what that interval can decide."""

import math
from typing import Literal, NamedTuple

from zaqlms.storage import Row

Outcome = Literal["holds", "fails", "undecided"]


class Estimate(NamedTuple):
    """A value, or None if the run cannot show it, with its 95% interval. Unknown is infinite."""

    value: float | None
    low: float = -math.inf
    high: float = math.inf

    def within(self, low: float = -math.inf, high: float = math.inf) -> Outcome:
        """Whether the truth lies between two limits, judged by the interval alone."""
        above_low = low == -math.inf or self.low > low
        below_high = high == math.inf or self.high < high
        if above_low and below_high:
            return "holds"
        return "fails" if self.high <= low or self.low >= high else "undecided"

    def columns(self, name: str) -> dict[str, float | None]:
        """The CSV cells `name`, `name_low` and `name_high`. An infinite bound becomes None."""
        low, high = (bound if math.isfinite(bound) else None for bound in (self.low, self.high))
        return {name: self.value, f"{name}_low": low, f"{name}_high": high}

    @classmethod
    def from_cells(cls, value: object, low: float | None, high: float | None) -> "Estimate":
        """An estimate from three CSV cells. A word such as "not reached" gives no value."""
        number = value if isinstance(value, int | float) else None
        return cls(number, -math.inf if low is None else low, math.inf if high is None else high)

    @classmethod
    def from_columns(cls, row: Row, name: str) -> "Estimate":
        """Read back from `row` what `columns` wrote under `name`."""
        return cls.from_cells(row.get(name), row.get(f"{name}_low"), row.get(f"{name}_high"))
