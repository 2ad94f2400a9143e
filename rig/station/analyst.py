"""Keeps heavy computing out of the service, whose threads must stay free to stop the motor."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import count
from pathlib import Path
from typing import ParamSpec, TypeVar

from pydantic import BaseModel, Field

from rig.analysis.results.summary import Results, stored_results, summarize
from rig.runtime.pools import SharedProgress, reporting, worker_pool
from vibrig_base.errors import Conflict
from vibrig_base.progress import Progress

MOST_TASKS = 8  # each holds one of the service's threads while it waits

P = ParamSpec("P")
R = TypeVar("R")


class Task(BaseModel):
    """Something slow that a user is waiting for."""

    route: str = Field(description="The request's path, after /api/v1")
    what: str
    share: float | None = Field(description="That is done, from 0 to 1. Null while it is queued")


def _as_json(work: Callable[..., BaseModel], *args: object, progress: Progress) -> str:
    return work(*args, progress=progress).model_dump_json()


class _Lane:
    """One process, begun when first needed, and again if it has died."""

    def __init__(self, shared: SharedProgress | None = None):
        self._new_pool = partial(worker_pool, shared=shared)
        self._pool = self._new_pool()
        self._lock = threading.Lock()

    def submit(self, work: Callable[[], R]) -> Future[R]:
        with self._lock:
            try:
                return self._pool.submit(work)
            except BrokenProcessPool:
                self._pool = self._new_pool()
                return self._pool.submit(work)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def _run_in(lane: _Lane | None, call: Callable[[], R]) -> R:
    return lane.submit(call).result() if lane else call()


class Analyst:
    """Runs module-level functions in low-priority processes; in virtual time, on the spot.

    There are three: for the rig, for users' tasks, and for what a screen is waiting to show. So no
    backup holds up a trial's results, and no report holds up a zoom.
    """

    def __init__(self, *, own_process: bool):
        self._progress = SharedProgress()
        self._for_the_rig = _Lane() if own_process else None
        self._for_users = _Lane(self._progress) if own_process else None
        self._for_screens = _Lane() if own_process else None
        self._under_way: dict[Path, Future[Results]] = {}
        self._tasks: dict[int, tuple[str, str]] = {}
        self._numbers = count(1)

    def run(self, work: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        return _run_in(self._for_the_rig, partial(work, *args, **kwargs))

    def view(self, work: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Run work that a screen is waiting for."""
        return _run_in(self._for_screens, partial(work, *args, **kwargs))

    def later(self, then: Callable[[R], object], work: Callable[[], R]) -> None:
        """Run the work without waiting. `then` gets the result, on whichever thread."""
        if self._for_the_rig:
            future = self._for_the_rig.submit(work)
            future.add_done_callback(lambda f: f.cancelled() or then(f.result()))
        else:
            then(work())

    def watch(self, route: str, what: str, work: Callable[..., R], *args: object) -> R:
        """Run `work(*args, progress=...)`, and list it in `tasks` meanwhile."""
        if len(self._tasks) >= MOST_TASKS:
            raise Conflict(f"{MOST_TASKS} reports or exports are queued already. Wait for them.")
        number = next(self._numbers)
        self._tasks[number] = route, what
        try:
            if not self._for_users:
                return work(*args, progress=partial(self._progress.report, number))
            wait(list(self._under_way.values()))  # or both processes would analyse the same run
            call = partial(reporting, number, partial(work, *args))
            return self._for_users.submit(call).result()
        except BrokenProcessPool:
            raise Conflict(f"{what} failed: its process crashed or ran out of memory.") from None
        finally:
            del self._tasks[number]

    def watch_json(
        self, route: str, what: str, work: Callable[..., BaseModel], *args: object
    ) -> str:
        """Watch work whose result is so large that unpickling it here would hold up a stop."""
        return self.watch(route, what, _as_json, work, *args)

    def tasks(self) -> list[Task]:
        return [
            Task(route=route, what=what, share=self._progress.share_of(number))
            for number, (route, what) in self._tasks.copy().items()
        ]

    def prepare(self, folder: Path) -> None:
        """Begin on a run's results, so that they are ready when asked for."""
        if self._for_the_rig:
            future = self._under_way[folder] = self._for_the_rig.submit(partial(summarize, folder))
            future.add_done_callback(lambda _: self._under_way.pop(folder, None))

    def results(self, folder: Path) -> Results:
        if future := self._under_way.get(folder):
            wait([future])
        return stored_results(folder) or self.run(summarize, folder)

    def call_off(self) -> None:
        """End the users' tasks, for good, so that they do not hold up the service's exit."""
        self._progress.call_off()

    def close(self) -> None:
        self.call_off()
        for lane in filter(None, (self._for_screens, self._for_users, self._for_the_rig)):
            lane.close()
