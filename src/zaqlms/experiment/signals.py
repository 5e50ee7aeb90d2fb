"""Draw each trial's input and noise, in blocks small enough to stay in cache.

`inputs` draws the input, and `generate` the noise. The edges of blocks and windows set the order of
sums, and so the last bits of every result.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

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


class Signals(NamedTuple):
    """All that some trials run on, whether it was drawn here or is the user's own."""

    trials: range
    blocks: Iterable[Block]  # one for each of `block_ranges`
    truths: Iterator[TrueTaps | None]  # at each of `piece_ends`; None if they are unknown
    measured: Mapping[str, Any]  # the fields of `Trials` that describe the signals
    taps: Array | None = None  # for `initial_weights: system`
    past: Array | None = None  # what the filters' delay lines hold at the start


def drawn(
    settings: SignalSettings, system: System, trials: range, blocks: Iterable[Block] | None
) -> Signals:
    """`blocks` is what `generate` gave, if it has run."""
    systems = trial_systems(settings, system, trials)
    channels = np.tile(np.arange(4)[:, None] < PARTS[settings.domain], settings.length)
    early = TrueTaps.of(stacked(each.taps for each in systems), channels)
    late = TrueTaps.of(stacked(each.later_taps for each in systems), channels)
    change_at = settings.change_at or settings.iterations
    measured = {}
    if settings.redraw:
        output_and_noise = [1, 10 ** (-settings.total_snr_db / 10)]
        measured["powers"] = np.outer([each.output_power for each in systems], output_and_noise)
    return Signals(
        trials,
        generate(settings, system, trials) if blocks is None else blocks,
        (early if end < change_at else late for end in piece_ends(settings)),
        measured,
        early.taps,
        None if settings.starts_empty else earlier_input(settings, system, trials),
    )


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
    assert settings.signals is None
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


def pieces(settings: SignalSettings) -> Iterator[list[range]]:
    """Each of `block_ranges`, cut at the `fine_edges` within it."""
    edges = fine_edges(settings.iterations, settings.change_at).tolist()
    for block in block_ranges(settings.iterations):
        inner = edges[bisect_right(edges, block.start) : bisect_left(edges, block.stop)]
        yield [range(*ends) for ends in pairwise([block.start, *inner, block.stop])]


def piece_ends(settings: SignalSettings) -> Iterator[int]:
    """The first and the last iteration of each of `pieces`, in turn."""
    return (end for block in pieces(settings) for piece in block for end in (piece[0], piece[-1]))
