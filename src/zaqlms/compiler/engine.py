"""Run one filter: as checked machine code where possible, and otherwise in NumPy.

The update is traced afresh whenever the filter starts or has been reset. From there on, the engine
keeps its plan only while the plan's assumptions hold.
"""

import contextlib
import functools
import itertools
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from zaqlms.compiler import checks, notices, stepwise
from zaqlms.compiler.interface import LOCK, Adaptive, Guard, Originals, Runaway, Shape, State
from zaqlms.compiler.notices import MixedTrials, Notice, Refusal, Unsettled
from zaqlms.compiler.snapshot import Assumptions, Snapshot
from zaqlms.compiler.tracing.rule import listing
from zaqlms.compiler.tracing.trace import trace
from zaqlms.errors import MixedTrialsWarning
from zaqlms.quaternion import Array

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
    may_be_set = "NUMBA_DISABLE_JIT" in os.environ or Path(".numba_config.yaml").exists()
    if not (may_be_set or "numba" in sys.modules):
        return False  # without importing Numba, which would take a tenth of a job's time
    with LOCK:
        try:
            from numba import config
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

    def restart(self) -> None:
        self._plan, self._patience = None, PATIENCE

    def adapt(
        self, adaptive: Adaptive, state: State, guard: Guard, originals: Originals, *signals: Array
    ) -> tuple[State, Originals]:
        """Filter x, adapt towards d, and fill y and e. On any error, the filter stays as it was.

        Those are the `signals`, all contiguous. x is a stack; for one trial the others need not be.
        Returns the next state, and `originals` with any further attributes that have changed.
        """
        patience = self._patience
        try:
            plan = self._current_plan(adaptive, state)
            if plan is None:
                return self._adapt_without_plan(adaptive, state, guard, originals, *signals)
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
        with LOCK, contextlib.suppress(Runaway):
            snapshot = Snapshot(adaptive)
            try:
                self.adapt(adaptive, state, guard, {}, x, d, y, e)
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
        shape = state.shape
        for plan in _recent:  # a built-in filter may use another's plan. A user's never does.
            is_for_all = plan.is_built_in and plan.is_watched and plan.compiled.rule.shape == shape
            if is_for_all and plan.assumptions.hold_for(adaptive):
                self._plan = plan
                return plan
        self._plan = self._new_plan(adaptive, shape)
        return self._plan

    def _new_plan(self, adaptive: Adaptive, shape: Shape) -> Plan | None:
        with LOCK, np.errstate(all="ignore"):
            snapshot = Snapshot(adaptive)
            try:
                plan = _make_plan(snapshot, shape)
                self._patience = PATIENCE if plan else 0
                return plan
            except (Refusal, Exception) as error:
                if isinstance(error, Unsettled) and self._patience > 1:
                    self._patience -= 1
                    return None
                notice = _notice_of(error, snapshot, shape)
        if notice and notice.message not in self._told:
            if notice.category is MixedTrialsWarning or not is_disabled():
                notice.give()
            self._told.add(notice.message)
        self._patience = 0
        return None

    def _adapt_without_plan(
        self, adaptive: Adaptive, state: State, guard: Guard, originals: Originals, *signals: Array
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


def _make_plan(snapshot: Snapshot, shape: Shape) -> Plan | None:
    """Trace the update afresh, with `LOCK` held. None if compiling is disabled."""
    reach = snapshot.reach
    if reach.random:
        raise Refusal("it draws random numbers", reach.lines.get(reach.random[0]))
    if reach.foreign:
        reason = f"the compiler cannot follow `{reach.foreign[0]}`. Move that out of update"
        raise Refusal(reason, reach.lines.get(reach.foreign[0]))
    try:
        # With its settings as variables, changing one needs no new trace.
        return _checked_plan(snapshot, shape, settings_as_variables=True)
    except Unsettled:
        raise
    except (Refusal, Exception):  # an `if` on a setting forbids that
        return _checked_plan(snapshot, shape, settings_as_variables=False)


def _checked_plan(snapshot: Snapshot, shape: Shape, settings_as_variables: bool) -> Plan | None:
    global _recent
    adaptive, reach = snapshot.adaptive, snapshot.reach
    rule = trace(snapshot, shape, settings_as_variables)
    if is_disabled():
        return None
    from zaqlms.compiler.writing.compiled import Compiled

    assumptions = Assumptions(snapshot, rule.variables)
    # The graph alone does not show that a check would pass again. Two updates can have the same
    # graph though one of them overwrites an array that it still needs.
    arrays = [each for each, _ in reach.containers if isinstance(each, np.ndarray)]
    if not any(np.may_share_memory(a, b) for a, b in itertools.combinations(arrays, 2)):
        for plan in _recent:
            if plan.assumptions.hold_for(adaptive) and plan.compiled.rule.is_same_as(rule):
                return plan._replace(assumptions=assumptions)

    compiled = Compiled(rule, type(adaptive).__name__)
    if not checks.agrees_with_numpy(snapshot, rule, compiled.adapt):
        raise Refusal(
            "its compiled form disagrees with NumPy. Look for arrays that share memory, "
            "or for results that depend on rounding"
        )
    plan = Plan(compiled, assumptions, not reach.opaque, is_built_in=not reach.has_users_code)
    _recent = (plan, *_recent[: REMEMBERED - 1])
    return plan


def _notice_of(error: BaseException, snapshot: Snapshot, shape: Shape) -> Notice | None:
    """None if the update fails in NumPy too, since the run will then say how."""
    refusal = error if isinstance(error, Refusal) else Refusal(f"tracing it raised {error!r}")
    refusal.line = refusal.line or notices.users_line(error)
    # The trace may have stopped short of a line that mixes the trials.
    is_to_test = not isinstance(refusal, MixedTrials) and not snapshot.reach.foreign
    try:
        if is_to_test and checks.mixes_trials(snapshot, shape):
            refusal = MixedTrials("tracing stopped here, and a test then showed it", refusal.line)
    except Exception:
        return None
    return refusal.notice(snapshot.adaptive)
