"""The user's own signals, as the blocks that trials run on, within a limit on memory."""

import inspect
import threading
import traceback
import warnings
import zlib
from collections.abc import Callable, Iterator
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.embedding import padded_taps, without_quaternion_dtype
from zaqlms.errors import suggest
from zaqlms.experiment.own_code import Reference, name_of, names_in
from zaqlms.experiment.settings import OWN_SIGNAL_BYTES, TrialSettings
from zaqlms.experiment.signals import Segment, fine_edges, pieces
from zaqlms.experiment.system import Stream, TrueTaps, generator
from zaqlms.filters import arguments
from zaqlms.quaternion import Array, involutions, multiply

_PIECE = 16_384  # samples handled at once, so that the temporary arrays stay small
_ROUNDING = 1e-20  # a channel with less than this share of its input's power is empty
_SURE = 5  # standard deviations


class TrialSignals(NamedTuple):
    """One trial's signals and any true taps, checked and as quaternions."""

    x: Array  # (iterations, 4), or (iterations, inputs, 4)
    d: Array
    # (rows, 4), or (iterations, rows, 4) if they change. The rows are those of a filter's weights.
    taps: Array | None


class SignalFunction:
    """The user's function, with the name by which they gave it."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.__name__, self.function = name, function
        self._turn = threading.Lock()  # it may refill its arrays, so threads call it one at a time
        try:
            self._signature = inspect.signature(function)
        except ValueError:  # a compiled function may have none
            self._signature = inspect.signature(lambda rng, iterations: None)

    @classmethod
    def load(cls, given: str | Callable[..., Any]) -> "SignalFunction":
        """Find the function, without calling it."""
        if isinstance(given, SignalFunction):
            return given
        function = _in_file(Reference.parse(given)) if isinstance(given, str) else given
        return cls(name_of(given), function)

    @property
    def keywords(self) -> list[str]:
        """Its parameters besides the generator and the number of iterations."""
        return list(self._signature.parameters)[2:]

    def require_arguments(self, settings: TrialSettings) -> None:
        try:
            self._signature.bind("rng", "iterations", **self._arguments(settings, 0))
        except TypeError as error:
            raise ValueError(
                f"{self.__name__} must take two arguments, as in def signals(rng, iterations). Any "
                f"other needs a default, unless it is `trial` or the key of `vary` ({error})"
            ) from None

    def __call__(self, rng: np.random.Generator, iterations: int, **keywords: Any) -> Any:
        shared_state = _state_of_np_random()
        returned = self.function(rng, iterations, **keywords)
        if _state_of_np_random() != shared_state:
            warnings.warn(
                f"the signals function {self.__name__} seems to draw from np.random, so the seed "
                "does not set its signals, and trials may repeat each other. Draw from its "
                "argument rng instead, and give SciPy random_state=rng.",
                stacklevel=1,
            )
        return returned

    def draw(self, settings: TrialSettings, trial: int) -> TrialSignals:
        """Call the function with one trial's generator. Gives checked copies of what it returns."""
        where = f"{settings.where}: the signals function {self.__name__}, in trial {trial}"
        rng = generator(settings, Stream.OWN_SIGNALS, trial)
        with self._turn:
            try:
                returned = self(rng, settings.iterations, **self._arguments(settings, trial))
            except (Exception, SystemExit) as error:
                raise ValueError(f"{where}, raised {error!r}{_line_of(error)}") from error
            try:
                return _checked(returned, settings)
            except ValueError as mistake:
                raise ValueError(f"{where}: {mistake}") from None

    def _arguments(self, settings: TrialSettings, trial: int) -> dict[str, Any]:
        offered = {"trial": trial} | (settings.point or {})
        return {key: value for key, value in offered.items() if key in self.keywords}


def warn_if_order_matters(settings: TrialSettings, *, has_run: bool = False) -> None:
    """Make the first trial's signals twice more, and warn unless they are the same.

    This moves on a function that counts its calls, so do it in another process or after the trials.
    """
    if settings.signals is None:
        return
    function, shared_state = SignalFunction.load(settings.signals), _state_of_np_random()
    digests: list[object] = []
    try:
        for _ in range(2):
            digests.append([zlib.crc32(signal.data) for signal in function.draw(settings, 0)[:2]])
    except ValueError:
        if not (has_run or digests):  # it has never worked
            raise
    repeats = len(digests) == 2 and digests[0] == digests[1]
    if not repeats and _state_of_np_random() == shared_state:  # np.random has its own warning
        warnings.warn(
            f"the signals function {function.__name__} does not give the same signals when it is "
            "asked for the same trial again. If it depends on the order of its calls, trials may "
            "repeat each other, since each core counts for itself. Give it a parameter named "
            "`trial`, which gets the trial's number, and draw every random number from rng.",
            stacklevel=1,
        )


