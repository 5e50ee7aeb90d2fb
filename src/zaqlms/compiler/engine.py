"""Run one filter: as checked machine code where possible, and otherwise in NumPy.

A filter has a new engine whenever it starts or has been reset, so its update is then traced
afresh. From there on, the engine keeps its plan only while the plan's assumptions hold.
"""

import contextlib
import functools
import itertools
import os
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from zaqlms.compiler import checks, notices, refusals, stepwise
from zaqlms.compiler.interface import (
    LOCK,
    Adaptive,
    Guard,
    Originals,
    Runaway,
    Shape,
    Signals,
    State,
)
from zaqlms.compiler.refusals import Refusal, Unsettled
from zaqlms.compiler.snapshot import Assumptions, Snapshot
from zaqlms.compiler.tracing.rule import Rule, listing
from zaqlms.compiler.tracing.trace import trace
from zaqlms.errors import MixedTrialsWarning

if TYPE_CHECKING:
    from zaqlms.compiler.writing.compiled import Compiled

PATIENCE = 8  # samples that state may take to settle into its shape
REMEMBERED = 64  # plans


class Plan(NamedTuple):
    """Machine code that has agreed with NumPy, and the conditions under which it is right."""

    compiled: "Compiled"
    assumptions: Assumptions
    is_watched: bool  # if not, `update` can change while the assumptions hold
    is_built_in: bool  # no code of the user's has a part in it


_recent: tuple[Plan, ...] = ()  # the latest first. Replaced whole, so it is read without the lock.


@functools.cache
def is_disabled() -> bool:
    """Whether Numba's setting turns compiling off, by NUMBA_DISABLE_JIT or in its config file."""
    with LOCK:
        try:
            from numba import config  # only now, since it is slow to import
        except (ImportError, OSError):  # it cannot start where memory may not be executable
            return os.environ.get("NUMBA_DISABLE_JIT") == "1"
    return bool(config.DISABLE_JIT)  # type: ignore[attr-defined]


class Engine:
    def __init__(self, patience: int = PATIENCE) -> None:  # earlier releases' pickles give this
        self._plan: Plan | None = None
        self._patience = patience  # 0 once the update is left to NumPy
        self._told: set[str] = set()  # the warnings that this filter has given

    def __reduce__(self) -> tuple[Any, ...]:
        """A filter's copy or pickle has None for its engine, and makes its own when it runs."""
        return type(None), ()

    def restarted(self) -> "Engine":
        """A new engine, which repeats none of this one's warnings."""
        engine = Engine()
        engine._told = set(self._told)
        return engine

    def adapt(
        self, adaptive: Adaptive, state: State, guard: Guard, originals: Originals, signals: Signals
    ) -> tuple[State, Originals]:
        """Filter x, adapt towards d, and fill y and e. On any error, the filter stays as it was.

        Returns the next state, and `originals` with any further attributes that have changed.
        """
        patience = self._patience
        plan = self._current_plan(adaptive, state)
        if plan is None:
            try:
                return self._adapt_without_plan(adaptive, state, guard, originals, signals)
            except BaseException:
                self._patience = patience
                raise
        for slot in plan.compiled.state:
            if slot.name not in originals:  # machine code replaces it, so it needs no copy
                originals = originals | {slot.name: (vars(adaptive)[slot.name],)}
        return plan.compiled.adapt(adaptive, state, guard, *signals), originals

    def rehearse(self, adaptive: Adaptive, state: State, guard: Guard) -> None:
        """Take a filter as far as its machine code or its warning, and then back."""
        trials, _, _, inputs = state.shape
        x = np.full((trials, PATIENCE, 4 * inputs), 1e-3)
        d, y, e = np.full((3, trials, PATIENCE, 4), 1e-3)
        with LOCK:
            snapshot = Snapshot(adaptive)
            try:
                with contextlib.suppress(Runaway):
                    self.adapt(adaptive, state, guard, {}, (x, d, y, e))
            finally:
                snapshot.restore()

    def explain(self, adaptive: Adaptive, state: State, guard: Guard) -> str:
        """What a rehearsal traces, or why the update runs in NumPy."""
        name = type(adaptive).__name__
        with notices.withheld() as found:
            self.rehearse(adaptive, state, guard)
        if found:
            return found[0].message
        if self._plan is not None:
            return f"{name}.update is compiled.\n{listing(self._plan.compiled.rule)}"
        if is_disabled():
            return f"{name}.update runs in NumPy, because Numba's DISABLE_JIT is set."
        if adaptive.runs_in_numpy:
            return f"{name}.update runs in NumPy, because its class sets runs_in_numpy."
        return f"{name}.update could not be traced, because it diverges at once."

    def _current_plan(self, adaptive: Adaptive, state: State) -> Plan | None:
        """None if the next sample must run in NumPy. If patience is left, a later one need not."""
        if adaptive.runs_in_numpy or not self._patience:
            return None
        plan = self._plan
        if plan is not None and plan.is_watched and plan.assumptions.hold_for(adaptive):
            return plan
        plan = _built_in_plan(adaptive, state.shape) or self._new_plan(adaptive, state)
        self._plan = plan
        return plan

    def _new_plan(self, adaptive: Adaptive, state: State) -> Plan | None:
        with LOCK:
            snapshot = Snapshot(adaptive)
            outcome = _make_plan(snapshot, state.shape)
            if isinstance(outcome, Plan):
                self._patience = PATIENCE
                return outcome
            if isinstance(outcome, Unsettled) and self._patience > 1:
                self._patience -= 1
                return None
            notice = notices.notice_of(outcome, snapshot, state.shape) if outcome else None
        if notice and notice.message not in self._told:
            if notice.category is MixedTrialsWarning or not is_disabled():
                notice.give()
            self._told.add(notice.message)
        self._patience = 0
        return None

    def _adapt_without_plan(
        self, adaptive: Adaptive, state: State, guard: Guard, originals: Originals, signals: Signals
    ) -> tuple[State, Originals]:
        """In NumPy: single samples while state may yet settle, or else all that are left."""
        trials, samples, _ = signals[0].shape
        x, d, y, e = (signal.reshape(trials, samples, -1) for signal in signals)
        snapshot = Snapshot(adaptive)
        state = state._replace(w=state.w.copy())
        done, plan = 0, None
        try:
            while done < samples:
                is_settling = plan is None and self._patience and not adaptive.runs_in_numpy
                part = slice(done, done + 1 if is_settling else samples)
                x_part, d_part = np.ascontiguousarray(x[:, part]), np.ascontiguousarray(d[:, part])
                y_part, e_part = np.empty((2, *d_part.shape))
                adapt = stepwise.adapt if plan is None else plan.compiled.adapt
                state = adapt(adaptive, state, guard, x_part, d_part, y_part, e_part)
                y[:, part], e[:, part], done = y_part, e_part, part.stop
                if done < samples:
                    plan = self._current_plan(adaptive, state)
        except BaseException as error:
            snapshot.restore(only_filter=True)
            if isinstance(error, Runaway):
                raise Runaway(done + error.sample, error.trial) from None
            raise
        return state._replace(w=state.w.copy()), originals | snapshot.originals(known=originals)


