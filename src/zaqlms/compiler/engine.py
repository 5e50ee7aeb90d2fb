"""Run one filter: as checked machine code where possible, and otherwise in NumPy.

A filter has a new engine whenever it starts or has been reset, so its update is then traced
afresh. From there on, the engine keeps its plan only while the plan's assumptions hold.
"""

import contextlib
from typing import Any

import numpy as np

from zaqlms.compiler import notices, plans, stepwise
from zaqlms.compiler.interface import Adaptive, Guard, Originals, Runaway, Signals, State
from zaqlms.compiler.plans import Plan
from zaqlms.compiler.refusals import Unsettled
from zaqlms.compiler.tracing.listing import listing
from zaqlms.compiler.watching.snapshot import Snapshot
from zaqlms.errors import MixedTrialsWarning

PATIENCE = 8  # samples that state may take to settle into its shape


class Engine:
    def __init__(self, patience: int = PATIENCE) -> None:
        self._plan: Plan | None = None
        self._patience = patience  # 0 once the update is left to NumPy
        self._told: set[str] = set()  # the warnings that this filter has given

    def __reduce__(self) -> tuple[Any, ...]:
        """Machine code is neither pickled nor copied."""
        return Engine, (self._patience,)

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
        with plans.LOCK:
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
        if plans.DISABLED:
            return f"{name}.update runs in NumPy, because NUMBA_DISABLE_JIT is set."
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
        plan = plans.built_in_plan(adaptive, state.shape) or self._new_plan(adaptive, state)
        self._plan = plan
        return plan

    def _new_plan(self, adaptive: Adaptive, state: State) -> Plan | None:
        with plans.LOCK:
            snapshot = Snapshot(adaptive)
            outcome = plans.make_plan(snapshot, state.shape)
            if isinstance(outcome, Plan):
                self._patience = PATIENCE
                return outcome
            if isinstance(outcome, Unsettled) and self._patience > 1:
                self._patience -= 1
                return None
            notice = notices.notice_of(outcome, snapshot, state.shape) if outcome else None
        if notice and notice.message not in self._told:
            if notice.category is MixedTrialsWarning or not plans.DISABLED:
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
