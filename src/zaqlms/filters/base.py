"""What every filter shares: its state, `run`, and what happens when it diverges."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

import copy
import functools
import inspect
import reprlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from zaqlms.compiler.engine import Engine
from zaqlms.compiler.interface import Guard, Originals, Runaway, State
from zaqlms.embedding import padded_taps
from zaqlms.errors import DivergenceError
from zaqlms.filters import arguments, memory
from zaqlms.quaternion import Array

_ABSURD = Guard(base=arguments.LARGEST**2, per_d=0.0, per_x=0.0)
_NOT_YET_RUN: dict = {"_state": None, "_stack": (), "_layouts": (None, None), "_originals": {}}


class Result(NamedTuple):
    """What `Filter.run` returns: the output and the error before each update.

    Attributes
    ----------
    y : ndarray
        The output, of shape (samples, 4) or (trials, samples, 4), with the scalar part first.
    e : ndarray
        The error d − y, of the same shape.

    Examples
    --------
    >>> import zaqlms
    >>> y, e = zaqlms.QLMS(length=1, mu=0.5).run([[1, 0, 0, 0]] * 3, [[2, 0, 0, 0]] * 3)
    >>> y[:, 0], e[:, 0]
    (array([0. , 1. , 1.5]), array([2. , 1. , 0.5]))
    """

    y: Array
    e: Array


class Stability(NamedTuple):
    """What is known of a rule at its present settings. By default, nothing."""

    guard: Guard = _ABSURD  # the limit on the error, beyond which the filter has diverged
    stable_mu: float | None = None  # None if it depends on the input, as QLMS's does
    is_proved: bool = False  # that step size is sure to cure a divergence


class Filter:
    """An adaptive quaternion FIR filter, y[n] = Σ_k w[k] x[n − k].

    To try an algorithm of your own, subclass this and write `update`.

    Parameters
    ----------
    length : int
        The number of taps, which is how many of the latest inputs each output depends on.
    mu : float or None
        The step size μ, above 0. A subclass that has none passes None.
    inputs : int, default 1
        The number of input signals, such as an array's sensors. Each has `length` taps of its own.
    widely_linear : bool, default False
        Add −ixi, −jxj and −kxk to the regressor, which gives four times as many weights.
    initial_weights : array_like, optional
        Shaped as `weights`, or only those of x, in any form that `d` may have. Zero unless given.

    Attributes
    ----------
    runs_in_numpy : bool
        Set this to True in a subclass whose `update` cannot be compiled, such as one that inverts
        a matrix. It then runs in NumPy, and is neither traced nor warned of.

    Examples
    --------
    >>> import numpy as np
    >>> import zaqlms
    >>> from zaqlms.quaternion import conjugate, multiply, sgn
    >>> class SignError(zaqlms.Filter):
    ...     def update(self, w, x, e):
    ...         return w + self.mu * multiply(sgn(e), conjugate(x))
    >>> x = np.random.default_rng(0).normal(size=(2000, 4))
    >>> adaptive = SignError(length=1, mu=1e-3)
    >>> y, e = adaptive.run(x, 0.5 * x)
    >>> print(adaptive.weights[0, 0].round(1))
    0.5
    """

    runs_in_numpy: ClassVar[bool] = False
    _to_save_memory: ClassVar[str] = "use fewer taps"

    _initial: Array | None  # None for zero weights, which are made at the first run
    _state: tuple[Array, ...] | None  # a `State`, as a plain tuple for pickles. None until it runs.
    _stack: tuple[int, ...]  # (trials,), or () for one signal
    _layouts: arguments.Layouts
    _originals: Originals  # replaced, and never changed in place
    _engine: Engine | None

    def __init__(
        self,
        length: int,
        mu: float | None,
        *,
        inputs: int = 1,
        widely_linear: bool = False,
        initial_weights: ArrayLike | None = None,
    ) -> None:
        self.length, self.inputs, self.widely_linear = length, inputs, widely_linear
        if mu is not None:
            self.mu = arguments.setting("mu", mu)
        vars(self).update(_NOT_YET_RUN, _engine=None, _initial=None)
        self._require_memory(trials=1)
        self._set_initial(initial_weights)

    def update(self, w: Array, x: Array, e: Array) -> Array:
        """Give the next weights. A subclass writes this, and `run` applies it at each sample.

        Keep the trials apart: sum over the last two axes only. Keep any state in attributes.
        `run` compiles this method, so it is not called again for each sample; docs/compiler.md
        lists the operations that allow that.

        Parameters
        ----------
        w : ndarray, shape (trials, taps, 4)
            The present weights. One signal counts as one trial.
        x : ndarray, shape (trials, taps, 4)
            The regressor, newest sample first. Several inputs follow each other.
        e : ndarray, shape (trials, 1, 4)
            The error that the present weights make.

        Returns
        -------
        ndarray, shape (trials, taps, 4)
            The next weights.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method update(self, w, x, e)")

    def run(self, x: ArrayLike, d: ArrayLike) -> Result:
        """Adapt so that filtering `x` gives `d`, carrying on from the last call.

        Parameters
        ----------
        x : array_like
            The input: a flat real array, a complex array, or a real array whose last axis holds
            1 (real), 2 (complex), 3 (pure quaternion) or 4 channels, the scalar part first.
            A first axis of trials, as in (trials, samples, 4) or complex (trials, samples),
            runs a stack of independent filters. Several `inputs` have an axis after the samples:
            (samples, inputs) if real or complex, and otherwise (samples, inputs, channels).
        d : array_like
            The desired output, in any form of one input, with the same trials and samples.

        Returns
        -------
        Result
            The output `y` and the error `e`, as quaternions: (samples, 4) or (trials, samples, 4).

        Raises
        ------
        ValueError
            If a signal holds NaN or infinity, has a shape that is wrong or could be read in two
            ways, or has other trials than at the last call.
        DivergenceError
            If the filter diverges. After any error it is as it was before the call.
        """
        self._require_init()
        x, d, layouts = arguments.signal_pair(x, d, self.inputs, self._layouts)
        if x.size == 0:
            return Result(np.zeros(d.shape), np.zeros(d.shape))
        stack = x.shape[:-2]
        if self._state is None:
            if not self.widely_linear:
                arguments.warn_if_columns_may_be_inputs(layouts)
            before = self._first_state(stack)
        elif stack == self._stack:
            before = State(*self._state)
        else:
            raise _other_trials(self._stack, stack, "call reset() first")
        y, e = np.empty(d.shape), np.empty(d.shape)
        stacked = x if stack else x[None]
        try:
            after, originals = self._adapt(before, self._stability().guard, stacked, d, y, e)
        except Runaway as runaway:
            sample, trial = runaway.sample, runaway.trial
        else:
            own = vars(self)  # quicker than `__setattr__`, and a stream comes here for each sample
            own["_state"], own["_originals"] = tuple(after), originals
            own["_stack"], own["_layouts"] = stack, layouts
            return Result(y, e)
        # Bad input sets off the same alarm, so it is looked for only now.
        arguments.require_finite("x", x)
        arguments.require_finite("d", d)
        line = np.concatenate([before.past, stacked], axis=1)
        raise self._divergence(sample, trial if stack else None, line)

    @property
    def weights(self) -> Array:
        """A copy of the present weights: (taps, 4), or (trials, taps, 4) after running a stack.

        The first input's `length` taps come first, then the second's, and so on. A widely linear
        filter has four such sets: those of x, then of −ixi, −jxj and −kxk.
        """
        self._require_init()
        if self._state is None:
            return self._initial_weights().copy()
        w = State(*self._state).w
        return w.reshape(*self._stack, *w.shape[1:]).copy()

    def reset(self) -> None:
        """Go back to the initial weights, an empty delay line and the first state of `update`.

        Each attribute that `update` has changed goes back to the value that you last assigned.
        """
        self._require_init()
        for name, original in self._originals.items():
            if original:
                vars(self)[name] = original[0]
            else:
                vars(self).pop(name, None)
        vars(self).update(_NOT_YET_RUN)

    def with_initial_weights(self, initial_weights: ArrayLike | None) -> Self:
        """A copy that has been reset, and starts from these weights. None means zero."""
        twin = copy.deepcopy(self)
        twin.reset()
        twin._set_initial(initial_weights)
        return twin

    def prepare(self) -> None:
        """Compile `update`, or load it from the cache, and leave the filter as it is.

        `run` does this itself. Call it beforehand to get its warnings before a long experiment,
        or a ValueError if `update` does not return weights or cannot run on a stack of trials.
        """
        self._rehearse(Engine().rehearse)

    def explain(self) -> str:
        """As `prepare`, but return the compiled operations, or why there are none.

        The text is for reading, and its form may change.
        """
        return self._rehearse(Engine().explain)

    def __repr__(self) -> str:
        """The constructor's arguments that attributes hold, leaving out defaults."""
        defaults = _defaults(type(self))
        shown = {name: reprlib.repr(vars(self)[name]) for name in defaults if name in vars(self)}
        settings = [f"{n}={text}" for n, text in shown.items() if text != repr(defaults[n])]
        return f"{type(self).__name__}({', '.join(settings)})"

    def __copy__(self) -> Self:
        """Deep as far as possible, since `update` may change any attribute in place."""
        twin = object.__new__(type(self))
        copies = {id(self): twin}
        for name, value in vars(self).items():
            with suppress(Exception):  # such as an open file, which is then shared
                value = copy.deepcopy(value, copies)
            vars(twin)[name] = value
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Up to 1.3.0 a pickle had `_stride`, and might lack what had a default in the class."""
        own = vars(self)
        own.update(state)
        if own.pop("_stride", None):
            own["inputs"] = own.pop("_input_count", 1)
            own.update(_NOT_YET_RUN | own, _engine=None)
            own["_state"] = self._state and tuple(self._state)
            self._set_initial(self._initial)

    # What the user assigns becomes the starting value: `reset` no longer goes further back.

    def __setattr__(self, name: str, value: Any) -> None:
        kind: type = type(self)
        is_built_in = kind.__module__.startswith("zaqlms.")
        if name in ("length", "inputs", "widely_linear"):  # these shape the weights
            value = arguments.setting(name, value)
            holds_weights = any(vars(self).get(held) is not None for held in ("_state", "_initial"))
            if holds_weights and value != getattr(self, name):
                raise ValueError(
                    f"{name} cannot be changed while the filter holds weights: call reset() first "
                    "or, if it has initial weights, make a new filter"
                )
        elif is_built_in and name in _checked_settings(kind):
            value = arguments.assigned(name, value)
        elif is_built_in and name == "initial_weights":
            raise ValueError("initial_weights cannot be assigned: use with_initial_weights()")
        super().__setattr__(name, value)
        self._forget_original(name)

    def __delattr__(self, name: str) -> None:
        super().__delattr__(name)
        self._forget_original(name)

    def _forget_original(self, name: str) -> None:
        if name in vars(self).get("_originals", ()):
            self._originals = {n: value for n, value in self._originals.items() if n != name}

    def _require_init(self) -> None:
        if "_initial" not in vars(self):
            raise ValueError(
                f"{type(self).__name__} has not called Filter.__init__: "
                "begin its __init__ with super().__init__(length, mu, **options)"
            )

    def _weight_count(self) -> int:
        self._require_init()
        return self.length * self.inputs * (4 if self.widely_linear else 1)

    def _bytes_per_trial(self) -> int:
        """At the peak. A subclass that keeps a matrix adds to this."""
        return 2048 * self._weight_count()

    def _require_memory(self, trials: int) -> None:
        what = f"{type(self).__name__} with {self._weight_count():,} weights"
        memory.require(self._bytes_per_trial(), what, self._to_save_memory)
        what += f", on {trials:,} trials,"
        memory.require(trials * self._bytes_per_trial(), what, "run fewer trials at a time")

    def _set_initial(self, weights: ArrayLike | None) -> None:
        self._initial, self._initial_energy = None, 0.0  # the largest ‖w‖² of any trial
        if weights is None:
            return
        taps, of_x = self._weight_count(), self.length * self.inputs
        checked = arguments.quaternions("initial_weights", weights, "taps", expected=of_x)
        arguments.require_finite("initial_weights", checked, "tap")
        given = checked.shape[-2]
        if given not in (of_x, taps):
            raise ValueError(f"initial_weights has {given} taps, but the filter needs {taps}")
        if checked.ndim == 3 or checked.any():
            self._initial = padded_taps(checked, taps)
            self._initial_energy = float(np.square(checked).sum(axis=(-2, -1)).max())

    def _initial_weights(self) -> Array:
        return np.zeros((self._weight_count(), 4)) if self._initial is None else self._initial

    def _first_state(self, stack: tuple[int, ...]) -> State:
        trials = stack[0] if stack else 1
        self._require_memory(trials)
        if self._engine:
            self._engine.restart()
        initial = self._initial_weights()
        if initial.shape[:-2] not in ((), stack):
            raise _other_trials(initial.shape[:-2], stack, "give matching initial_weights")
        w = np.broadcast_to(initial, (trials, *initial.shape[-2:]))
        return State(w, np.zeros((trials, self.length, 4 * self.inputs)), np.zeros(trials))

    def _adapt(self, state: State, guard: Guard, *signals: Array) -> tuple[State, Originals]:
        """Fill y and e, as `Engine.adapt` does."""
        if self._engine is None:
            self._engine = Engine()
        return self._call_engine(self._engine.adapt, state, guard, self._originals, *signals)

    def _rehearse(self, method: Callable[..., Any]) -> Any:
        stack = self.weights.shape[:-2] or (2,)  # a stack shows mixed trials
        state = State(*self._state) if self._state else self._first_state(stack)
        return self._call_engine(method, state, self._stability().guard)

    def _call_engine(self, method: Callable[..., Any], *values: Any) -> Any:
        """Hide the originals meanwhile, or what `update` assigns would count as the user's."""
        own = vars(self)
        originals = own.pop("_originals")
        try:
            return method(self, *values)
        finally:
            own["_originals"] = originals

    def _stability(self) -> Stability:
        """A subclass that knows more of its own rule overrides this."""
        return Stability()

    def _divergence(self, sample: int, trial: int | None, x: Array) -> DivergenceError:
        where = f"sample {sample}" + ("" if trial is None else f" of trial {trial}")
        problem = f"{type(self).__name__} diverged at {where}"
        advice = "check its update and its settings"
        if not hasattr(self, "mu"):
            return DivergenceError(f"{problem}; {advice}", sample, trial)

        mu, (_, stable, is_proved) = largest(self.mu), self._stability()
        if stable is None:  # no update of QLMS can increase the weight error while μ ‖x‖² ≤ 1
            energy = np.cumsum(np.square(x).sum(axis=-1), axis=1) * (4 if self.widely_linear else 1)
            peak = (energy[:, self.length :] - energy[:, : -self.length]).max()
            stable = 1 / peak if peak > 0 else mu
        stable = float(f"{0.95 * stable:.2g}")  # two digits, never rounded upwards
        is_cure = is_proved and stable < mu
        if is_cure:
            advice = f"mu = {stable:g} would be stable on this input"
        message = f"{problem} with mu = {mu:g}; {advice}"
        return DivergenceError(message, sample, trial, stable, stable if is_cure else 0.0)


