"""A scenario's settings, in layers: each stage is handed only the layer that it depends on.

`points` makes a scenario for each value of `vary`.
"""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    field_validator,
    model_serializer,
    model_validator,
)

from zaqlms.experiment.own_code import Reference, name_of

BASELINE, PROPOSED = "qlms", "za_qlms"
PAIR = (BASELINE, PROPOSED)
PAPER_SCENARIOS = ("scenario1", "scenario2")
SETTLING_LIMIT = 4_000_000  # iterations
MOST_TAPS = 1024
MOST_ITERATIONS = 100_000_000
WINDOWS = 500  # points on a learning curve
MOST_ROWS, MOST_BYTES = 1000, 2e9  # of a scenario with sweeps or `vary`
MOST_POINTS = 10_000  # of a curve in `overlay`
OWN_SIGNAL_BYTES = 256_000_000  # the most of a user's own signals that a core holds at once
MOST_OWN_ITERATIONS = OWN_SIGNAL_BYTES // 64  # a sample of x and d is eight floats

PARTS = {"real": 1, "complex": 2, "quaternion": 4}  # of a quaternion that each `domain` uses


def _spelt(value: object) -> str:
    """1.0 is the same value as 1."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return str(value.tolist() if hasattr(value, "tolist") else value)


def _each_once(values: list) -> list:
    if not values or len(set(map(_spelt, values))) < len(values):
        raise ValueError("list one value or more, each of them once")
    return values


EachOnce = AfterValidator(_each_once)
Length = Annotated[int, Field(ge=1, le=MOST_TAPS)]
Runs = Annotated[int, Field(ge=1, le=10_000)]
Iterations = Annotated[int, Field(ge=100, le=MOST_ITERATIONS)]
Scale = Annotated[float, Field(ge=1e-12, le=1e12)]
Decibels = Annotated[float, Field(ge=-100, le=200)]
Seed = Annotated[int, Field(ge=0)]
AnyCase = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
OneOrMore = BeforeValidator(lambda words: [words] if isinstance(words, str) else words or [])
AsSet = AfterValidator(lambda words: sorted(set(words), reverse=True))  # in the stored order
InitialWeights = Annotated[Literal["zero", "system"] | list[list[float]], AnyCase]
Taps = str | list[float] | list[list[float]]  # a file, or a number or a row for each tap
Reads = Annotated[
    list[str] | None, BeforeValidator(lambda paths: [paths] if isinstance(paths, str) else paths)
]
Text = Annotated[str, BeforeValidator(lambda text: str(text) if type(text) is int else text)]
Positions = Annotated[list[int], Field(min_length=1), AfterValidator(sorted)]
ByName = PlainSerializer(name_of, when_used="json-unless-none")


class ConfigError(ValueError):
    """One or more mistakes in the settings, an argument each. Each begins with its key."""

    def __str__(self) -> str:
        return "\n".join(self.args)


class Settings(BaseModel):
    """Checked, unchangeable settings. An unknown key or a wrong value raises `ValidationError`."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    def changed(self, **changes: Any) -> Self:
        """A copy with other values for some keys."""
        return self.model_validate(self._given() | changes)

    def _given(self) -> dict[str, Any]:
        return {key: value for key, value in self if key in self.model_fields_set}


class Algorithm(Settings):
    """A filter and its settings. Any further key goes to the filter's constructor."""

    model_config = ConfigDict(extra="allow")

    filter: Annotated[str, AfterValidator(lambda name: name if ":" in name else name.lower())]
    label: Text | None = None
    initial_weights: InitialWeights | None = None
    sweep: dict[str, Annotated[list[bool | int | float | str], EachOnce]] | None = None

    @model_validator(mode="after")
    def _sweep_fits(self) -> Self:
        for key in self.sweep or ():
            if key in ("filter", "label", "sweep"):
                raise ValueError(f"{key} cannot be swept. Add another algorithm instead")
            if dict(self).get(key) is not None:
                raise ValueError(f"{key} is both given and swept. Remove one, or set {key} to null")
        return self

    def variants(self, name: str) -> Iterator[tuple[str, "Algorithm"]]:
        """Each combination of the swept values, with a name such as `za_qlms mu=0.01`."""
        sweep = self.sweep or {}
        for values in itertools.product(*sweep.values()):
            setting = dict(zip(sweep, values, strict=True))
            words = (f"{key}={value}" for key, value in setting.items())
            yield " ".join([name, *words]), self.changed(sweep=None, **setting)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords for the filter's constructor, apart from its length and initial weights."""
        return dict(self.model_extra or {})

    @property
    def file(self) -> str | None:
        """The user's file that defines this filter, if it is not one of ours."""
        return Reference.parse(self.filter).file