def require_taps(settings: TrialSettings, criterion: str, has_taps: bool) -> None:
    if criterion == "msd" and not has_taps:
        raise ValueError(
            f"{settings.where}: criterion msd judges by the weight error, but the signals "
            "function returns no taps. Return x, d, taps from it, or judge by the MSE."
        )


def _in_file(reference: Reference) -> Callable[..., Any]:
    if reference.file is None or not reference.name:
        raise ValueError("name a file and a function in it, as in signals: mine.py:signals")
    defined = names_in(Path(reference.file).resolve())
    functions = {k: v for k, v in defined.items() if callable(v) and not k.startswith("__")}
    if reference.name not in functions:
        hint = "Write def signals(rng, iterations) there."
        if functions:
            hint = suggest(reference.name, functions)
        raise ValueError(f"{reference.file} has no function {reference.name!r}. {hint}")
    return functions[reference.name]


def _state_of_np_random() -> tuple:
    _, key, position, *_ = np.random.get_state()  # noqa: NPY002 - the very use that we look for
    return np.asarray(key).tobytes(), position


def _line_of(error: BaseException) -> str:
    """Where in the user's function an exception arose."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if frame.filename != __file__]
    if not theirs:
        return ""
    innermost = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
    return f" at line {innermost.lineno} of {Path(innermost.filename).name}"


def _checked(returned: Any, settings: TrialSettings) -> TrialSignals:
    is_sequence = isinstance(returned, tuple | list)
    if not is_sequence or len(returned) not in (2, 3):
        found = f"{len(returned)} values" if is_sequence else type(returned).__name__
        raise ValueError(f"it must return x, d or x, d, taps, but it returned {found}")
    x = _input(returned[0], settings)
    d = _signal("d", returned[1], settings.iterations)
    has_taps = len(returned) == 3 and returned[2] is not None
    return TrialSignals(x, d, _taps(returned[2], x, d, settings) if has_taps else None)


def _input(values: Any, settings: TrialSettings) -> Array:
    iterations, shape = settings.iterations, np.shape(values)
    if settings.inputs > 1:
        x = arguments.several_inputs("x", values, (iterations,), settings.inputs)
        _require_values("x", x.reshape(iterations, -1), "sample")
        return x.copy()
    if len(shape) == 3 and shape[:2] == (iterations, 1):  # as a function for any number gives it
        return _signal("x", np.asarray(values)[:, 0], iterations)
    try:
        return _signal("x", values, iterations)
    except ValueError as error:
        if len(shape) < 2 or shape[0] != iterations or "shape" not in str(error):
            raise
        hint = f"If x holds {shape[1]} inputs, give each filter inputs={shape[1]}"
        raise ValueError(f"{error}. {hint}") from None


def _signal(name: str, values: Any, iterations: int) -> Array:
    signal = arguments.quaternions(name, values, "iterations", expected=iterations)
    if signal.shape != (iterations, 4):
        raise ValueError(
            f"{name} has shape {np.shape(values)}, but must be one signal of {iterations} samples: "
            f"({iterations}, 4), or ({iterations},) if it is real or complex"
        )
    _require_values(name, signal, "sample")
    return signal.copy()  # the function may fill the same array again


def _taps(values: Any, x: Array, d: Array, settings: TrialSettings) -> Array:
    length, iterations = settings.length * settings.inputs, settings.iterations
    given = without_quaternion_dtype(np.asarray(values))
    if given.shape == (iterations, length):
        given = given[..., None]  # one real or complex number for each iteration and tap
    changing = given.ndim == 3
    shapes = f"({length}, 4), or ({iterations}, {length}, 4) if they change"
    mistake = f"taps has shape {np.shape(values)}, but must be {shapes}"
    if given.ndim not in (1, 2, 3) or (changing and len(given) != iterations):
        raise ValueError(mistake)

    # Flattened over time, so that each row is plainly one tap.
    flat = given.reshape(-1, given.shape[-1]) if changing else given
    if flat.ndim == 2 and flat.shape[1] > (1 if flat.dtype.kind == "c" else 4):
        raise ValueError(mistake)
    taps = arguments.quaternions("taps", flat, "taps", expected=len(flat))
    taps = taps.reshape(iterations, -1, 4) if changing else taps

    rows = taps.shape[-2]
    has_quaternions = flat.ndim == 2 and flat.shape[1] > 2
    may_be_widely = rows == 4 * length and (
        has_quaternions or any(a.options.get("widely_linear") for a in settings.variants.values())
    )
    if rows > length and not (may_be_widely and _are_widely_linear(taps, x, d, settings)):
        raise ValueError(
            f"{mistake}. A widely linear system has {4 * length} rows of four numbers, which "
            "explain d as such. For a system that is longer than the filters, raise `length`, or "
            "return only x and d"
        )
    if rows < length and settings.inputs > 1:
        raise ValueError(f"{mistake}: {settings.length} for the first input, then the second's...")
    _require_values("taps", taps.reshape(iterations if changing else rows, -1), "row")
    return padded_taps(taps, max(rows, length))


def _are_widely_linear(taps: Array, x: Array, d: Array, settings: TrialSettings) -> bool:
    """False if these taps plainly explain d better as a system of four times the length.

    It is a sign test over the samples, which no heavy tail of the noise can sway.
    """
    widely, long = (_powers(d - _output(x, taps, n * settings.length)) for n in (1, 4))
    votes = np.sign(widely - long)
    return bool(votes.sum() <= _SURE * np.sqrt(np.count_nonzero(votes)))


def _require_values(name: str, array: Array, row: str) -> None:
    arguments.require_finite(name, array, row)
    if not array.any():
        raise ValueError(f"{name} is zero throughout, so there is nothing to learn")


class OwnTrial(NamedTuple):
    """As much of a trial's signals as running it needs."""

    number: int
    x: Array
    d: Array
    powers: Array  # of the whole run and then of any stages: see `Trials.powers`
    # If the taps change, they and their energy have a first axis: each piece's two ends in turn.
    truth: TrueTaps | None = None
    tap_steps: Array | None = None  # its row of `Trials.tap_steps`: (1, windows)

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return self.x.nbytes + self.d.nbytes + (self.truth.taps.nbytes if self.truth else 0)

    @property
    def tap_checksum(self) -> int:
        """Of the true taps at iteration 0."""
        assert self.truth is not None
        taps = self.truth.taps
        return zlib.crc32((taps if taps.ndim == 2 else taps[0]).tobytes())


