"""The unknown system and the filter that colours its input, drawn at random or as given."""

import hashlib
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.colouring import power
from zaqlms.embedding import from_channels, padded_taps
from zaqlms.experiment.settings import (
    MOST_TAPS,
    PARTS,
    InputSettings,
    Pole,
    SignalSettings,
    SystemSettings,
    Taps,
)
from zaqlms.quaternion import Array, convolve, involutions
from zaqlms.storage import PathLike, load_arrays, save_arrays

POLE_TAIL = 1e-6  # where the AR(1) response is cut: the rest holds 1e-12 of its energy
_SIGNS = involutions(np.ones(4)).T  # that each channel of x has in each involution


class Stream(IntEnum):
    """The uses of random numbers. Each has its own stream, so that one cannot disturb another."""

    TAPS = 0
    COLOURING = 1
    SOURCE = 2
    NOISE = 3
    LATER_TAPS = 4
    BOOTSTRAP = 5
    IMPULSES = 6
    OWN_SIGNALS = 7
    EARLIER_SOURCE = 8
    OWN_FILTER = 9


def generator(settings: SystemSettings, stream: Stream, trial: int = 0) -> np.random.Generator:
    """Random numbers that depend only on the seed, the scenario's name, their use and the trial."""
    name = int.from_bytes(hashlib.sha256(settings.name.encode()).digest()[:16])
    seed = np.random.SeedSequence(settings.seed, spawn_key=(name, int(stream), trial))
    return np.random.Generator(np.random.SFC64(seed))


class System(NamedTuple):
    """What a scenario's trials share, or with `redraw` one trial's. Each array is (taps, 4)."""

    taps: Array
    colouring: Array  # applied to a white source of power 4, in any `domain`
    later_taps: Array  # what the system becomes, in a scenario with `change_at`

    @property
    def input_power(self) -> float:
        """E|x|², exactly."""
        return power(self.colouring)

    @property
    def output_power(self) -> float:
        """The power of the noiseless output, exactly."""
        return power(convolve(self.taps, self.colouring))

    def save(self, path: PathLike) -> None:
        """Write system.npz to `path`, whole or not at all."""
        save_arrays(path, **self._asdict())

    @classmethod
    def load(cls, path: PathLike) -> "System":
        """Read what `save` wrote to `path`."""
        return cls(**load_arrays(path))


class TrueTaps(NamedTuple):
    """What the weight error is measured against. Each array may have a first axis of trials.

    On one channel of x, a widely linear filter acts as a strictly linear one. Only those of the
    channels that x has can be learnt, so its squared norm is the mean of theirs. With all four
    channels, or for a strictly linear filter, that is the plain sum of squares.
    """

    taps: Array  # (rows, 4), or (4 × rows, 4) if widely linear
    channels: NDArray[np.bool_]  # (4, rows): those that each row's input has
    energy: Array  # ‖h‖²

    @classmethod
    def of(cls, taps: Array, channels: NDArray[np.bool_]) -> "TrueTaps":
        return cls(taps, channels, _squared_norm(taps, channels))

    def error(self, weights: Array) -> Array:
        """‖w − h‖². If only one side is widely linear, the other is padded."""
        taps = self.taps
        if weights.shape[-2] != taps.shape[-2]:
            rows = max(weights.shape[-2], taps.shape[-2])
            weights, taps = padded_taps(weights, rows), padded_taps(taps, rows)
        return _squared_norm(weights - taps, self.channels)

    def strictly_linear(self, weights: Array) -> Array:
        """The strictly linear weights that are nearest to these."""
        if weights.shape[-2] == self.channels.shape[-1]:
            return weights
        return _on_each_channel(weights).mean(axis=-3, where=self.channels[..., None])


def _squared_norm(taps: Array, channels: NDArray[np.bool_]) -> Array:
    if taps.shape[-2] == channels.shape[-1]:
        return energy(taps)
    shares = channels / channels.sum(axis=-2, keepdims=True)
    return energy(_on_each_channel(taps) * np.sqrt(shares)[..., None]).sum(axis=-1)


def _on_each_channel(taps: Array) -> Array:
    """From widely linear taps (..., 4 × rows, 4), the strictly linear ones (..., 4, rows, 4)."""
    stack = taps.shape[:-2]
    return (_SIGNS @ taps.reshape(*stack, 4, -1)).reshape(*stack, 4, -1, 4)


def energy(quaternions: Array) -> Array:
    """Σ|q|² over the last axis of quaternions: a signal's samples, or a filter's taps."""
    return np.square(quaternions).reshape(*quaternions.shape[:-2], -1).sum(axis=-1)


