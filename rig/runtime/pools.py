"""Low-priority processes for heavy computing."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from rig.runtime.workers import set_priority
from vibrig_base.errors import Conflict

R = TypeVar("R")

LARGEST_BLOCK_BYTES = 8_000_000


def reuse_freed_memory() -> None:
    """Have the allocator keep freed memory, which spares each block its page faults.

    glibc hands freed memory back to the system at once, unless it has seen a larger piece freed.
    """
    np.empty(LARGEST_BLOCK_BYTES, np.uint8)


class CalledOff(Conflict):
    """Raised by a task's `progress`. It says nothing about the data that were being read."""


class SharedProgress:
    """How far a worker has come, in memory that its parent reads at no cost to either."""

    def __init__(self) -> None:
        self._cells = multiprocessing.get_context("spawn").RawArray("d", 3)

    def share_of(self, task: int) -> float | None:
        """The share of a task that is done. None unless the worker is on that task."""
        return float(self._cells[1]) if self._cells[0] == task else None

    def call_off(self) -> None:
        """The worker gives up when it next reports."""
        self._cells[2] = True

    def report(self, task: int, share: float) -> None:
        if self._cells[2]:
            raise CalledOff("The service is shutting down.")
        self._cells[1], self._cells[0] = share, task


_shared: SharedProgress | None = None  # in a worker, what its pool was given


def worker_pool(
    on_interrupt: signal.Handlers = signal.SIG_IGN, shared: SharedProgress | None = None
) -> ProcessPoolExecutor:
    """One low-priority process, which never outlives this one."""
    return ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), _start_worker, (on_interrupt, shared)
    )


def reporting(task: int, work: Callable[..., R]) -> R:
    """Call `work`, in a worker, with a `progress` that its parent can see."""
    assert _shared
    _shared.report(task, 0.0)
    return work(progress=partial(_shared.report, task))


def _start_worker(on_interrupt: signal.Handlers, shared: SharedProgress | None) -> None:
    global _shared
    _shared = shared
    signal.signal(signal.SIGINT, on_interrupt)
    set_priority(urgent=False)
    threadpool_limits(1)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