def groups(settings: TrialSettings, trials: range) -> Iterator[list[OwnTrial]]:
    """Make the signals of some trials, as many at a time as fit in `OWN_SIGNAL_BYTES`.

    Each list is emptied before the next is made, to free its memory.
    """
    assert settings.signals is not None
    function = SignalFunction.load(settings.signals)
    criterion = getattr(settings, "criterion", "mse")  # the workflow has checked, and withholds it
    group: list[OwnTrial] = []
    for number in trials:
        group.append(_reduced(number, function.draw(settings, number), settings))
        require_taps(settings, criterion, group[0].truth is not None)
        if (group[-1].truth is None) != (group[0].truth is None):
            raise ValueError(
                f"{settings.where}: the signals function {function.__name__} returned taps "
                f"in only one of trials {group[0].number} and {number}. Return them in all or none."
            )
        with_another = sum(trial.nbytes for trial in group) + group[-1].nbytes
        if with_another > OWN_SIGNAL_BYTES or number == trials[-1]:
            yield group
            group.clear()


def segments(settings: TrialSettings, group: list[OwnTrial]) -> Iterator[Segment]:
    """The group's signals, stacked a block at a time."""
    truths = _truths([trial.truth for trial in group if trial.truth])
    for block in pieces(settings.iterations, settings.change_at):
        start, stop = block[0].start, block[-1].stop
        x = np.array([trial.x[start:stop] for trial in group])
        d = np.array([trial.d[start:stop] for trial in group])
        for piece in block:
            within = slice(piece.start - start, piece.stop - start)
            yield Segment(piece, x[:, within], d[:, within], next(truths), next(truths))


