"""Try an update on made-up signals, leaving no mark on the filter."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from zaqlms.compiler import stepwise
from zaqlms.compiler.interface import Guard, Runaway, Shape, State
from zaqlms.compiler.snapshot import Snapshot
from zaqlms.quaternion import Array

if TYPE_CHECKING:
    from zaqlms.compiler.writing.compiled import Compiled

SAMPLES = 4
TOLERANCE = 1e-9  # of an array's largest number
DISTURBANCES = 3.0, 30.0, 0.0  # gains on the other trials, to reach either side of an `if`
LENIENT = Guard(base=1e200, per_d=0.0, per_x=0.0)


class Probe(NamedTuple):
    state: State
    x: Array
    d: Array


def agrees_with_numpy(snapshot: Snapshot, compiled: "Compiled") -> bool:
    """Whether the machine code gives the errors, weights and state that NumPy gives."""
    names = sorted(compiled.rule.variables)
    for probe in _probes(compiled.rule.shape):
        ours = _outcome(snapshot, compiled.adapt, probe, names)
        theirs = _outcome(snapshot, stepwise.adapt, probe, names)
        if len(ours) != len(theirs) or not all(map(_is_close, ours, theirs)):
            return False
    return True


def mixes_trials(snapshot: Snapshot, shape: Shape) -> bool:
    """Whether a trial's results change with the signals of the others, and only then."""

    def results(probe: Probe, trial: int) -> list[bytes]:
        return [array[trial].tobytes() for array in _outcome(snapshot, stepwise.adapt, probe)]

    for probe, trial in itertools.product(_probes(shape), (0, -1)):
        usual = results(probe, trial)
        for others_gain in DISTURBANCES:
            gain = np.full((shape.trials, 1, 1), others_gain)
            gain[trial] = 1
            disturbed = results(Probe(probe.state, probe.x * gain, probe.d * gain**3), trial)
            # A rule that gives other results each time, whatever the signals, proves nothing.
            if usual and disturbed and usual != disturbed and usual == results(probe, trial):
                return True
    return False


def holds_a_matrix(snapshot: Snapshot, shape: Shape) -> bool:
    """Whether an array that the update reads or keeps has two axes as long as the taps."""
    adaptive, reach, probe = snapshot.adaptive, snapshot.reach, next(_probes(shape))
    y, e = np.empty((2, *probe.d.shape))
    try:
        with contextlib.suppress(Runaway):  # the run is only to make any state
            stepwise.adapt(adaptive, probe.state, LENIENT, probe.x, probe.d, y, e)
        attributes = [vars(adaptive).get(name) for name in reach.names]
    finally:
        snapshot.restore()
    for each in attributes + [container for container, _ in reach.containers]:
        if isinstance(each, np.ndarray):
            sizes = each.shape[1:] if each.ndim > 2 else each.shape  # without the trials
            if sum(size >= shape.taps and size > 4 for size in sizes) >= 2:
                return True
    return False


def _probes(shape: Shape) -> Iterator[Probe]:
    """From zero weights and silence, then with small numbers, then with large ones."""
    trials, taps, length, inputs = shape
    sizes = [taps, length * inputs, SAMPLES * inputs, SAMPLES]
    count = np.arange(1.0, 1 + trials * sum(sizes) * 4)
    noise = np.sin(count * count).reshape(trials, -1, 4)  # spares each job importing np.random
    w, past, x, d = np.split(noise, np.cumsum(sizes[:-1]), axis=1)
    past, x = (each.reshape(trials, -1, 4 * inputs) for each in (past, x))
    limit = np.zeros(trials)
    started = (np.arange(SAMPLES) > 0)[:, None]
    yield Probe(State(0 * w, 0 * past, limit), x * started, d * started)
    for size, level in ((0.01, 0.03), (1.0, taps**-0.5)):
        yield Probe(State(size * w, level * past, limit), level * x, size * d)


def _outcome(
    snapshot: Snapshot, adapt: Callable[..., State], probe: Probe, attributes: Sequence[str] = ()
) -> list[Array]:
    """y, e, the weights and these attributes. Nothing if the filter diverges."""
    adaptive, state = snapshot.adaptive, probe.state._replace(w=probe.state.w.copy())
    y, e = np.empty((2, *probe.d.shape))
    try:
        w = adapt(adaptive, state, LENIENT, probe.x, probe.d, y, e).w
        return [y, e, w, *(np.array(vars(adaptive)[name], float) for name in attributes)]
    except Runaway:
        return []
    finally:
        snapshot.restore()


def _is_close(ours: Array, theirs: Array) -> bool:
    room = TOLERANCE * np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 0, room, equal_nan=True)
