"""Make checked machine code for an update as it stands, or find the reason why there is none."""

import itertools
import os
import threading
from typing import NamedTuple

import numpy as np

from zaqlms.compiler import checks, refusals
from zaqlms.compiler.interface import Adaptive, Shape
from zaqlms.compiler.refusals import Refusal, Unsettled
from zaqlms.compiler.tracing.rule import Rule
from zaqlms.compiler.tracing.trace import trace
from zaqlms.compiler.watching.assumptions import Assumptions
from zaqlms.compiler.watching.snapshot import Snapshot
from zaqlms.compiler.writing.compiled import Compiled

DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
REMEMBERED = 64  # plans

# Held while `update` runs on made-up values, and while LLVM works. A fork waits for it: the child
# would otherwise inherit half of that work, and a lock that none of its threads can release.
LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )


class Plan(NamedTuple):
    """Machine code that has agreed with NumPy, and the conditions under which it is right."""

    compiled: Compiled
    assumptions: Assumptions
    is_watched: bool  # if not, `update` can change while the assumptions hold
    is_built_in: bool  # no code of the user's has a part in it


_recent: tuple[Plan, ...] = ()  # the latest first. Replaced whole, so it is read without the lock.


def built_in_plan(adaptive: Adaptive, shape: Shape) -> Plan | None:
    """A new built-in filter may use the plan of an earlier one. A user's filter never does."""
    for plan in _recent:
        is_for_all = plan.is_built_in and plan.is_watched
        if is_for_all and plan.compiled.rule.shape == shape and plan.assumptions.hold_for(adaptive):
            return plan
    return None


def make_plan(snapshot: Snapshot, shape: Shape) -> Plan | Refusal | None:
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
            return None if DISABLED else _checked_plan(snapshot, rule)
    except Refusal as refusal:
        refusal.line = refusal.line or refusals.users_line(refusal)
        return refusal.with_traceback(None)
    except Exception as error:
        reason = f"tracing it raised {error!r}. {refusals.UNLESS_LISTED}"
        return Refusal(reason, line=refusals.users_line(error))


def _checked_plan(snapshot: Snapshot, rule: Rule) -> Plan:
    global _recent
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
