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

from zaqlms.embedding import padded_taps, without_quaternion_dtype
from zaqlms.experiment.own_code import defined, name_of
from zaqlms.experiment.settings import OWN_SIGNAL_BYTES, TrialSettings
from zaqlms.experiment.signals import Block, Signals, block_ranges, fine_edges, piece_ends
from zaqlms.experiment.system import Stream, TrueTaps, generator
from zaqlms.filters import arguments
from zaqlms.quaternion import Array, involutions, multiply

_PIECE = 16_384  # samples handled at once, so that the temporary arrays stay small
_ROUNDING = 1e-20  # a channel with less than this share of its input's power is empty
_SURE = 5  # standard deviations


class SignalFunction:
    """The user's function, with the name by which they gave it."""

    def __init__(self, given: str | Callable[..., Any]) -> None:
        self.__name__ = name_of(given)
        self._function = defined(given, "function", callable) if isinstance(given, str) else given
        self._turn = threading.Lock()  # it may refill its arrays, so threads call it one at a time
        try:
            self._signature = inspect.signature(self._function)
        except ValueError:  # a compiled function may have none
            self._signature = inspect.signature(lambda rng, iterations: None)
        self.keywords = list(self._signature.parameters)[2:]

    @classmethod
    def load(cls, given: str | Callable[..., Any]) -> "SignalFunction":
        """Find the function, without calling it."""
        return given if isinstance(given, SignalFunction) else cls(given)

    def require_arguments(self, settings: TrialSettings) -> None:
        try:
            self._signature.bind("rng", "iterations", **self._arguments(settings, 0))
        except TypeError as error:
            raise ValueError(
                f"{self.__name__} must take two arguments, as in def signals(rng, iterations). Any "
                f"other needs a default, unless it is `trial` or the key of `vary` ({error})"
            ) from None

    def __call__(self, settings: TrialSettings, trial: int) -> tuple[Array, Array, Array | None]:
        """One trial's x, d and any true taps, as checked copies in quaternions."""
        where = f"{settings.where}: the signals function {self.__name__}, in trial {trial}"
        rng = generator(settings, Stream.OWN_SIGNALS, trial)
        with self._turn:
            shared_state = _state_of_np_random()
            try:
                given = self._function(rng, settings.iterations, **self._arguments(settings, trial))
            except (Exception, SystemExit) as error:
                raise ValueError(f"{where}, raised {error!r}{_line_of(error)}") from error
            if _state_of_np_random() != shared_state:
                warnings.warn(
                    f"the signals function {self.__name__} seems to draw from np.random, so the "
                    "seed does not set its signals, and trials may repeat each other. Draw from "
                    "its argument rng instead, and give SciPy random_state=rng.",
                    stacklevel=1,
                )
            try:
                return _checked(given, settings)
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
            digests.append([zlib.crc32(signal.data) for signal in function(settings, 0)[:2]])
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


def _state_of_np_random() -> tuple:
    _, key, position, *_ = np.random.get_state()  # noqa: NPY002 - the very use that we look for
    return np.asarray(key).tobytes(), position


def _line_of(error: BaseException) -> str:
    """Where in the user's function an exception arose."""
    frames = traceback.extract_tb(error.__traceback__)[1:]  # the first is ours
    theirs = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" at line {theirs[-1].lineno} of {Path(theirs[-1].filename).name}" if theirs else ""


def _checked(returned: Any, settings: TrialSettings) -> tuple[Array, Array, Array | None]:
    is_sequence = isinstance(returned, tuple | list)
    if not is_sequence or len(returned) not in (2, 3):
        found = f"{len(returned)} values" if is_sequence else type(returned).__name__
        raise ValueError(f"it must return x, d or x, d, taps, but it returned {found}")
    x, d, taps = (*returned, None)[:3]
    x, d = _input(x, settings), _signal("d", d, settings.iterations)
    for name, signal in (("x", x), ("d", d)):
        _require_values(name, signal.reshape(len(signal), -1), "sample")
    x, d = x.copy(), d.copy()  # the function may fill the same arrays again
    return x, d, None if taps is None else _taps(taps, x, d, settings)


def _input(values: Any, settings: TrialSettings) -> Array:
    iterations, shape = settings.iterations, np.shape(values)
    if settings.inputs > 1:
        return arguments.several_inputs("x", values, (iterations,), settings.inputs)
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
    return signal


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


class _Trial(NamedTuple):
    """As much of a trial's signals as running it needs."""

    x: Array
    d: Array
    truth: TrueTaps | None  # if the taps change, they and their energy are those at `piece_ends`
    measured: dict[str, Any]  # its row of each field of `Trials` that describes the signals


