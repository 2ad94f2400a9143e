"""The same work on many inputs, in parallel, where one failure does not stop the rest."""

import logging
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from rig.runtime.pools import reuse_freed_memory, worker_pool
from vibrig_base.errors import VibrigError
from vibrig_base.progress import Progress, unwatched

log = logging.getLogger(__name__)

T = TypeVar("T")
R = TypeVar("R")

MOST_WORKERS = 8  # each may need a gigabyte


@dataclass(frozen=True)
class Failure:
    error: str


def each(
    work: Callable[[T], R],
    items: Sequence[T],
    workers: int | None = None,
    done: Progress = unwatched,
) -> list[R | Failure]:
    """Do the work on each item, and return the results in order. `work` must be picklable."""
    workers = min(workers or min(os.cpu_count() or 1, MOST_WORKERS), len(items))
    results: dict[int, R | Failure] = {}
    serial = ((place, _attempt(work, item)) for place, item in enumerate(items))
    for place, result in _parallel(work, items, workers) if workers > 1 else serial:
        results[place] = result
        done(len(results) / len(items))
    return [results[place] for place in range(len(items))]


def _parallel(
    work: Callable[[T], R], items: Sequence[T], workers: int
) -> Iterator[tuple[int, R | Failure]]:
    """A pool for each worker: a crash inside a library breaks its pool, and all that is in it."""
    waiting = list(enumerate(items))[::-1]
    running: dict[Future[Any], tuple[int, ProcessPoolExecutor]] = {}
    with ExitStack() as pools:

        def start(pool: ProcessPoolExecutor | None) -> None:
            if waiting:
                pool = pool or pools.enter_context(worker_pool(on_interrupt=signal.SIG_DFL))
                place, item = waiting.pop()
                running[pool.submit(_attempt, work, item)] = place, pool

        for _ in range(workers):
            start(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                place, pool = running.pop(future)
                crashed = isinstance(future.exception(), BrokenProcessPool)
                start(None if crashed else pool)
                failure = Failure("Its worker crashed, or ran out of memory.")
                yield place, failure if crashed else future.result()


def _attempt(work: Callable[[T], R], item: T) -> R | Failure:
    reuse_freed_memory()
    try:
        with threadpool_limits(1):
            return work(item)
    except VibrigError as error:
        return Failure(str(error))
    except OSError as error:
        return Failure(": ".join(map(str, filter(None, [error.filename, error.strerror or error]))))
    except Exception as error:
        log.debug("Failed on %s", item, exc_info=True)
        return Failure(f"vibrig failed on it ({type(error).__name__}: {error}).")
