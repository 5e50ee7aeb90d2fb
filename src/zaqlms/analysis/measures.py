"""Every measure of an algorithm, listed once, and the reasons for which one may be left out.

comparison.csv and the tables follow `MEASURES`. `statistics.py` works each one out.
"""

import math
from collections.abc import Callable, Iterable, Iterator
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
    take: Callable[..., Estimate | str]  # from the `Statistics`, the algorithm and any baseline
    needs: Literal["change", "taps", None] = None  # a change of system, or the true taps
    is_paired: bool = False  # it compares with the baseline, whose own row leaves it empty
    has_interval: bool = True

    @property
    def keys(self) -> list[str]:
        """Its columns in comparison.csv."""
        return list(Estimate(None).columns(self.name)) if self.has_interval else [self.name]

    def cells(self, taken: Estimate | str) -> Row:
        """What `take` returned, under `keys`. An unknown time is given as its reason."""
        if isinstance(taken, str):
            return {self.name: taken}
        cells: Row = taken.columns(self.name)
        if taken.value is None and self.form == WHOLE:
            cells[self.name] = taken.reason
        return {key: cells[key] for key in self.keys}

    def applies(self, scenario: Scenario) -> bool:
        """Whether it has columns. Without true taps, those of the weight error are empty."""
        return self.needs != "change" or scenario.change_at is not None


def _by(method: str, **options: str) -> Callable[..., Estimate | str]:
    """Take a measure with this method of `Statistics`."""
    return lambda statistics, *names: getattr(statistics, method)(*names, **options)


MEASURES = (
    ITERATIONS := Column(
        "iterations", "Iterations to converge", WHOLE, _by("iterations"), has_interval=False
    ),
    SPEED_UP := Column("speed_up", "Speed-up", RATIO, _by("speed_up"), is_paired=True),
    END := Column("end_db", "Final {mse} (dB)", LEVEL, _by("end_level")),
    DIFFERENCE := Column(
        "difference_db", "MSE difference (dB)", CHANGE, _by("end_difference"), is_paired=True
    ),
    SETTLED := Column("settled", "Flat", "", _by("settled"), has_interval=False),
    DRIFT := Column("drift_db", "Drift (dB)", CHANGE, _by("drift"), has_interval=False),
    END_MSD := Column(
        "end_msd_db", "Final {msd} (dB)", LEVEL, _by("end_level", measure="msd"), needs="taps"
    ),
    MSD_DIFFERENCE := Column(
        "msd_difference_db",
        "MSD difference (dB)",
        "+" + LEVEL,
        _by("end_difference", measure="msd"),
        needs="taps",
        is_paired=True,
    ),
    MSD_SETTLED := Column(
        "msd_settled",
        "Flat MSD",
        "",
        _by("settled", measure="msd"),
        needs="taps",
        has_interval=False,
    ),
    MSD_DRIFT := Column(
        "msd_drift_db",
        "MSD drift (dB)",
        "+" + LEVEL,
        _by("drift", measure="msd"),
        needs="taps",
        has_interval=False,
    ),
    RECOVERY := Column(
        "recovery",
        "Iterations to recover",
        WHOLE,
        _by("iterations", stage="last"),
        needs="change",
    ),
    RECOVERY_SPEED_UP := Column(
        "recovery_speed_up",
        "Speed-up in recovery",
        RATIO,
        _by("speed_up", stage="last"),
        needs="change",
        is_paired=True,
    ),
    TOTAL := Column(
        "total_iterations",
        "Iterations for both",
        WHOLE,
        _by("iterations", stage="total"),
        needs="change",
    ),
    TOTAL_SPEED_UP := Column(
        "total_speed_up",
        "Speed-up for both",
        RATIO,
        _by("speed_up", stage="total"),
        needs="change",
        is_paired=True,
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
        elif BY_NAME[name].needs == "change" and not has_change:
            yield f"table.columns: {name} needs a change of system. Remove it, or set change_at."
