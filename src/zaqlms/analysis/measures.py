"""Every measure of an algorithm, listed once, and the reasons for which one may be left out.

comparison.csv and the tables follow `MEASURES`. A method of `Statistics` works each one out.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from zaqlms.experiment.settings import Scenario
from zaqlms.storage import Row

Outcome = Literal["holds", "fails", "undecided"]

# A number that the trials cannot support is not given. One of these stands in place of a value...
DIVERGED = "diverged"
NOT_REACHED = "not reached"
AT_ONCE = "reached at once"
UNSTEADY = "unsteady"
NOISY = "too noisy"
FALLING = "baseline still falling"
NONE_QUALIFIES = "none qualifies"
# ...and one of these in place of an interval.
FEW_TRIALS = "few trials"
FEW_IMPULSES = "few impulses"
UNEVEN = "uneven trials"
HEAVY_TAILS = "heavy tails"
REPEATED = "repeated trials"


class Estimate(NamedTuple):
    """A value, or None if the run cannot show it, with its 95% interval. Unknown is infinite."""

    value: float | None
    low: float = -math.inf
    high: float = math.inf

    @property
    def reason(self) -> str | None:
        """Why the value is missing, or else why the interval is."""
        return None

    def because(self, reason: str) -> "Estimate":
        """The same numbers, with a `reason`."""
        explained = _Explained(*self)
        explained.reason = reason
        return explained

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


class _Explained(Estimate):
    reason: str | None = None  # no field, so that every estimate unpacks as three numbers


def left_out(reason: str) -> Estimate:
    return Estimate(None).because(reason)


Measured = dict[str, Estimate | str]  # all that was measured of an algorithm, by `Column.name`
RATIO, LEVEL, CHANGE, WHOLE = ".3f", ".2f", "+.3f", ",.0f"  # formats


class Column(NamedTuple):
    """A measure, as a column of comparison.csv and of the tables."""

    name: str
    heading: str  # {mse} and {msd} stand for their names, which say if they are normalised
    form: str
    method: str  # of `Statistics`, which works it out
    measure: Literal["msd", None] = None  # one of the weight error needs the true taps
    stage: Literal["last", "total", None] = None  # one with a stage needs a change of system

    @property
    def is_paired(self) -> bool:
        """Whether it compares with the baseline, whose own row leaves it empty."""
        return self.method in ("speed_up", "end_difference")

    @property
    def has_interval(self) -> bool:
        return self.name != "iterations" and self.method not in ("settled", "drift")

    @property
    def keys(self) -> list[str]:
        """Its columns in comparison.csv."""
        return list(Estimate(None).columns(self.name)) if self.has_interval else [self.name]

    def cells(self, taken: Estimate | str) -> Row:
        """What was measured, under `keys`. An unknown time is given as its reason."""
        if isinstance(taken, str):
            return {self.name: taken}
        cells: Row = taken.columns(self.name)
        if taken.value is None and self.form == WHOLE:
            cells[self.name] = taken.reason
        return {key: cells[key] for key in self.keys}

    def applies(self, scenario: Scenario, has_taps: bool = True) -> bool:
        return (has_taps or not self.measure) and (scenario.change_at is not None or not self.stage)


MEASURES = (
    ITERATIONS := Column("iterations", "Iterations to converge", WHOLE, "iterations"),
    SPEED_UP := Column("speed_up", "Speed-up", RATIO, "speed_up"),
    END := Column("end_db", "Final {mse} (dB)", LEVEL, "end_level"),
    DIFFERENCE := Column("difference_db", "MSE difference (dB)", CHANGE, "end_difference"),
    SETTLED := Column("settled", "Flat", "", "settled"),
    Column("drift_db", "Drift (dB)", CHANGE, "drift"),
    END_MSD := Column("end_msd_db", "Final {msd} (dB)", LEVEL, "end_level", "msd"),
    MSD_DIFFERENCE := Column(
        "msd_difference_db", "MSD difference (dB)", "+" + LEVEL, "end_difference", "msd"
    ),
    MSD_SETTLED := Column("msd_settled", "Flat MSD", "", "settled", "msd"),
    Column("msd_drift_db", "MSD drift (dB)", "+" + LEVEL, "drift", "msd"),
    RECOVERY := Column("recovery", "Iterations to recover", WHOLE, "iterations", stage="last"),
    RECOVERY_SPEED_UP := Column(
        "recovery_speed_up", "Speed-up in recovery", RATIO, "speed_up", stage="last"
    ),
    Column("total_iterations", "Iterations for both", WHOLE, "iterations", stage="total"),
    TOTAL_SPEED_UP := Column(
        "total_speed_up", "Speed-up for both", RATIO, "speed_up", stage="total"
    ),
)
BY_NAME = {column.name: column for column in MEASURES}

# What a table shows unless the user chooses: these, after the speed.
USUAL = {
    "mse": (END, DIFFERENCE, END_MSD, MSD_DIFFERENCE, SETTLED),
    "msd": (END_MSD, MSD_DIFFERENCE, DIFFERENCE, MSD_SETTLED),
}
OF_A_FAIR_CHOICE = (SPEED_UP, DIFFERENCE, MSD_DIFFERENCE, TOTAL_SPEED_UP)


def keys_of(columns: Iterable[Column]) -> list[str]:
    return [key for column in columns for key in column.keys]


def table_mistakes(scenario: Scenario, columns: Iterable[str] | None = None) -> Iterator[str]:
    """A line for each of these columns, or else of its `table`, that a scenario will not have."""
    key, values = scenario.varied
    has_change = scenario.change_at is not None or (key == "change_at" and any(values))
    for name in columns or (scenario.table and scenario.table.columns) or ():
        if name not in BY_NAME:
            yield f"table.columns: there is no column {name!r}. Choose from: {', '.join(BY_NAME)}."
        elif BY_NAME[name].stage and not has_change:
            yield f"table.columns: {name} needs a change of system. Remove it, or set change_at."
