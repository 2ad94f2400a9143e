"""A worker behind one interface, whether in its own process or in step with virtual time."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Concatenate, Generic, ParamSpec, Protocol, TypeVar

import psutil

from rig.runtime.messages import Message


class Worker(Protocol):
    pause_s: float  # between steps

    @property
    def busy(self) -> bool:
        """Whether leaving would drop a load."""

    def step(self) -> None: ...

    def drain(self) -> list[Message]: ...

    def stop(self) -> None:
        """Begin to come to rest."""

    def interrupt(self) -> None:
        """Cut at once. It is called on a thread of its own, so that it waits behind nothing."""

    def close(self) -> None: ...


W = TypeVar("W", bound=Worker)
W_co = TypeVar("W_co", bound=Worker, covariant=True)
P = ParamSpec("P")
R = TypeVar("R")
Sink = Callable[[Message], None]


class Link(Protocol[W_co]):
    """The service's end of a worker."""

    @property
    def pid(self) -> int | None: ...

    def open(self, sink: Sink) -> None:
        """Start the worker, or start it again, and send its messages to `sink`."""

    def call(
        self, method: Callable[Concatenate[W_co, P], R], *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Run a method between two steps. The messages that it causes arrive first."""

    def post(
        self, method: Callable[Concatenate[W_co, P], None], *args: P.args, **kwargs: P.kwargs
    ) -> None:
        """Send a call in order with the others, but take no lock and wait for nothing."""

    def interrupt(self) -> None: ...

    def close(self) -> None: ...


class LocalLink(Generic[W]):
    """A worker that moves only when `step` is called."""

    def __init__(self, build: Callable[[], W]):
        self._build = build
        self.pid: int | None = None

    def open(self, sink: Sink) -> None:
        self._sink = sink
        self.worker = self._build()
        self.pid = os.getpid()

    def call(self, method: Callable[Concatenate[W, P], R], *args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return method(self.worker, *args, **kwargs)
        finally:
            for message in self.worker.drain():
                self._sink(message)

    def post(
        self, method: Callable[Concatenate[W, P], None], *args: P.args, **kwargs: P.kwargs
    ) -> None:
        if self.pid:
            self.call(method, *args, **kwargs)

    def step(self) -> None:
        self.call(lambda worker: worker.step())

    def interrupt(self) -> None:
        self.call(lambda worker: worker.interrupt())

    def close(self) -> None:
        if self.pid:
            self.call(lambda worker: worker.stop())
            while self.worker.busy:
                self.step()
            self.worker.close()
        self.pid = None


def set_priority(*, urgent: bool) -> None:
    """Set the priority if allowed: raising it needs rights that an ordinary user may lack."""
    if urgent:
        level = getattr(psutil, "HIGH_PRIORITY_CLASS", -15)
    else:
        level = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", psutil.Process().nice() + 10)
    with suppress(psutil.AccessDenied):
        psutil.Process().nice(level)
    if urgent and sys.platform == "linux":
        # Linux shares the processor out by session first, and `nice` counts only within one.
        with suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
