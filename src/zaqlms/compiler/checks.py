"""Try an update on made-up signals, leaving no mark on the filter."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from zaqlms.compiler import stepwise
from zaqlms.compiler.interface import Guard, Runaway, Shape, State
from zaqlms.compiler.snapshot import Snapshot
from zaqlms.compiler.tracing.rule import Rule
from zaqlms.quaternion import Array

SAMPLES = 4
TOLERANCE = 1e-9  # of an array's largest number
DISTURBANCES = 3.0, 30.0, 0.0  # gains on the other trials, to reach either side of an `if`
LENIENT = Guard(base=1e200, per_d=0.0, per_x=0.0)


Probe = tuple[State, Array, Array]  # with x and d


def agrees_with_numpy(snapshot: Snapshot, rule: Rule, compiled: Callable[..., State]) -> bool:
    """Whether the machine code gives the errors, weights and state that NumPy gives."""
    names = sorted(rule.variables)
    for probe in _probes(rule.shape):
        ours = _outcome(snapshot, compiled, probe, names)
        theirs = _outcome(snapshot, stepwise.adapt, probe, names)
        if len(ours) != len(theirs) or not all(map(_is_close, ours, theirs)):
            return False
    return True


def mixes_trials(snapshot: Snapshot, shape: Shape) -> bool:
    """Whether a trial's results change with the signals of the others, and only then."""

    def results(probe: Probe, trial: int) -> list[bytes]:
        return [array[trial].tobytes() for array in _outcome(snapshot, stepwise.adapt, probe)]

    for probe, trial in itertools.product(_probes(shape), (0, -1)):
        usual, (state, x, d) = results(probe, trial), probe
        for others_gain in DISTURBANCES:
            gain = np.full((shape.trials, 1, 1), others_gain)
            gain[trial] = 1
            disturbed = results((state, x * gain, d * gain**3), trial)
            # A rule that gives other results each time, whatever the signals, proves nothing.
            if usual and disturbed and usual != disturbed and usual == results(probe, trial):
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
    yield State(0 * w, 0 * past, limit), x * started, d * started
    for size, level in ((0.01, 0.03), (1.0, taps**-0.5)):
        yield State(size * w, level * past, limit), level * x, size * d


def _outcome(
    snapshot: Snapshot, adapt: Callable[..., State], probe: Probe, attributes: Sequence[str] = ()
) -> list[Array]:
    """y, e, the weights and these attributes. Nothing if the filter diverges."""
    adaptive, (state, x, d) = snapshot.adaptive, probe
    y, e = np.empty((2, *d.shape))
    try:
        w = adapt(adaptive, state._replace(w=state.w.copy()), LENIENT, x, d, y, e).w
        return [y, e, w, *(np.array(vars(adaptive)[name], float) for name in attributes)]
    except Runaway:
        return []
    finally:
        snapshot.restore()


def _is_close(ours: Array, theirs: Array) -> bool:
    room = TOLERANCE * np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 0, room, equal_nan=True)