def fill_delay_line(adaptive: Filter, past: Array) -> None:
    """Start a filter that has not run with these samples in its delay line, and no update made.

    `past` is (trials, length − 1, 4 × inputs), oldest first.
    """
    stack = past.shape[:1]
    first = adaptive._first_state(stack)
    limit = adaptive._stability().guard.per_x * np.square(past).sum(axis=(1, 2))
    adaptive._state, adaptive._stack = tuple(first.after(past, first.w, limit)), stack


def largest(setting: Any) -> float:
    """Of a number, or of an array with one for each tap or trial."""
    return setting if type(setting) is float else float(np.max(setting))


def _defaults(kind: type) -> dict[str, object]:
    """For each argument of its constructor, or of one that it inherits."""
    defaults: dict[str, object] = {}
    for base in kind.__mro__[:-1]:
        for name, parameter in inspect.signature(base).parameters.items():
            defaults.setdefault(name, parameter.default)
    return defaults


@functools.cache
def _checked_settings(built_in: type) -> set[str]:
    return arguments.SETTINGS.keys() & _defaults(built_in).keys()


def _other_trials(held: tuple[int, ...], given: tuple[int, ...], fix: str) -> ValueError:
    have, got = (f"a stack of {s[0]} trials" if s else "one signal" for s in (held, given))
    return ValueError(f"this filter holds weights for {have}, but x is {got}: {fix}")
