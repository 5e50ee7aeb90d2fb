"""Ctrl-C reaches the workers of `compare` in the middle of a block."""

import multiprocessing
import time

import pytest

from zaqlms.compiler import interrupts
from zaqlms.experiment import parallel


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("forks", [True, False])
def test_a_worker_stops_within_a_block(forks, scenario, monkeypatch):
    started, finished = (multiprocessing.RawValue("b") for _ in range(2))

    def long_block(*_, **__):
        started.value = True
        for _ in range(1000):
            interrupts.stop_if_cancelled()
            time.sleep(0.01)
        finished.value = True

    def press_ctrl_c(_):
        if started.value:
            raise KeyboardInterrupt

    monkeypatch.setattr(parallel, "run_trials", long_block)
    monkeypatch.setattr(parallel, "can_fork", lambda: forks)
    with pytest.raises(KeyboardInterrupt):
        parallel.run_batches(scenario(), None, cores=2, progress=press_ctrl_c)
    assert not finished.value