def groups(settings: TrialSettings, trials: range) -> Iterator[Signals]:
    """Make the signals of some trials, as many at a time as fit in `OWN_SIGNAL_BYTES`."""
    assert settings.signals is not None
    function = SignalFunction.load(settings.signals)
    criterion = getattr(settings, "criterion", "mse")  # the workflow has checked, and withholds it
    group: list[_Trial] = []
    for number in trials:
        group.append(_reduced(settings, *function(settings, number)))
        numbers = range(number + 1 - len(group), number + 1)
        require_taps(settings, criterion, group[0].truth is not None)
        if (group[-1].truth is None) != (group[0].truth is None):
            raise ValueError(
                f"{settings.where}: the signals function {function.__name__} returned taps "
                f"in only one of trials {numbers[0]} and {number}. Return them in all or none."
            )
        sizes = [t.x.nbytes + t.d.nbytes + (t.truth.taps.nbytes if t.truth else 0) for t in group]
        if sum(sizes) + sizes[-1] > OWN_SIGNAL_BYTES or number == trials[-1]:
            measured = {k: np.array([t.measured[k] for t in group]) for k in group[0].measured}
            yield Signals(numbers, _blocks(settings, group), _truths(group), measured)
            group.clear()  # to free its memory before the next is made


def _blocks(settings: TrialSettings, group: list[_Trial]) -> Iterator[Block]:
    for block in block_ranges(settings.iterations):
        within = slice(block.start, block.stop)
        yield np.array([t.x[within] for t in group]), np.array([t.d[within] for t in group])


def _truths(group: list[_Trial]) -> Iterator[TrueTaps | None]:
    """All the trials' taps, at each of `piece_ends` in turn."""
    if not (truths := [trial.truth for trial in group if trial.truth]):
        return repeat(None)
    rows = max(truth.taps.shape[-2] for truth in truths)
    channels = np.array([truth.channels for truth in truths])
    taps = [t.taps if t.taps.shape[-2] == rows else padded_taps(t.taps, rows) for t in truths]
    energies = np.stack(np.broadcast_arrays(*(truth.energy for truth in truths)), axis=-1)
    if energies.ndim == 1:
        return repeat(TrueTaps(np.array(taps), channels, energies))
    ends = zip(*np.broadcast_arrays(*taps), strict=True)
    return map(TrueTaps, map(np.array, ends), repeat(channels), energies)


def _reduced(settings: TrialSettings, x: Array, d: Array, taps: Array | None) -> _Trial:
    measured = _output_and_noise(settings, x, d, taps)
    if taps is None:
        return _Trial(x, d, None, measured)
    inputs = x.reshape(len(x), -1, 4)
    powers = np.einsum("nmq,nmq->qm", inputs, inputs)
    # The channels that each input has. One that is silent counts as having all four.
    channels = np.repeat(powers >= _ROUNDING * powers.sum(axis=0), settings.length, axis=1)
    starts = fine_edges(settings.iterations, settings.change_at)[:-1]
    measured["tap_checksums"] = zlib.crc32((taps if taps.ndim == 2 else taps[0]).tobytes())
    if taps.ndim == 2:
        measured["tap_steps"] = np.zeros(len(starts))
        return _Trial(x, d, TrueTaps.of(taps, channels), measured)
    # While the taps are all zero, the last system that was not stands in, or else the first.
    energies, ends = np.einsum("nkq,nkq->n", taps, taps), list(piece_ends(settings))
    sounding = np.flatnonzero(energies)
    latest = sounding[np.maximum(np.searchsorted(sounding, np.arange(len(x)), "right") - 1, 0)]
    measured["tap_steps"] = np.maximum.reduceat(_squared_steps(taps) / energies[latest], starts)
    truth = TrueTaps.of(taps[latest[ends]], channels)._replace(taps=taps[ends])
    return _Trial(x, d, truth, measured)


def _squared_steps(taps: Array) -> Array:
    """‖h[n] − h[n − 1]‖², which is 0 at the start."""
    starts = range(0, len(taps), _PIECE)
    steps = (np.diff(taps[start : start + _PIECE + 1], axis=0) for start in starts)
    return np.concatenate([[0], *(np.einsum("nkq,nkq->n", step, step) for step in steps)])


def _output_and_noise(
    settings: TrialSettings, x: Array, d: Array, taps: Array | None
) -> dict[str, Any]:
    """The powers of the true system's output, and of what d has besides. Without taps, d and 0."""
    y = d if taps is None else _output(x, taps, settings.length)
    powers = np.array([_powers(y), _powers(d - y)])
    # Until the input has reached every tap, d may depend on samples from before x begins.
    unknown = 0 if taps is None else settings.length - 1

    def mean(start: int, stop: int) -> Array:
        return powers[:, max(start, min(unknown, stop // 2)) : stop].mean(axis=1)

    at = settings.change_at
    stages = {"stage_powers": [mean(0, at), mean(at, len(x))]} if at else {}
    return {"powers": mean(0, len(x))} | stages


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