class Pole(Settings):
    """AR(1) input: x[n] = pole x[n − 1] + the source."""

    pole: Annotated[float, Field(ge=-0.99, le=0.99)]


class Impulses(Settings):
    """Impulsive noise: each sample's chance of a Gaussian impulse, and that impulse's power."""

    probability: Annotated[float, Field(ge=0, le=1)]
    power_db: Decibels  # over the noise's


class TableChoice(Settings):
    """The algorithms and the columns of a table for a paper. None leaves the choice to us."""

    rows: Annotated[list[Text], Field(min_length=1)] | None = None
    columns: Annotated[list[str], Field(min_length=1)] | None = None


class SystemSettings(Settings):
    """The layer that the system and the colouring filter depend on."""

    seed: Seed
    name: str
    length: Length
    signals: Annotated[str | Callable[..., Any] | None, ByName] = None  # file.py:name, or itself
    domain: Annotated[Literal["quaternion", "complex", "real"], AnyCase] = "quaternion"
    taps: Taps | None = None
    active_taps: int | Positions | None = None
    tap_size: Scale | None = None
    colouring: Pole | Taps | None = None
    colouring_length: Length | None = None
    input_power: Scale | None = None

    @property
    def signals_file(self) -> str | None:
        """The user's file that defines `signals`, if one does."""
        return Reference.parse(self.signals).file if isinstance(self.signals, str) else None

    @model_serializer(mode="wrap")
    def _as_in_a_config(self, dump: Callable[[Self], dict]) -> dict[str, Any]:
        """Without what a config may not hold: a null `point`, and what `signals` replaces."""
        values = dump(self)
        unwanted = REPLACED_BY_SIGNALS if self.signals is not None else ()
        if values.get("point") is None:
            values.pop("point", None)
        return {key: value for key, value in values.items() if key not in unwanted}

    @model_validator(mode="before")
    @classmethod
    def _nothing_is_given_twice(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if given.get("signals") is not None and given.get("delay_line") == "empty":
            given = given | {"delay_line": None}  # as the paper's scenarios say, and as it then is
        for key, replaced in REPLACES.items():
            if given.get(key) is None:
                continue
            if clashes := [other for other in replaced if given.get(other) is not None]:
                raise ValueError(
                    f"{', '.join(clashes)}: this contradicts `{key}`, which takes its place. "
                    "Remove one or the other, or set it to null"
                )
            given = {other: value for other, value in given.items() if other not in replaced}
        return given


class InputSettings(SystemSettings):
    """The layer that the input depends on."""

    iterations: Iterations = 250_000
    redraw: Annotated[list[Annotated[Literal["taps", "colouring"], AnyCase]], OneOrMore, AsSet] = []


class SignalSettings(InputSettings):
    """The layer that the noisy output depends on."""

    snr_db: Decibels = 30.0
    impulses: Impulses | None = None
    noise_from: Annotated[Literal["exact", "sample"], AnyCase] = "exact"
    change_at: int | None = None
    delay_line: Annotated[Literal["full", "empty"], AnyCase] = "full"

    @classmethod
    def from_stored(cls, text: str) -> Self:
        """From the JSON in stored results. Those that lack a key were made the old way."""
        return cls.model_validate({"delay_line": "empty"} | json.loads(text))

    @property
    def starts_empty(self) -> bool:
        """Whether the filters know no input from before iteration 0."""
        return self.signals is not None or self.delay_line == "empty"

    @property
    def total_snr_db(self) -> float:
        """With the impulses counted as noise."""
        if self.impulses is None:
            return self.snr_db
        added = self.impulses.probability * 10 ** (self.impulses.power_db / 10)
        return self.snr_db - 10 * math.log10(1 + added)


class TrialSettings(SignalSettings):
    """The layer that a trial's errors depend on."""

    initial_weights: InitialWeights = "zero"
    algorithms: Annotated[dict[str, Algorithm], Field(min_length=1)]
    msd_reference: Annotated[Literal["taps", "one"], AnyCase] = "taps"
    record: Annotated[list[str], OneOrMore] = []
    point: dict[str, Any] | None = None  # filled in from `vary`: its key, and the value here

    @field_validator("record")
    @classmethod
    def _attributes(cls, names: list[str]) -> list[str]:
        for name in names:
            if name in ("mse", "msd", "tradeoff"):
                raise ValueError(f"{name} is the name of one of our figures. Record another")
            if not name.isidentifier():
                raise ValueError(f"{name!r} is not an attribute's name. List them, as in [step]")
        return list(dict.fromkeys(names))

    @property
    def folder(self) -> str:
        """Where the trials are kept, under data/. No scenario's name has an @."""
        return point_folder(self.name, *next(iter(self.point.items()))) if self.point else self.name

    @property
    def where(self) -> str:
        """How a message names this scenario."""
        at = "".join(f" at {key} = {value}" for key, value in (self.point or {}).items())
        return f"scenario {self.name}{at}"

    @property
    def inputs(self) -> int:
        """How many inputs x holds. `checked_scenario` checks that the filters agree."""
        return next(iter(self.variants.values())).options.get("inputs", 1)

    @property
    def labels(self) -> dict[str, str]:
        """The label of each algorithm that has one, and of its variants."""
        rows = self.algorithms | self.variants
        return {name: each.label for name, each in rows.items() if each.label}

    @cached_property
    def variants(self) -> dict[str, Algorithm]:
        """What is run: the algorithms, with each sweep written out."""
        return dict(row for name, each in self.algorithms.items() for row in each.variants(name))

    @property
    def sweeps(self) -> dict[str, list[str]]:
        """The names of each swept algorithm's variants."""
        swept = {name: each for name, each in self.algorithms.items() if each.sweep}
        return {name: list(dict(each.variants(name))) for name, each in swept.items()}

    @property
    def swept_parameters(self) -> list[str]:
        return list(dict.fromkeys(k for each in self.algorithms.values() for k in each.sweep or ()))

    @property
    def taps_files(self) -> list[str]:
        """The user's files of taps, by their paths from the working folder."""
        return [given for given in (self.taps, self.colouring) if isinstance(given, str)]

    @property
    def code_files(self) -> list[str]:
        """The same for the user's filters and `signals`."""
        files = [self.signals_file, *(each.file for each in self.algorithms.values())]
        return sorted(set(filter(None, files)))

    @property
    def files(self) -> list[str]:
        return sorted({*self.taps_files, *self.code_files})


def point_folder(name: str, key: str, value: object) -> str:
    """It follows from the value, so that adding another to `vary` moves no result."""
    word = _spelt(value)
    if not re.fullmatch(r"[a-z0-9_.+-]{0,23}[a-z0-9]", word):
        word = hashlib.sha256(word.encode()).hexdigest()[:12]
    return f"{name}@{key}_{word}"


Layer = TypeVar("Layer", bound=SystemSettings)


class Scenario(TrialSettings):
    """One experiment: a system, its signals and the algorithms. docs/config.md lists the keys."""

    runs: Runs = 100
    db_reference: Annotated[Literal["output", "one"], AnyCase] = "output"
    criterion: Annotated[Literal["mse", "msd"], AnyCase] = "mse"
    vary: dict[str, Annotated[list[Any], EachOnce]] | None = Field(None, min_length=1, max_length=1)
    table: TableChoice | None = None
    overlay: dict[Text, list[list[float]]] | None = None  # each curve's iterations, and its dB
    reads: Reads = None  # the files and folders that the user's code reads. None: unknown

    @property
    def varied(self) -> tuple[str, list[Any]]:
        """The key and the values of `vary`."""
        return next(iter((self.vary or {"": []}).items()))

    @property
    def point_folders(self) -> list[str]:
        key, values = self.varied
        return [point_folder(self.name, key, value) for value in values]

    @field_validator("overlay")
    @classmethod
    def _points_pair_up(cls, overlay: dict[str, list[list[float]]] | None) -> Any:
        for name, curve in (overlay or {}).items():
            if len(curve) != 2 or not 0 < len(curve[0]) == len(curve[1]) <= MOST_POINTS:
                raise ValueError(
                    f"give {name} two lists of one length, from 1 to {MOST_POINTS:,}: its "
                    "iterations, and its levels in dB"
                )
        return overlay or None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.active_taps is None and self.taps is None and self.signals is None:
            raise ValueError("active_taps: it is required, unless `taps` or `signals` is given")
        taps = [self.active_taps] if isinstance(self.active_taps, int) else self.active_taps or []
        for tap in taps:
            if not 1 <= tap <= self.length:
                raise ValueError(
                    f"active_taps: tap {tap} is outside the filter. Count from 1 to {self.length}"
                )
            if taps.count(tap) > 1:
                raise ValueError(f"active_taps: tap {tap} is given twice. List it once")
        for key in self.redraw:
            if getattr(self, key) is not None:
                raise ValueError(f"redraw: `{key}` is given, so it cannot be drawn anew. Drop one")
        if self.change_at is not None and not 0 < self.change_at < self.iterations:
            raise ValueError(f"change_at = {self.change_at}: give an iteration inside the run")
        if self.signals is not None and self.iterations > MOST_OWN_ITERATIONS:
            raise ValueError(
                f"iterations = {self.iterations}: a trial of your own `signals` is held in memory "
                f"whole, so give at most {MOST_OWN_ITERATIONS:,}"
            )
        return self

    @model_validator(mode="after")
    def _sweeps_fit(self) -> Self:
        sweeps = [algorithm.sweep or {} for algorithm in self.algorithms.values()]
        rows = sum(math.prod(map(len, sweep.values())) for sweep in sweeps)
        (key, values), size = self.varied, 0
        for value in values or [None]:
            at = dict(self) | ({key: value} if isinstance(value, int) else {})
            floats = 2 * WINDOWS + 4 * at["length"]  # a trial's two curves, and its weights
            size += rows * at["runs"] * floats * 8  # bytes
        rows *= len(values) or 1
        if (any(sweeps) or values) and (rows > MOST_ROWS or size > MOST_BYTES):
            points = f" over the {len(values):,} values of vary" if values else ""
            raise ValueError(
                f"algorithms: there are {rows:,} settings to run{points}, whose results would take "
                f"{size / 1e9:,.1f} GB. There may be at most {MOST_ROWS:,} and "
                f"{MOST_BYTES / 1e9:g} GB: list fewer values, or make fewer runs"
            )
        return self

    def layer(self, kind: type[Layer]) -> Layer:
        """Only the keys that one stage depends on, so that no other, nor a label, reruns it."""
        unlabelled = {name: each.changed(label=None) for name, each in self.algorithms.items()}
        values = self._given() | ({} if kind is Scenario else {"algorithms": unlabelled})
        return kind.model_validate({key: values[key] for key in kind.model_fields if key in values})


FILLED_IN = ("seed", "name", "point")  # a scenario gets these from the config around it
# The keys that describe our own system, input and noise.
REPLACED_BY_SIGNALS = tuple(
    key
    for key in SignalSettings.model_fields
    if key not in (*FILLED_IN, "length", "signals", "iterations", "change_at")
)
# What is drawn at random has keys of its own, which have no place once it is given.
REPLACES: dict[str, tuple[str, ...]] = {
    "signals": REPLACED_BY_SIGNALS,
    "taps": ("active_taps", "tap_size"),
    "colouring": ("colouring_length",),
}
# The keys that `vary` cannot take, and those that it can.
FIXED = (
    *("name", "algorithms", "signals", "point", "criterion", "vary", "table"),
    *("msd_reference", "record", "overlay", "reads"),
)
VARIABLE = [key for key in Scenario.model_fields if key not in FIXED]
VARIABLE += ["colouring.pole", "impulses.probability", "impulses.power_db"]


def is_setting(key: str, body: Mapping[str, Any]) -> bool:
    """Whether varying `key` changes the scenario's key, and not just a parameter of its `signals`.

    `change_at` can be either, so there it takes a value of the scenario's own.
    """
    if body.get("signals") is None:
        return key in VARIABLE
    if key == "change_at":
        return body.get(key) is not None
    return key in VARIABLE and key.partition(".")[0] not in REPLACED_BY_SIGNALS


def points(scenario: Scenario) -> list[Scenario]:
    """One for each value of `vary`. Each keeps the name and seed, and so the random numbers."""
    return [point(scenario, value) for value in scenario.varied[1]]


def point(scenario: Scenario, value: Any) -> Scenario:
    return scenario.changed(vary=None, **_changes(dict(scenario), scenario.varied[0], value))


def at_own_point(body: dict[str, Any]) -> dict[str, Any]:
    """Unchecked keys, at their own value of the varied key or else at the first that is listed."""
    match list(vary.items()) if isinstance(vary := body.get("vary"), dict) else None:
        case [(str(key), [first, *_])]:
            outer, _, inner = key.partition(".")
            own = _keys_of(body.get(outer)).get(inner) if inner else body.get(key)
            is_given = own is not None and is_setting(key, body)
            return body | _changes(body, key, own if is_given else first)
    return body


def _changes(body: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    changes: dict[str, Any] = {"point": {key: value}}
    if is_setting(key, body):
        outer, _, inner = key.partition(".")
        changes[outer] = _keys_of(body.get(outer)) | {inner: value} if inner else value
    return changes


def _keys_of(nested: Any) -> dict[str, Any]:
    return dict(nested) if isinstance(nested, dict | Settings) else {}
