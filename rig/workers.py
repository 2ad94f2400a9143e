"""Runs a worker in its own process, or in step with virtual time, behind one interface."""

import itertools
import logging
import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar

import psutil
from threadpoolctl import threadpool_limits

from rig.messages import Message, WorkerLost
from safety.errors import Conflict, VibrigError

log = logging.getLogger(__name__)

START_TIMEOUT_S = 60.0
REPLY_TIMEOUT_S = 5.0
EXIT_TIMEOUT_S = 5.0


class Worker(Protocol):
    pause_s: float  # between steps

    @property
    def busy(self) -> bool:
        """True while leaving would drop a load."""

    def step(self) -> None: ...

    def drain(self) -> list[Message]: ...

    def stop(self) -> None:
        """Begin to come to rest."""

    def interrupt(self) -> None:
        """Called on a thread of its own, so that it waits behind nothing."""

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

    def interrupt(self) -> None: ...

    def close(self) -> None: ...


class LocalLink(Generic[W]):
    """A worker that moves only when `step` is called."""

    def __init__(self, build: Callable[[], W]):
        self._build = build
        self.pid: int | None = os.getpid()

    def open(self, sink: Sink) -> None:
        self._sink = sink
        self.worker = self._build()

    def call(self, method: Callable[Concatenate[W, P], R], *args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return method(self.worker, *args, **kwargs)
        finally:
            for message in self.worker.drain():
                self._sink(message)

    def step(self) -> None:
        self.call(lambda worker: worker.step())

    def interrupt(self) -> None:
        self.call(lambda worker: worker.interrupt())

    def close(self) -> None:
        self.call(lambda worker: worker.stop())
        while self.worker.busy:
            self.step()
        self.worker.close()


class ProcessLink(Generic[W]):
    def __init__(self, name: str, build: Callable[[], W], *, urgent: bool):
        self._name = name
        self._build = build
        self._urgent = urgent
        self._tickets = itertools.count(1)
        self._sending = threading.Lock()
        self._waiting: dict[int, Future[Any]] = {}
        self.pid: int | None = None

    def open(self, sink: Sink) -> None:
        context = multiprocessing.get_context("spawn")
        commands, self._commands = context.Pipe(duplex=False)
        interrupts, self._interrupts = context.Pipe(duplex=False)
        messages, child_messages = context.Pipe(duplex=False)
        self._process = context.Process(
            target=_work,
            args=(self._build, self._urgent, commands, interrupts, child_messages),
            name=f"vibrig-{self._name}",
        )
        self._closing = False
        self._process.start()
        for child_end in (commands, interrupts, child_messages):
            child_end.close()  # so that either side's death reads as the end of the pipe
        started = self._waiting[0] = Future()
        self._listener = threading.Thread(target=self._listen, args=(messages, sink), daemon=True)
        self._listener.start()
        try:
            self._await(started, START_TIMEOUT_S)
        except BaseException:
            self.close()
            raise
        self.pid = self._process.pid

    def call(self, method: Callable[Concatenate[W, P], R], *args: P.args, **kwargs: P.kwargs) -> R:
        ticket = next(self._tickets)
        reply: Future[R] = Future()
        self._waiting[ticket] = reply
        try:
            with self._sending:
                self._commands.send((ticket, method, args, kwargs))
        except OSError:
            raise self._gone() from None
        return self._await(reply, REPLY_TIMEOUT_S)

    def interrupt(self) -> None:
        with suppress(OSError):  # with the worker dead, the watchdog has already acted
            self._interrupts.send_bytes(b"!")

    def close(self) -> None:
        self._closing = True
        self._commands.close()
        self._process.join(EXIT_TIMEOUT_S)
        self._process.kill()
        self._process.join()
        self._listener.join()
        self._interrupts.close()

    def _await(self, reply: Future[R], timeout_s: float) -> R:
        try:
            return reply.result(timeout_s)
        except TimeoutError:
            # The command may still be obeyed later, and nobody would be expecting that.
            self._process.kill()
            raise self._gone() from None

    def _gone(self) -> Conflict:
        return Conflict(f"The {self._name} process is not answering. Reset to restart it.")

    def _listen(self, messages: Any, sink: Sink) -> None:
        with messages, suppress(EOFError, OSError):
            while True:
                item = messages.recv()
                if not isinstance(item, tuple):
                    sink(item)
                elif isinstance(item[1], Exception):
                    self._waiting.pop(item[0]).set_exception(item[1])
                else:
                    self._waiting.pop(item[0]).set_result(item[1])
        self.pid = None
        while self._waiting:
            self._waiting.popitem()[1].set_exception(self._gone())
        if not self._closing:
            sink(WorkerLost(self._name))


def set_priority(*, urgent: bool) -> None:
    """Best effort: raising a priority needs rights that an ordinary user may lack."""
    if urgent:
        level = getattr(psutil, "HIGH_PRIORITY_CLASS", -15)
    else:
        level = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)
    with suppress(psutil.AccessDenied):
        psutil.Process().nice(level)


def _work(
    build: Callable[[], Worker], urgent: bool, commands: Any, interrupts: Any, messages: Any
) -> None:
    """A worker process, from birth to exit."""
    leaving = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: leaving.set())
    if urgent:
        set_priority(urgent=True)
    try:
        worker = build()
    except VibrigError as error:
        messages.send((0, error))
        return
    threadpool_limits(1)
    # A thread does the sending, so that a slow service never stalls the loop.
    outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
    sender = threading.Thread(target=_send, args=(outbox, messages), daemon=True)
    sender.start()
    threading.Thread(target=_watch, args=(interrupts, worker), daemon=True).start()
    outbox.put((0, None))
    try:
        while worker.busy or not leaving.is_set():
            replies = []
            if leaving.is_set():
                worker.stop()
            else:
                try:
                    if commands.poll(worker.pause_s):
                        replies.append(_obey(worker, *commands.recv()))
                except (EOFError, OSError):
                    leaving.set()
            if not replies or worker.busy:
                worker.step()
            for item in (*worker.drain(), *replies):
                outbox.put(item)
    finally:
        worker.close()
        outbox.put(None)
        sender.join(1.0)


def _obey(worker: Worker, ticket: int, method: Any, args: Any, kwargs: Any) -> tuple[int, object]:
    try:
        return ticket, method(worker, *args, **kwargs)
    except VibrigError as error:
        return ticket, error


def _send(outbox: queue.SimpleQueue[object], messages: Any) -> None:
    with suppress(OSError):
        while (item := outbox.get()) is not None:
            messages.send(item)


def _watch(interrupts: Any, worker: Worker) -> None:
    with suppress(EOFError, OSError):
        while interrupts.recv_bytes():
            worker.interrupt()
