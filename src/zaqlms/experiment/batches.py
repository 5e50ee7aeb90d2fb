"""Run all the trials of a scenario in memory, a batch to a core."""

import math
import multiprocessing
from concurrent import futures

from zaqlms.compiler import interrupts
from zaqlms.experiment.algorithms import InMemory, filter_class, trial_bytes, trials_that_fit
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.signal_function import SignalFunction
from zaqlms.experiment.system import System
from zaqlms.experiment.trials import Progress, Trials, run_trials
from zaqlms.experiment.workers import workers
from zaqlms.filters import memory

LARGEST_BATCH = 64
_SIDE_BY_SIDE = 8  # compiled filters run fastest on a multiple of this many trials
_PROGRESS_SECONDS = 0.25


def run_batches(
    scenario: Scenario, system: System, cores: int = 1, progress: Progress = lambda samples: None
) -> list[Trials]:
    """The batches, in order. `cores` changes no result. If one batch fails, the others stop."""
    scenario = _with_code_loaded(scenario)
    batches = _split(range(scenario.runs), cores, min(LARGEST_BATCH, trials_that_fit(scenario)))
    needed = max(len(batches[0]) * trial_bytes(scenario), 1)
    cores = max(int(min(cores, memory.limit() / 2 / needed)), 1)  # half is left for all else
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

    with workers(cores, work) as start:
        try:
            jobs = [start(index) for index in range(len(batches))]
            waiting, reported = set(jobs), 0
            while waiting:
                done, waiting = futures.wait(waiting, _PROGRESS_SECONDS, futures.FIRST_EXCEPTION)
                for job in done:
                    job.result()  # raises what the worker raised
                total = sum(learnt)
                progress(total - reported)
                reported = total
        finally:
            stopped.value = True  # after a failure or Ctrl-C, the others end too
    return [job.result() for job in jobs]
