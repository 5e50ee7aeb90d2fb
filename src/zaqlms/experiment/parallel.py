"""Run all the trials of a scenario in memory, a batch to a core."""

import math
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent import futures
from contextvars import copy_context
from types import FrameType

from threadpoolctl import threadpool_limits

from zaqlms.compiler import interrupts
from zaqlms.experiment.algorithms import InMemory, filter_class, trial_bytes, trials_that_fit
from zaqlms.experiment.own_signals import SignalFunction
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.system import System
from zaqlms.experiment.trials import Progress, Trials, run_trials
from zaqlms.filters import memory

LARGEST_BATCH = 128
_SIDE_BY_SIDE = 8  # compiled filters run fastest on a multiple of this many trials
_PROGRESS_SECONDS = 0.25
# The threads of a Jupyter kernel, of its debugger and of tqdm hold no lock that a worker needs.
_HOUSEKEEPING = {"ipykernel", "IPython", "debugpy", "pydevd", "_pydevd_bundle", "tqdm"}
_AT_WORK = {"zaqlms", "__main__"}  # unless they are running a cell

_work_of_this_fork: Callable[[int], Trials]


def run_batches(
    scenario: Scenario, system: System, cores: int = 1, progress: Progress = lambda samples: None
) -> list[Trials]:
    """The batches, in order. `cores` changes no result. If one batch fails, the others stop."""
    scenario = _with_code_loaded(scenario)
    batches = _split(range(scenario.runs), cores, min(LARGEST_BATCH, trials_that_fit(scenario)))
    needed = max(len(batches[0]) * trial_bytes(scenario), 1)
    cores = max(int(min(cores, memory.limit() / 2 / needed)), 1)  # half is left for all else
    with threadpool_limits(1):  # or each worker's BLAS threads spin against the others'
        if cores == 1 or len(batches) == 1:
            return [run_trials(scenario, system, batch, progress=progress) for batch in batches]
        return _in_parallel(scenario, system, batches, min(cores, len(batches)), progress)


def _with_code_loaded(scenario: Scenario) -> Scenario:
    """Read the user's files now, so that an edit during the run cannot reach just some batches."""
    algorithms = dict(scenario.algorithms)
    for name, algorithm in scenario.algorithms.items():
        if algorithm.file:
            loaded = dict(algorithm) | {"class_or_object": filter_class(algorithm)}
            algorithms[name] = InMemory.model_validate(loaded)
    signals = None if scenario.signals is None else SignalFunction.load(scenario.signals)
    return scenario.changed(algorithms=algorithms, signals=signals)


def _split(runs: range, cores: int, largest: int) -> list[range]:
    rounds = math.ceil(len(runs) / cores / largest)
    size = math.ceil(len(runs) / cores / rounds)
    if size > _SIDE_BY_SIDE:
        size = _SIDE_BY_SIDE * min(math.ceil(size / _SIDE_BY_SIDE), largest // _SIDE_BY_SIDE)
    return [runs[first : first + size] for first in runs[::size]]


def _in_parallel(
    scenario: Scenario, system: System, batches: list[range], cores: int, progress: Progress
) -> list[Trials]:
    # Shared without locks: each value has one writer.
    learnt, stopped = multiprocessing.RawArray("q", len(batches)), multiprocessing.RawValue("b")

    def work(index: int) -> Trials:
        def report(samples: int) -> None:
            if stopped.value:
                raise futures.CancelledError
            learnt[index] += samples

        report(0)
        interrupts.is_cancelled.set(lambda: bool(stopped.value))  # a block can take many seconds
        return run_trials(scenario, system, batches[index], progress=report)

    pool: futures.Executor
    if forks := can_fork():  # each fork inherits `work`, so only indices and results are pickled
        fork = multiprocessing.get_context("fork")
        pool = futures.ProcessPoolExecutor(cores, fork, initializer=_start_fork, initargs=(work,))
    else:
        pool = futures.ThreadPoolExecutor(cores)
    with pool:
        try:
            jobs = [  # a fork inherits the context, but a thread does not
                pool.submit(_work_in_fork, i) if forks else pool.submit(copy_context().run, work, i)
                for i in range(len(batches))
            ]
            waiting, reported = set(jobs), 0
            while waiting:
                done, waiting = futures.wait(waiting, _PROGRESS_SECONDS, futures.FIRST_EXCEPTION)
                for job in done:
                    job.result()  # raises what the worker raised
                progress((total := sum(learnt)) - reported)
                reported = total
        finally:
            stopped.value = True  # after a failure or Ctrl-C, the others end too
    return [job.result() for job in jobs]


def can_fork() -> bool:
    """Whether this is Linux, and no other thread can be holding a lock that a worker needs."""
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return False
    frames = sys._current_frames()
    del frames[threading.get_ident()]
    return all(map(_is_housekeeping, frames.values()))


def _is_housekeeping(innermost: FrameType) -> bool:
    """Whether a thread is harmless, judged by the packages in its call stack."""
    modules = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(innermost))
    packages = {str(module).partition(".")[0] for module in modules}
    return bool(packages & _HOUSEKEEPING) and not packages & _AT_WORK


def _start_fork(work: Callable[[int], Trials]) -> None:
    global _work_of_this_fork
    _work_of_this_fork = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work_in_fork(index: int) -> Trials:
    return _work_of_this_fork(index)
