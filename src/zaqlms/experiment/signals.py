"""Coloured inputs and noisy outputs, in blocks small enough to stay in cache."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.experiment.settings import WINDOWS, InputSettings, SignalSettings
from zaqlms.experiment.system import Stream, System, generator
from zaqlms.filters.fixed import FixedFilter
from zaqlms.quaternion import Array

LONGEST_BLOCK = 1024  # samples

Block = tuple[Array, Array]  # x and d, each (trials, samples, 4)


class TrueTaps(NamedTuple):
    """What the weight error is measured against."""

    taps: Array  # (rows, 4), or (trials, rows, 4)
    energy: Array | float  # ‖h‖²


class Segment(NamedTuple):
    """A block of signals, with the true taps at its two ends if they are known."""

    iterations: range
    x: Array
    d: Array
    first: TrueTaps | None
    last: TrueTaps | None


def window_edges(iterations: int) -> NDArray[np.intp]:
    """The first iteration of each window of a learning curve, and then `iterations`."""
    windows = min(WINDOWS, iterations)
    return np.arange(windows + 1) * iterations // windows


def block_ranges(iterations: int) -> Iterator[range]:
    """The iterations of each block. No block crosses a window's edge."""
    for first, last in pairwise(window_edges(iterations).tolist()):
        for start in range(first, last, LONGEST_BLOCK):
            yield range(start, min(start + LONGEST_BLOCK, last))


def inputs(settings: InputSettings, system: System, trials: range) -> Iterator[Array]:
    """The coloured input of these trials, block by block."""
    sources = [generator(settings, Stream.SOURCE, trial) for trial in trials]
    colouring = FixedFilter(system.colouring, len(trials))
    colouring(_normals(sources, len(system.colouring) - 1))  # drop the start-up transient
    for block in block_ranges(settings.iterations):
        yield np.ascontiguousarray(colouring(_normals(sources, len(block))))


def generate(
    settings: SignalSettings, system: System, trials: range, stored: Iterable[Array] | None = None
) -> Iterator[Block]:
    """The input and the noisy output, block by block. `stored` is what `inputs` gave earlier."""
    if settings.signals is not None:
        raise ValueError(f"scenario {settings.name} has its own signals, so none are generated")
    output_power = np.full(len(trials), system.output_power)
    if settings.noise_from == "sample":
        energies = (energy(y) for _, y in _noiseless(settings, system, trials))
        output_power = sum(energies, np.zeros(len(trials))) / settings.iterations
    deviation = np.sqrt(output_power * 10 ** (-settings.snr_db / 10) / 4)[:, None, None]
    noises = [generator(settings, Stream.NOISE, trial) for trial in trials]
    strikes = [generator(settings, Stream.IMPULSES, trial) for trial in trials]
    for x, y in _noiseless(settings, system, trials, stored):
        d = _normals(noises, x.shape[1])
        d *= deviation
        if impulses := settings.impulses:
            # Gaussian noise plus a Gaussian impulse is the same noise with the two powers added.
            struck = np.array([each.random(x.shape[1]) for each in strikes]) < impulses.probability
            d[struck] *= np.sqrt(1 + 10 ** (impulses.power_db / 10))
        d += y
        yield x, d


def segments(
    settings: SignalSettings, system: System, blocks: Iterable[Block]
) -> Iterator[Segment]:
    """The blocks that `generate` gave, with the system that made each."""
    early, late = (TrueTaps(h, np.square(h).sum()) for h in (system.taps, system.later_taps))
    first = early
    for block, (x, d) in zip(block_ranges(settings.iterations), blocks, strict=True):
        changed = settings.change_at is not None and block.stop > settings.change_at
        last = late if changed else early
        yield Segment(block, x, d, first, last)
        first = last


def _noiseless(
    settings: SignalSettings, system: System, trials: range, stored: Iterable[Array] | None = None
) -> Iterator[Block]:
    unknown, later = (FixedFilter(taps, len(trials)) for taps in (system.taps, system.later_taps))
    blocks = inputs(settings, system, trials) if stored is None else stored
    for block, x in zip(block_ranges(settings.iterations), blocks, strict=True):
        y = unknown(x)
        if settings.change_at is not None:
            changed = max(settings.change_at - block.start, 0)
            y[:, changed:] = later(x)[:, changed:]
        yield x, y


def _normals(generators: list[np.random.Generator], samples: int) -> Array:
    values = np.empty((len(generators), samples, 4))
    for random, out in zip(generators, values, strict=True):
        random.standard_normal(out=out)
    return values


def energy(signals: Array) -> Array:
    """Σ|q|² for each trial."""
    return np.square(signals).reshape(len(signals), -1).sum(axis=1)
