"""Workers for batches of trials: forked processes where that is safe, and otherwise threads.

A fork inherits a notebook's classes and lambdas, and needs no turn at the GIL. But it also inherits
every lock as it stands, and one that another thread holds is then never released. So we fork only
when no other thread can be in code that the workers will run.
"""

import contextvars
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from types import FrameType
from typing import Any

# The threads of a Jupyter kernel, of its debugger and of tqdm hold no lock that a worker needs.
_HOUSEKEEPING = {"ipykernel", "IPython", "debugpy", "pydevd", "_pydevd_bundle", "tqdm"}
_AT_WORK = {"zaqlms", "__main__"}  # unless they are running a cell

_worker = threading.local()


@contextmanager
def workers(count: int, work: Callable[[int], Any]) -> Iterator[Callable[[int], futures.Future]]:
    """Yields what starts `work(index)`. Only the index and the result are pickled."""
    pool: futures.Executor
    if can_fork():
        fork = multiprocessing.get_context("fork")
        pool = futures.ProcessPoolExecutor(count, fork, initializer=_start_fork, initargs=(work,))
    else:
        context = contextvars.copy_context()  # a fork inherits this, but a thread does not

        def in_context(index: int) -> Any:
            return context.copy().run(work, index)

        pool = futures.ThreadPoolExecutor(count, initializer=_remember, initargs=(in_context,))
    with pool:
        yield lambda index: pool.submit(_work_on, index)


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


def _remember(work: Callable[[int], Any]) -> None:
    _worker.work = work


def _start_fork(work: Callable[[int], Any]) -> None:
    _remember(work)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work_on(index: int) -> Any:
    return _worker.work(index)
