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
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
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

Length = Annotated[int, Field(ge=1, le=MOST_TAPS)]
Runs = Annotated[int, Field(ge=1, le=10_000)]
Iterations = Annotated[int, Field(ge=100, le=MOST_ITERATIONS)]
Scale = Annotated[float, Field(ge=1e-12, le=1e12)]
Decibels = Annotated[float, Field(ge=-100, le=200)]
Seed = Annotated[int, Field(ge=0)]
AnyCase = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
OneOrMore = BeforeValidator(lambda words: [words] if isinstance(words, str) else words or [])
InitialWeights = Annotated[Literal["zero", "system"] | list[list[float]], AnyCase]
Taps = str | list[float] | list[list[float]]  # a file, or a number or a row for each tap
Reads = Annotated[
    list[str] | None, BeforeValidator(lambda paths: [paths] if isinstance(paths, str) else paths)
]
Text = Annotated[str, BeforeValidator(lambda text: str(text) if type(text) is int else text)]


class Settings(BaseModel):
    """Checked, unchangeable settings. An unknown key or a wrong value raises `ValidationError`."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    def changed(self, **changes: Any) -> Self:
        """A copy with other values for some keys."""
        return self.model_validate(self._values() | changes)

    def _values(self) -> dict[str, Any]:
        fields = {key: getattr(self, key) for key in type(self).model_fields}
        return fields | (self.model_extra or {})


class Algorithm(Settings):
    """A filter and its settings. Any further key goes to the filter's constructor."""

    model_config = ConfigDict(extra="allow")

    filter: str
    label: Text | None = None
    initial_weights: InitialWeights | None = None
    sweep: dict[str, list[bool | int | float | str]] | None = None

    @field_validator("filter")
    @classmethod
    def _ours_in_any_case(cls, name: str) -> str:
        return name if ":" in name else name.lower()

    @model_validator(mode="after")
    def _sweep_fits(self) -> Self:
        for key, values in (self.sweep or {}).items():
            if key in ("filter", "label", "sweep"):
                raise ValueError(f"{key} cannot be swept. Add another algorithm instead")
            if dict(self).get(key) is not None:
                raise ValueError(f"{key} is both given and swept. Remove one, or set {key} to null")
            if not values or len(set(values)) < len(values):
                raise ValueError(f"sweep.{key} must list one value or more, each of them once")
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
    signals: str | Callable[..., Any] | None = None  # `file.py:function`, or the function
    domain: Annotated[Literal["quaternion", "complex", "real"], AnyCase] = "quaternion"
    taps: Taps | None = None
    active_taps: int | list[int] | None = Field(None, validate_default=True)
    tap_size: Scale | None = None
    colouring: Pole | Taps | None = None
    colouring_length: Length | None = None
    input_power: Scale | None = None

    @property
    def files(self) -> list[str]:
        """The user's files that these settings name, by their paths from the working folder."""
        return sorted({given for given in (self.taps, self.colouring) if isinstance(given, str)})

    @property
    def signals_file(self) -> str | None:
        """The user's file that defines `signals`, if one does."""
        return Reference.parse(self.signals).file if isinstance(self.signals, str) else None

    def _values(self) -> dict[str, Any]:
        return self._that_apply(super()._values())

    def _that_apply(self, values: dict[str, Any]) -> dict[str, Any]:
        """Without the defaults that `signals` replaces, which would be refused if read back."""
        if self.signals is None:
            return values
        return {key: value for key, value in values.items() if key not in REPLACED_BY_SIGNALS}

    @model_serializer(mode="wrap")
    def _dump(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        values = self._that_apply(dump(self))
        if values.get("point") is None:  # as no config has this key
            values.pop("point", None)
        return values

    @field_serializer("signals", when_used="json-unless-none")
    def _signals_by_name(self, signals: object) -> str:
        return name_of(signals)

    @model_validator(mode="before")
    @classmethod
    def _null_removes_a_replaced_key(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("signals") is None:
            return given
        if given.get("delay_line") == "empty":  # as the paper's scenarios say, and as it then is
            given = given | {"delay_line": None}
        return {k: v for k, v in given.items() if v is not None or k not in REPLACED_BY_SIGNALS}

    @field_validator("*", mode="before")
    @classmethod
    def _not_beside_signals(cls, value: Any, info: ValidationInfo) -> Any:
        is_replaced = info.field_name in REPLACED_BY_SIGNALS
        if is_replaced and value is not None and info.data.get("signals") is not None:
            raise ValueError(
                "it contradicts `signals`, which makes the system, the input and the noise. "
                "Remove it, or set it to null"
            )
        return value

    @field_validator("active_taps", "tap_size", "colouring_length")
    @classmethod
    def _drawn_or_given(cls, value: Any, info: ValidationInfo) -> Any:
        key = "colouring" if info.field_name == "colouring_length" else "taps"
        if value is not None and info.data.get(key) is not None:
            raise ValueError(
                f"it contradicts `{key}`, as it is for a filter that is drawn at random. "
                "Remove one of the two, or set it to null"
            )
        return value

    @field_validator("active_taps")
    @classmethod
    def _taps_fit(cls, taps: int | list[int] | None, info: ValidationInfo) -> Any:
        length = info.data.get("length")
        # A key with a mistake of its own is missing from `info.data`, and counts as given.
        if taps is None and all(info.data.get(key, "given") is None for key in ("taps", "signals")):
            raise ValueError(
                "this key is required, unless `taps` or `signals` gives the system. Add one"
            )
        if length is None or taps is None:
            return taps
        if isinstance(taps, int):
            if not 1 <= taps <= length:
                raise ValueError(f"give a number of taps from 1 to the length, {length}")
            return taps
        if not taps:
            raise ValueError("list at least one tap")
        for tap in taps:
            if not 1 <= tap <= length:
                raise ValueError(f"tap {tap} is outside the filter; count from 1 to {length}")
            if taps.count(tap) > 1:
                raise ValueError(f"tap {tap} is given twice; list it once")
        return sorted(taps)


class InputSettings(SystemSettings):
    """The layer that the input depends on."""

    iterations: Iterations = 250_000
    redraw: Annotated[list[Annotated[Literal["taps", "colouring"], AnyCase]], OneOrMore] = []

    @field_validator("redraw")
    @classmethod
    def _only_what_is_drawn(cls, redraw: list[str], info: ValidationInfo) -> list[str]:
        for key in redraw:
            if info.data.get(key) is not None:
                raise ValueError(
                    f"`{key}` is given, so it cannot be drawn anew. Take it out of redraw, or "
                    "set it to null"
                )
        return [key for key in ("taps", "colouring") if key in redraw]

    @field_validator("iterations")
    @classmethod
    def _own_signals_fit(cls, iterations: int, info: ValidationInfo) -> int:
        if info.data.get("signals") is not None and iterations > MOST_OWN_ITERATIONS:
            raise ValueError(
                "a trial of your own `signals` is held in memory whole, so give at most "
                f"{MOST_OWN_ITERATIONS:,}"
            )
        return iterations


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

    @field_validator("change_at")
    @classmethod
    def _change_fits(cls, at: int | None, info: ValidationInfo) -> int | None:
        if at is not None and not 0 < at < info.data.get("iterations", at + 1):
            raise ValueError("give an iteration inside the run")
        return at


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
        """How many inputs x holds. `mistakes` checks that the filters agree."""
        return next(iter(self.variants.values())).options.get("inputs", 1)

    @property
    def labels(self) -> dict[str, str]:
        """The label of each algorithm that has one, and of its variants."""
        return {
            k: each.label for k, each in (self.algorithms | self.variants).items() if each.label
        }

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
    def files(self) -> list[str]:
        """The files of the lower layers, and those that hold the user's code."""
        code = [self.signals_file, *(algorithm.file for algorithm in self.algorithms.values())]
        return sorted({*super().files, *filter(None, code)})


def _spelt(value: object) -> str:
    """1.0 is the same value as 1."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return str(value.tolist() if hasattr(value, "tolist") else value)


def point_folder(name: str, key: str, value: object) -> str:
    """It follows from the value, so that adding another to `vary` moves no result."""
    word = _spelt(value)
    if not re.fullmatch(r"[a-z0-9_.+-]{0,23}[a-z0-9]", word):
        word = hashlib.sha256(word.encode()).hexdigest()[:12]
    return f"{name}@{key}_{word}"


Layer = TypeVar("Layer", bound=SystemSettings)


class Scenario(TrialSettings):
    """One experiment: a system, its signals and the algorithms. docs/config.md lists the keys.

    CONTRIBUTING.md says how to add one.
    """

    runs: Runs = 100
    db_reference: Annotated[Literal["output", "one"], AnyCase] = "output"
    criterion: Annotated[Literal["mse", "msd"], AnyCase] = "mse"
    vary: dict[str, list[Any]] | None = None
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

    @field_validator("vary")
    @classmethod
    def _one_key(cls, vary: dict[str, list[Any]] | None) -> Any:
        if vary is not None and len(vary) != 1:
            raise ValueError("give one key and its values, as in vary: {snr_db: [10, 20, 30]}")
        for key, values in (vary or {}).items():
            if len(values) > MOST_ROWS:
                raise ValueError(f"{key} has {len(values):,} values. List at most {MOST_ROWS:,}")
            if not values or len(set(map(_spelt, values))) < len(values):
                raise ValueError(f"{key} must list one value or more, each of them once")
        return vary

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
            points = f" over the {len(values):,} points of vary" if values else ""
            raise ValueError(
                f"it has {rows:,} settings to run{points}, whose results would take "
                f"{size / 1e9:,.1f} GB. The limits are {MOST_ROWS:,} and {MOST_BYTES / 1e9:g} GB: "
                "sweep fewer values, or make fewer runs"
            )
        return self

    def layer(self, kind: type[Layer]) -> Layer:
        """Only the settings that one stage depends on, so that the others cannot rerun it."""
        values = self._values()
        if kind is not Scenario:  # a label is only for show
            values["algorithms"] = {
                k: each.changed(label=None) for k, each in self.algorithms.items()
            }
        return kind.model_validate({key: values[key] for key in kind.model_fields if key in values})


FILLED_IN = ("seed", "name", "point")  # a scenario gets these from the config around it
# The keys that describe our own system, input and noise.
REPLACED_BY_SIGNALS = tuple(
    key
    for key in SignalSettings.model_fields
    if key not in (*FILLED_IN, "length", "signals", "iterations", "change_at")
)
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