def _truths(truths: list[TrueTaps]) -> Iterator[TrueTaps | None]:
    """All the trials' taps, at each end of each piece in turn."""
    if not truths:
        return repeat(None)
    rows = max(truth.taps.shape[-2] for truth in truths)
    channels = np.array([truth.channels for truth in truths])
    taps = [t.taps if t.taps.shape[-2] == rows else padded_taps(t.taps, rows) for t in truths]
    energies = np.stack(np.broadcast_arrays(*(truth.energy for truth in truths)), axis=-1)
    if energies.ndim == 1:
        return repeat(TrueTaps(np.array(taps), channels, energies))
    ends = zip(*np.broadcast_arrays(*taps), strict=True)
    return map(TrueTaps, map(np.array, ends), repeat(channels), energies)


def _reduced(number: int, signals: TrialSignals, settings: TrialSettings) -> OwnTrial:
    x, d, taps = signals
    powers = _output_and_noise(signals, settings)
    if taps is None:
        return OwnTrial(number, x, d, powers)
    channels = np.repeat(_channels(x), settings.length, axis=1)
    if taps.ndim == 2:
        return OwnTrial(number, x, d, powers, TrueTaps.of(taps, channels))
    blocks = pieces(settings.iterations, settings.change_at)
    ends = np.array([(piece[0], piece[-1]) for block in blocks for piece in block]).ravel()
    # While the taps are all zero, the last system that was not stands in, or else the first.
    energies = np.einsum("nkq,nkq->n", taps, taps)
    sounding = np.flatnonzero(energies)
    latest = sounding[np.maximum(np.searchsorted(sounding, np.arange(len(x)), "right") - 1, 0)]
    truth = TrueTaps.of(taps[latest[ends]], channels)._replace(taps=taps[ends])
    starts = fine_edges(settings.iterations, settings.change_at)[:-1]
    steps = np.maximum.reduceat(_squared_steps(taps) / energies[latest], starts)
    return OwnTrial(number, x, d, powers, truth, steps[None])


def _channels(x: Array) -> NDArray[np.bool_]:
    """Those that each input has: (4, inputs). An input that is silent counts as having all."""
    each = x.reshape(len(x), -1, 4)
    powers = np.einsum("nmq,nmq->qm", each, each)
    return powers >= _ROUNDING * powers.sum(axis=0)


def _squared_steps(taps: Array) -> Array:
    """‖h[n] − h[n − 1]‖², which is 0 at the start."""
    starts = range(0, len(taps), _PIECE)
    steps = (np.diff(taps[start : start + _PIECE + 1], axis=0) for start in starts)
    return np.concatenate([[0], *(np.einsum("nkq,nkq->n", step, step) for step in steps)])


def _output_and_noise(signals: TrialSignals, settings: TrialSettings) -> Array:
    """The powers of the true system's output, and of what d has besides. Without taps, d and 0."""
    x, d, taps = signals
    y = d if taps is None else _output(x, taps, settings.length)
    powers = np.array([_powers(y), _powers(d - y)])
    # Until the input has reached every tap, d may depend on samples from before x begins.
    unknown = 0 if taps is None else settings.length - 1
    stages = [(0, len(x))]
    if settings.change_at is not None:
        stages += [(0, settings.change_at), (settings.change_at, len(x))]
    return np.array([powers[:, max(a, min(unknown, b // 2)) : b].mean(axis=1) for a, b in stages])


def _output(x: Array, taps: Array, length: int) -> Array:
    """Σ_k h[k] x[n − k], with `length` taps for each input and then for each of its involutions."""
    y = np.zeros((len(x), 4))
    for start in range(0, len(x), _PIECE):
        stop, history = min(start + _PIECE, len(x)), max(start - length + 1, 0)
        unseen = length - 1 - (start - history)
        line = np.pad(x[history:stop].reshape(stop - history, -1, 4), ((unseen, 0), (0, 0), (0, 0)))
        sources = involutions(line).swapaxes(1, 2).reshape(len(line), -1, 4)
        for row in range(taps.shape[-2]):
            source, delay = divmod(row, length)
            if (tap := taps[row] if taps.ndim == 2 else taps[start:stop, row]).any():
                y[start:stop] += multiply(
                    tap, sources[length - 1 - delay : len(line) - delay, source]
                )
    return y


def _powers(signal: Array) -> Array:
    """|q|² at each sample."""
    return np.einsum("nq,nq->n", signal, signal)