def _built_in_plan(adaptive: Adaptive, shape: Shape) -> Plan | None:
    """A new built-in filter may use the plan of an earlier one. A user's filter never does."""
    for plan in _recent:
        is_for_all = plan.is_built_in and plan.is_watched
        if is_for_all and plan.compiled.rule.shape == shape and plan.assumptions.hold_for(adaptive):
            return plan
    return None


def _make_plan(snapshot: Snapshot, shape: Shape) -> Plan | Refusal | None:
    """Trace the update afresh. None if compiling is disabled. Call this with `LOCK` held."""
    reach = snapshot.reach
    if reach.random:
        reason = f"it draws random numbers. {refusals.NO_FORM}"
        return Refusal(reason, line=reach.lines.get(reach.random[0]))
    if reach.foreign:
        name = reach.foreign[0]
        reason = (
            f"it uses `{name}`, which the compiler cannot follow. Move that out of update. "
            f"If it is needed at each sample, this rule cannot be compiled: {refusals.STAY}"
        )
        return Refusal(reason, line=reach.lines.get(name))

    # With its settings as variables, changing one needs no new trace. An `if` on one forbids that.
    outcome = _attempt(snapshot, shape, settings_as_variables=True)
    if isinstance(outcome, Refusal) and not isinstance(outcome, Unsettled):
        outcome = _attempt(snapshot, shape, settings_as_variables=False)
    return outcome


def _attempt(
    snapshot: Snapshot, shape: Shape, settings_as_variables: bool
) -> Plan | Refusal | None:
    try:
        with np.errstate(all="ignore"):
            rule = trace(snapshot, shape, settings_as_variables=settings_as_variables)
            return None if is_disabled() else _checked_plan(snapshot, rule)
    except Refusal as refusal:
        refusal.line = refusal.line or refusals.users_line(refusal)
        return refusal.with_traceback(None)
    except Exception as error:
        reason = f"tracing it raised {error!r}. {refusals.UNLESS_LISTED}"
        return Refusal(reason, line=refusals.users_line(error))


def _checked_plan(snapshot: Snapshot, rule: Rule) -> Plan:
    global _recent
    from zaqlms.compiler.writing.compiled import Compiled

    adaptive, reach = snapshot.adaptive, snapshot.reach
    # The graph alone does not show that a check would pass again. Two updates can have the same
    # graph though one of them overwrites an array that it still needs.
    if not _has_shared_memory(snapshot):
        for plan in _recent:
            if plan.assumptions.hold_for(adaptive) and plan.compiled.rule.is_same_as(rule):
                return plan._replace(assumptions=Assumptions(snapshot, rule.variables))

    compiled = Compiled(rule, type(adaptive).__name__)
    if not checks.agrees_with_numpy(snapshot, compiled):
        raise Refusal(refusals.DISAGREES)
    assumptions = Assumptions(snapshot, rule.variables)
    plan = Plan(compiled, assumptions, not reach.opaque, is_built_in=not reach.has_users_code)
    _recent = (plan, *_recent[: REMEMBERED - 1])
    return plan


def _has_shared_memory(snapshot: Snapshot) -> bool:
    arrays = [each for each, _ in snapshot.reach.containers if isinstance(each, np.ndarray)]
    return any(np.may_share_memory(a, b) for a, b in itertools.combinations(arrays, 2))
