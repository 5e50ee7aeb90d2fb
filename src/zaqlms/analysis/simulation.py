"""Run a scenario in memory on every core, with a progress bar."""

import os
import sys
import threading

from tqdm import tqdm

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.compiler import notices
from zaqlms.errors import NotCompiledWarning
from zaqlms.experiment.algorithms import prepare_filters
from zaqlms.experiment.own_signals import warn_if_order_matters
from zaqlms.experiment.parallel import run_batches
from zaqlms.experiment.settings import Scenario, points
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import require_recordable

QUIET_SECONDS = 2  # shorter work shows no progress


class _Bar(tqdm):
    """A progress bar that leaves the process as it found it."""

    monitor_interval = 0  # or tqdm starts a thread, just before the workers are forked


# tqdm's own lock comes from multiprocessing, and making it fixes the process's start method.
_Bar.set_lock(threading.RLock())


def simulate(scenario: Scenario, *, progress: bool = True) -> Ensemble:
    """Run a scenario in memory, on every core. No file is written."""
    prepare_filters(scenario)
    system = draw_system(scenario)
    hidden = {} if progress else {"disable": True}  # False would override TQDM_DISABLE
    bar = _Bar(
        total=scenario.runs * scenario.iterations,
        delay=QUIET_SECONDS,
        leave=False,
        file=sys.stdout if "ipykernel" in sys.modules else None,  # or Jupyter keeps a red strip
        bar_format="{percentage:3.0f}% |{bar:30}| {remaining} left",
        **hidden,
    )
    with bar, notices.withheld(NotCompiledWarning):  # `prepare_filters` has warned once
        require_recordable(scenario)
        batches = run_batches(scenario, system, _cores(), bar.update)
    if scenario.runs > 1:
        warn_if_order_matters(scenario, has_run=True)
    return Ensemble.join(scenario, system, batches)


def simulate_points(scenario: Scenario) -> list[Ensemble]:
    """The same for each value of `vary`. Raises `DivergenceError` if no point has a result."""
    ensembles = [simulate(each) for each in points(scenario)]
    if not any(each.names for each in ensembles):
        ensembles[0].require_a_curve()
    return ensembles


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