def draw_system(settings: SystemSettings) -> System:
    """Draw the system and the colouring filter, or read those given. Empty with own `signals`."""
    if settings.signals is not None:
        return System(*np.empty((3, 0, 4)))
    return _with_later_taps(settings, _taps(settings), _colouring(settings))


def trial_colourings(settings: InputSettings, system: System, trials: range) -> list[Array]:
    """Each trial's own, if they are redrawn. Otherwise just the shared one."""
    if "colouring" in settings.redraw:
        return [_colouring(settings, trial) for trial in trials]
    return [system.colouring]


def trial_systems(settings: SignalSettings, system: System, trials: range) -> list[System]:
    """Each trial's own, with `redraw`: the first's is `system`. Otherwise just the shared one."""

    def redrawn(trial: int) -> System:
        taps_trial = trial if "taps" in settings.redraw else 0
        taps = _taps(settings, trial) if taps_trial else system.taps
        (colouring,) = trial_colourings(settings, system, range(trial, trial + 1))
        if settings.change_at is None:
            return System(taps, colouring, later_taps=taps)
        return _with_later_taps(settings, taps, colouring, taps_trial)

    return [redrawn(trial) for trial in trials] if settings.redraw else [system]


def stacked(arrays: Iterable[Array]) -> Array:
    """(trials, taps, 4), or (taps, 4) if there is one array for all."""
    stack = np.array(list(arrays))
    return stack[0] if len(stack) == 1 else stack


def _with_later_taps(
    settings: SystemSettings, taps: Array, colouring: Array, trial: int = 0
) -> System:
    """They give the same output power, so that a change of system leaves the SNR as it was."""
    active = int(taps.any(axis=1).sum())
    later = _sparse(generator(settings, Stream.LATER_TAPS, trial), settings, active)
    later *= np.sqrt(power(convolve(taps, colouring)) / power(convolve(later, colouring)))
    return System(taps, colouring, later)


def given_taps(given: Taps) -> Array:
    """The taps that a config gives, in a file or a list, with shape (taps, 4)."""
    if isinstance(given, str):
        from zaqlms.recordings.taps import read_taps  # slow to import, and seldom needed

        taps = read_taps(given)
    else:
        rows = [row if isinstance(row, list) else [row] for row in given]
        if set(map(len, rows)) not in ({1}, {3}, {4}):
            raise ValueError("list at least one tap, and give all of them 1, 3 or 4 numbers.")
        taps = from_channels(np.array(rows, float))
    if len(taps) > MOST_TAPS:
        raise ValueError(f"there are {len(taps):,} taps. Keep at most {MOST_TAPS:,}.")
    if not 1e-12 <= (largest := np.abs(taps).max()) <= 1e12:
        raise ValueError(f"the largest value is {largest:g}. It must be from 1e-12 to 1e12.")
    return taps


def _colouring(settings: SystemSettings, trial: int = 0) -> Array:
    given = settings.colouring
    if given is None:
        random = generator(settings, Stream.COLOURING, trial)
        colouring = _normal_taps(random, settings, settings.colouring_length or settings.length)
    elif isinstance(given, Pole):
        response = [1.0]
        while abs(tap := response[-1] * given.pole) > POLE_TAIL:
            response.append(tap)
        colouring = np.outer(response, [1, 0, 0, 0])
    else:
        colouring = given_taps(given)
    if settings.input_power:
        return colouring * np.sqrt(settings.input_power / power(colouring))
    return colouring * np.sqrt(PARTS[settings.domain] / 4)  # as if each part were standard normal


def _taps(settings: SystemSettings, trial: int = 0) -> Array:
    if settings.taps is not None:
        return padded_taps(given_taps(settings.taps), settings.length)
    assert settings.active_taps is not None
    taps = _sparse(generator(settings, Stream.TAPS, trial), settings, settings.active_taps)
    energy = taps.any(axis=1).sum() * settings.tap_size**2 if settings.tap_size else 1.0
    return taps * np.sqrt(energy / np.square(taps).sum())


def _sparse(
    random: np.random.Generator, settings: SystemSettings, active: int | list[int]
) -> Array:
    length = settings.length
    values = _normal_taps(random, settings, length)
    kept = random.permutation(length)[:active] if isinstance(active, int) else np.add(active, -1)
    taps = np.zeros((length, 4))
    taps[kept] = values[kept]
    return taps


def _normal_taps(random: np.random.Generator, settings: SystemSettings, length: int) -> Array:
    return from_channels(random.standard_normal((length, PARTS[settings.domain])))
