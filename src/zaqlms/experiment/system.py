"""The unknown system and the filter that colours its input, drawn at random or as given."""

import hashlib
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from zaqlms.colouring import power
from zaqlms.embedding import from_channels, padded_taps
from zaqlms.experiment.settings import MOST_TAPS, PARTS, InputSettings, Pole, SystemSettings, Taps
from zaqlms.quaternion import Array, convolve
from zaqlms.storage import PathLike, load_arrays, save_arrays

POLE_TAIL = 1e-6  # where the AR(1) response is cut: the rest holds 1e-12 of its energy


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


def draw_system(settings: SystemSettings) -> System:
    """Draw the system and the colouring filter, or read those given. Empty with own `signals`."""
    if settings.signals is not None:
        return System(*np.empty((3, 0, 4)))
    return _with_later_taps(settings, _taps(settings), _colouring(settings))


def trial_systems(settings: InputSettings, system: System, trials: range) -> list[System]:
    """Each trial's own, with `redraw`: the first's is `system`. Otherwise just the shared one."""

    def redrawn(trial: int) -> System:
        colouring = system.colouring
        if "colouring" in settings.redraw:
            colouring = _colouring(settings, trial)
        if "taps" in settings.redraw:
            return _with_later_taps(settings, _taps(settings, trial), colouring, trial)
        return _with_later_taps(settings, system.taps, colouring)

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
