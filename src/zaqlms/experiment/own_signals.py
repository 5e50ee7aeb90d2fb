"""The user's own signals, as the blocks that trials run on, within a limit on memory."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from zaqlms.embedding import padded_taps
from zaqlms.experiment.settings import OWN_SIGNAL_BYTES, TrialSettings
from zaqlms.experiment.signal_function import SignalFunction, TrialSignals, require_taps
from zaqlms.experiment.signals import Segment, TrueTaps, pieces
from zaqlms.quaternion import Array, involutions, multiply

_PIECE = 16_384  # samples filtered at once, so that the temporary arrays stay small
_FIRST, _LAST = 0, 1  # a piece's two ends, in `OwnTrial.taps`


class OwnTrial(NamedTuple):
    """As much of a trial's signals as running it needs."""

    number: int
    x: Array
    d: Array
    powers: tuple[float, float]  # see `Trials.powers`
    # (rows, 4) if fixed. Or else (pieces, 2, rows, 4): at each piece's first and last sample.
    taps: Array | None = None
    tap_energy: Array | float = 0.0  # ‖h‖², at the same times

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return sum(array.nbytes for array in (self.x, self.d, self.taps) if array is not None)


def groups(settings: TrialSettings, trials: range) -> Iterator[list[OwnTrial]]:
    """Make the signals of some trials, as many at a time as fit in `OWN_SIGNAL_BYTES`.

    Each list is emptied before the next is made, to free its memory.
    """
    assert settings.signals is not None
    function = SignalFunction.load(settings.signals)
    criterion = getattr(settings, "criterion", "mse")  # the workflow has checked, and withholds it
    group: list[OwnTrial] = []
    for number in trials:
        group.append(_reduced(number, function.draw(settings, number), settings.length))
        require_taps(settings, criterion, group[0].taps is not None)
        if (group[-1].taps is None) != (group[0].taps is None):
            raise ValueError(
                f"{settings.where}: the signals function {function.__name__} returned taps "
                f"in only one of trials {group[0].number} and {number}. Return them in all or none."
            )
        with_another = sum(trial.nbytes for trial in group) + group[-1].nbytes
        if with_another > OWN_SIGNAL_BYTES or number == trials[-1]:
            yield group
            group.clear()


def segments(group: list[OwnTrial]) -> Iterator[Segment]:
    """The group's signals, stacked one piece at a time."""
    changing = any(trial.taps is not None and trial.taps.ndim > 2 for trial in group)
    first = last = _true_taps(group, 0, _FIRST)
    for index, piece in enumerate(chain.from_iterable(pieces(len(group[0].x)))):
        x = np.array([trial.x[piece.start : piece.stop] for trial in group])
        d = np.array([trial.d[piece.start : piece.stop] for trial in group])
        if changing:
            first, last = _true_taps(group, index, _FIRST), _true_taps(group, index, _LAST)
        yield Segment(piece, x, d, first, last)


def _true_taps(group: list[OwnTrial], piece: int, end: int) -> TrueTaps | None:
    now, energies = [], []
    for trial in group:
        if trial.taps is None:
            return None
        when = () if trial.taps.ndim == 2 else (piece, end)
        now.append(trial.taps[when])
        energies.append(np.asarray(trial.tap_energy)[when])
    rows = max(map(len, now))
    return TrueTaps(np.array([padded_taps(taps, rows) for taps in now]), np.array(energies))


def _reduced(number: int, signals: TrialSignals, length: int) -> OwnTrial:
    x, d, taps = signals
    if taps is None:
        return OwnTrial(number, x, d, (_energy(d) / len(d), 0.0))
    powers = _output_and_noise(x, d, taps, length)
    if taps.ndim == 2:
        return OwnTrial(number, x, d, powers, taps, _energy(taps))
    ends = np.array([(piece[0], piece[-1]) for block in pieces(len(x)) for piece in block])
    # While the taps are all zero, the last system that was not stands in, or else the first.
    energies = np.einsum("nkq,nkq->n", taps, taps)
    sounding = np.flatnonzero(energies)
    latest = sounding[np.maximum(np.searchsorted(sounding, ends, side="right") - 1, 0)]
    return OwnTrial(number, x, d, powers, taps[ends], energies[latest])


def _output_and_noise(x: Array, d: Array, taps: Array, length: int) -> tuple[float, float]:
    """The powers of the true system's output, and of what d has besides."""
    # Until the input has reached every tap, d may depend on samples from before x begins.
    first = min(length - 1, len(x) // 2)
    output = noise = 0.0
    for start in range(first, len(x), _PIECE):
        stop = min(start + _PIECE, len(x))
        history = max(start - length + 1, 0)
        unseen = length - 1 - (start - history)
        line = np.pad(x[history:stop].reshape(stop - history, -1, 4), ((unseen, 0), (0, 0), (0, 0)))
        y = _filtered(line, taps if taps.ndim == 2 else taps[start:stop], length)
        output += _energy(y)
        noise += _energy(d[start:stop] - y)
    return output / (len(x) - first), noise / (len(x) - first)


def _filtered(line: Array, taps: Array, length: int) -> Array:
    """Σ_k h[k] x[n − k], for `line` (samples, inputs, 4) after its first length − 1 samples."""
    # A strictly linear system uses only the first involution, which is x itself.
    inputs = involutions(line).swapaxes(1, 2).reshape(len(line), -1, 4)
    y = np.zeros((len(line) - length + 1, 4))
    for row in range(taps.shape[-2]):
        source, delay = divmod(row, length)
        if (tap := taps[..., row, :]).any():
            y += multiply(tap, inputs[length - 1 - delay : len(line) - delay, source])
    return y


def _energy(array: Array) -> float:
    return float(np.square(array).sum())
