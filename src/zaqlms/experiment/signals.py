"""Coloured inputs and noisy outputs, in blocks small enough to stay in cache."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.embedding import from_channels
from zaqlms.experiment.settings import PARTS, WINDOWS, InputSettings, SignalSettings
from zaqlms.experiment.system import Stream, System, generator, stacked, trial_systems
from zaqlms.filters.fixed import FixedFilter
from zaqlms.quaternion import Array

LONGEST_BLOCK = 1024  # samples
FINENESS = 20  # no fine window is longer than the time since the start, or the change, over this

Block = tuple[Array, Array]  # x and d, each (trials, samples, 4)


class TrueTaps(NamedTuple):
    """What the weight error is measured against."""

    taps: Array  # (rows, 4), or (trials, rows, 4)
    energy: Array | float  # ‖h‖²


class Segment(NamedTuple):
    """A piece of a block of signals, with the true taps at its two ends if they are known."""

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


def fine_edges(iterations: int, change_at: int | None = None) -> NDArray[np.intp]:
    """`window_edges`, with the windows cut finer at the start and after a change of system.

    A time to converge is read from these, so that it does not depend on the length of the run.
    """
    steps = [0]
    while (width := max(steps[-1] // FINENESS, 1)) * WINDOWS < iterations:
        steps.append(steps[-1] + width)
    cuts = np.add.outer([0, change_at or 0], steps)
    return np.union1d(window_edges(iterations), cuts[cuts < iterations])


def pieces(iterations: int, change_at: int | None = None) -> Iterator[list[range]]:
    """Each of `block_ranges`, cut at the `fine_edges` within it."""
    edges = fine_edges(iterations, change_at).tolist()
    for block in block_ranges(iterations):
        inner = edges[bisect_right(edges, block.start) : bisect_left(edges, block.stop)]
        yield [range(*ends) for ends in pairwise([block.start, *inner, block.stop])]


def inputs(settings: InputSettings, system: System, trials: range) -> Iterator[Array]:
    """The coloured input of these trials, block by block."""
    sources = [generator(settings, Stream.SOURCE, trial) for trial in trials]
    parts = PARTS[settings.domain]
    taps = stacked(each.colouring for each in trial_systems(settings, system, trials))
    colouring = FixedFilter(taps * np.sqrt(4 / parts), len(trials))
    colouring(_normals(sources, len(system.colouring) - 1, parts))  # drop the start-up transient
    for block in block_ranges(settings.iterations):
        yield np.ascontiguousarray(colouring(_normals(sources, len(block), parts)))


def generate(
    settings: SignalSettings, system: System, trials: range, stored: Iterable[Array] | None = None
) -> Iterator[Block]:
    """The input and the noisy output, block by block. `stored` is what `inputs` gave earlier."""
    if settings.signals is not None:
        raise ValueError(f"scenario {settings.name} has its own signals, so none are generated")
    systems, parts = trial_systems(settings, system, trials), PARTS[settings.domain]
    output_power = np.array([each.output_power for each in systems])
    if settings.noise_from == "sample":
        fresh = _noiseless(settings, systems, trials, inputs(settings, system, trials))
        output_power = sum((energy(y) for _, y in fresh), np.zeros(1)) / settings.iterations
    deviation = np.sqrt(output_power * 10 ** (-settings.snr_db / 10) / parts)[:, None, None]
    noises = [generator(settings, Stream.NOISE, trial) for trial in trials]
    strikes = [generator(settings, Stream.IMPULSES, trial) for trial in trials]
    blocks = inputs(settings, system, trials) if stored is None else stored
    for x, y in _noiseless(settings, systems, trials, blocks):
        d = _normals(noises, x.shape[1], parts)
        d *= deviation
        if impulses := settings.impulses:
            # Gaussian noise plus a Gaussian impulse is the same noise with the two powers added.
            struck = np.array([each.random(x.shape[1]) for each in strikes]) < impulses.probability
            d[struck] *= np.sqrt(1 + 10 ** (impulses.power_db / 10))
        d += y
        yield x, d


def segments(
    settings: SignalSettings, system: System, blocks: Iterable[Block], trials: range = range(1)
) -> Iterator[Segment]:
    """The `pieces` of the blocks that `generate` gave, with the system that made each."""
    both = _both_taps(trial_systems(settings, system, trials))
    early, late = (TrueTaps(h, np.square(h).sum(axis=(-2, -1))) for h in both)
    first, change_at = early, settings.change_at
    for block, (x, d) in zip(pieces(settings.iterations, change_at), blocks, strict=True):
        for piece in block:
            last = late if change_at is not None and piece.stop > change_at else early
            within = slice(piece.start - block[0].start, piece.stop - block[0].start)
            yield Segment(piece, x[:, within], d[:, within], first, last)
            first = last


def _both_taps(systems: list[System]) -> tuple[Array, Array]:
    return stacked(each.taps for each in systems), stacked(each.later_taps for each in systems)


def _noiseless(
    settings: SignalSettings, systems: list[System], trials: range, blocks: Iterable[Array]
) -> Iterator[Block]:
    unknown, later = (FixedFilter(taps, len(trials)) for taps in _both_taps(systems))
    for block, x in zip(block_ranges(settings.iterations), blocks, strict=True):
        y = unknown(x)
        if settings.change_at is not None:
            changed = max(settings.change_at - block.start, 0)
            y[:, changed:] = later(x)[:, changed:]
        yield x, y


def _normals(generators: list[np.random.Generator], samples: int, parts: int) -> Array:
    values = np.empty((len(generators), samples, parts))
    for random, out in zip(generators, values, strict=True):
        random.standard_normal(out=out)
    return values if parts == 4 else from_channels(values)


def energy(signals: Array) -> Array:
    """Σ|q|² for each trial."""
    return np.square(signals).reshape(len(signals), -1).sum(axis=1)
