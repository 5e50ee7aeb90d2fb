"""Draw each trial's input and noise, in blocks small enough to stay in cache.

`inputs` draws the input, and `generate` the noise. The edges of blocks and windows set the order of
sums, and so the last bits of every result.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.embedding import from_channels
from zaqlms.experiment.settings import PARTS, WINDOWS, InputSettings, Pole, SignalSettings
from zaqlms.experiment.system import (
    Stream,
    System,
    TrueTaps,
    energy,
    generator,
    stacked,
    trial_colourings,
    trial_systems,
)
from zaqlms.filters.fixed import FixedFilter, PoleFilter
from zaqlms.quaternion import Array

USUAL_BLOCK, LONGEST_BLOCK = 512, 1024  # samples
FINENESS = 20  # no fine window is longer than the time since the start, or the change, over this

Block = tuple[Array, Array]  # x and d, each (trials, samples, 4)


def inputs(settings: InputSettings, system: System, trials: range) -> Iterator[Array]:
    """The coloured input of these trials, block by block."""
    source = _Normals(settings, Stream.SOURCE, trials)
    colouring = _colouring_filter(settings, system, trials)
    colouring(source.draw(len(system.colouring) - 1))  # drop the start-up transient
    for block in block_ranges(settings.iterations):
        yield np.ascontiguousarray(colouring(source.draw(len(block))))


def earlier_input(settings: SignalSettings, system: System, trials: range) -> Array:
    """What the delay line holds at iteration 0, oldest first: (trials, length − 1, 4).

    The source is continued backwards from a stream of its own, so `inputs` keeps its values.
    """
    samples, transient = settings.length - 1, len(system.colouring) - 1
    if settings.starts_empty or not samples:
        return np.zeros((len(trials), samples, 4))
    earlier = _Normals(settings, Stream.EARLIER_SOURCE, trials).draw(samples)[:, ::-1]
    source = np.hstack([earlier, _Normals(settings, Stream.SOURCE, trials).draw(transient)])
    return _colouring_filter(settings, system, trials)(source)[:, transient:]


def generate(
    settings: SignalSettings, system: System, trials: range, stored: Iterable[Array] | None = None
) -> Iterator[Block]:
    """The input and the noisy output, block by block. `stored` is what `inputs` gave earlier."""
    if settings.signals is not None:
        raise ValueError(f"scenario {settings.name} has its own signals, so none are generated")
    systems, past = trial_systems(settings, system, trials), earlier_input(settings, system, trials)
    output_power = np.array([each.output_power for each in systems])
    if settings.noise_from == "sample":
        fresh = _noiseless(settings, systems, past, inputs(settings, system, trials))
        output_power = sum((energy(y) for _, y in fresh), np.zeros(1)) / settings.iterations
    deviation = np.sqrt(output_power * 10 ** (-settings.snr_db / 10) / PARTS[settings.domain])
    noise, impulses = _Normals(settings, Stream.NOISE, trials), settings.impulses
    strikes = [generator(settings, Stream.IMPULSES, trial) for trial in trials if impulses]
    blocks = inputs(settings, system, trials) if stored is None else stored
    for x, y in _noiseless(settings, systems, past, blocks):
        d = noise.draw(x.shape[1])
        d *= deviation[:, None, None]
        if impulses:
            # Gaussian noise plus a Gaussian impulse is the same noise with the two powers added.
            struck = np.array([each.random(x.shape[1]) for each in strikes]) < impulses.probability
            d[struck] *= np.sqrt(1 + 10 ** (impulses.power_db / 10))
        d += y
        yield x, d


class _Normals:
    """White Gaussian signals, one for each trial. Each part in the domain is standard normal."""

    def __init__(self, settings: InputSettings, stream: Stream, trials: range) -> None:
        self._generators = [generator(settings, stream, trial) for trial in trials]
        self._parts = PARTS[settings.domain]

    def draw(self, samples: int) -> Array:
        values = np.empty((len(self._generators), samples, self._parts))
        for random, out in zip(self._generators, values, strict=True):
            random.standard_normal(out=out)
        return values if self._parts == 4 else from_channels(values)


def _colouring_filter(
    settings: InputSettings, system: System, trials: range
) -> FixedFilter | PoleFilter:
    taps = stacked(trial_colourings(settings, system, trials)) * np.sqrt(4 / PARTS[settings.domain])
    if isinstance(settings.colouring, Pole):
        return PoleFilter(taps[0, 0], settings.colouring.pole, len(taps), len(trials))
    return FixedFilter(taps, len(trials))


def _noiseless(
    settings: SignalSettings, systems: list[System], past: Array, blocks: Iterable[Array]
) -> Iterator[Block]:
    def after_the_past(taps: Iterable[Array]) -> FixedFilter:
        fixed = FixedFilter(stacked(taps), len(past))
        fixed.past = past
        return fixed

    unknown = after_the_past(each.taps for each in systems)
    later = after_the_past(each.later_taps for each in systems)
    for block, x in zip(block_ranges(settings.iterations), blocks, strict=True):
        y = unknown(x)
        if settings.change_at is not None:
            changed = max(settings.change_at - block.start, 0)
            y[:, changed:] = later(x)[:, changed:]
        yield x, y


class Segment(NamedTuple):
    """The signals of one of `pieces`, with the true taps at its two ends if they are known."""

    iterations: range
    x: Array
    d: Array
    first: TrueTaps | None
    last: TrueTaps | None


def segments(
    settings: SignalSettings, systems: list[System], blocks: Iterable[Block]
) -> Iterator[Segment]:
    """The `pieces` of the blocks that `generate` gave, with the system that made each."""
    channels = np.tile(np.arange(4)[:, None] < PARTS[settings.domain], settings.length)
    early = TrueTaps.of(stacked(each.taps for each in systems), channels)
    late = TrueTaps.of(stacked(each.later_taps for each in systems), channels)
    change_at = settings.change_at or settings.iterations
    for block, (x, d) in zip(pieces(settings.iterations, settings.change_at), blocks, strict=True):
        for piece in block:
            truth = early if piece.start < change_at else late
            within = slice(piece.start - block[0].start, piece.stop - block[0].start)
            yield Segment(piece, x[:, within], d[:, within], truth, truth)


def window_edges(iterations: int) -> NDArray[np.intp]:
    """The first iteration of each window of a learning curve, and then `iterations`."""
    windows = min(WINDOWS, iterations)
    return np.arange(windows + 1) * iterations // windows


def fine_edges(iterations: int, change_at: int | None = None) -> NDArray[np.intp]:
    """`window_edges`, with the windows cut finer at the start and after a change of system.

    A time to converge is read from these, so that it does not depend on the length of the run.
    """
    steps = [0]
    while (width := max(steps[-1] // FINENESS, 1)) * WINDOWS < iterations:
        steps.append(steps[-1] + width)
    cuts = np.add.outer([0, change_at or 0], steps)
    return np.union1d(window_edges(iterations), cuts[cuts < iterations])


def block_ranges(iterations: int) -> Iterator[range]:
    """The iterations of each block: several short windows, or a long one, or a part of that."""
    joined = max(USUAL_BLOCK // math.ceil(iterations / WINDOWS), 1)
    for first, last in pairwise([*window_edges(iterations)[:-1:joined].tolist(), iterations]):
        for start in range(first, last, LONGEST_BLOCK):
            yield range(start, min(start + LONGEST_BLOCK, last))


def pieces(iterations: int, change_at: int | None = None) -> Iterator[list[range]]:
    """Each of `block_ranges`, cut at the `fine_edges` within it."""
    edges = fine_edges(iterations, change_at).tolist()
    for block in block_ranges(iterations):
        inner = edges[bisect_right(edges, block.start) : bisect_left(edges, block.stop)]
        yield [range(*ends) for ends in pairwise([block.start, *inner, block.stop])]
