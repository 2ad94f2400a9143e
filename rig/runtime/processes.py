"""A worker in its own process. Each side notices when the other dies or freezes.

Three pipes join them: commands and heartbeats, interrupts, and the worker's messages.
"""

import gc
import itertools
import logging
import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Concatenate, Generic

from threadpoolctl import threadpool_limits

from rig.runtime.console import on_hang_up
from rig.runtime.logs import process_log
from rig.runtime.messages import EmgBlock, RigBlock, WorkerLost
from rig.runtime.workers import P, R, Sink, W, Worker, set_priority
from vibrig_base.errors import Conflict, VibrigError

log = logging.getLogger(__name__)

BEAT_S = 0.1
SERVICE_SILENCE_S = 1.2  # with the lead and the ramp, no force is left after 3 s
URGENT_SILENCE_S = 1.0
REPLY_TIMEOUT_S = 5.0
PATIENCE_S = 60.0  # for a start, and for a worker that nobody's safety depends on
EXIT_TIMEOUT_S = 3.0
SWITCH_S = 0.001  # how long a busy thread may keep an emergency stop waiting
MAX_OUTBOX = 500  # 10 s of blocks

_BEAT = "beat"
_STARTED = 0  # the ticket of the reply that a new worker sends unasked


class ProcessLink(Generic[W]):
    """A worker in its own process. `if_abandoned` is done to it if the heartbeat stops."""

    def __init__(
        self,
        name: str,
        build: Callable[[], W],
        *,
        urgent: bool,
        if_abandoned: Callable[[W], None] | None = None,
    ):
        self._name = name
        self._recipe = (name, build, urgent, if_abandoned)
        self._silence_s = URGENT_SILENCE_S if urgent else PATIENCE_S
        self._reply_s = REPLY_TIMEOUT_S if urgent else PATIENCE_S
        self._tickets = itertools.count(_STARTED + 1)
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._waiting: dict[int, Future[Any]] = {}
        self._interrupts: Any = None
        self._process: Any = None
        self.pid: int | None = None

    def open(self, sink: Sink) -> None:
        context = multiprocessing.get_context("spawn")
        child_commands, commands = context.Pipe(duplex=False)
        child_interrupts, self._interrupts = context.Pipe(duplex=False)
        messages, child_messages = context.Pipe(duplex=False)
        child_ends = (child_commands, child_interrupts, child_messages)
        process = context.Process(
            target=_live, args=(*self._recipe, *child_ends), name=f"vibrig-{self._name}"
        )
        process.start()
        for child_end in child_ends:
            child_end.close()  # so that either side's death reads as the end of the pipe
        self._process, self._outbox = process, queue.SimpleQueue()
        self._closing = self._frozen = False
        started = self._waiting[_STARTED] = Future()
        _in_background(_send, self._outbox, commands, BEAT_S)
        self._listener = _in_background(self._listen, messages, sink)
        try:
            self._await(started, PATIENCE_S)
        except BaseException:
            self.close()
            raise

    def call(self, method: Callable[Concatenate[W, P], R], *args: P.args, **kwargs: P.kwargs) -> R:
        ticket = next(self._tickets)
        reply: Future[R] = Future()
        self._waiting[ticket] = reply
        if self.pid is None:
            self._waiting.pop(ticket, None)
            raise self._gone()
        self._outbox.put((ticket, method, args, kwargs))
        return self._await(reply, self._reply_s)

    def post(
        self, method: Callable[Concatenate[W, P], None], *args: P.args, **kwargs: P.kwargs
    ) -> None:
        self._outbox.put((next(self._tickets), method, args, kwargs))

    def interrupt(self) -> None:
        with suppress(OSError):  # with the worker dead, the watchdog has already acted
            self._interrupts.send_bytes(b"!")

    def close(self) -> None:
        if self._process:
            self._closing = True
            self._outbox.put(None)
            self._process.join(EXIT_TIMEOUT_S)
            self._process.kill()
            self._process.join()
            self._listener.join()
            self._interrupts.close()
            self._process = None

    def _await(self, reply: Future[R], timeout_s: float) -> R:
        try:
            return reply.result(timeout_s)
        except TimeoutError:
            self._kill_frozen()
            raise self._gone() from None

    def _kill_frozen(self) -> None:
        """Kill a frozen worker, which might wake and obey a command that nobody expects."""
        self._frozen = True
        self._process.kill()

    def _gone(self) -> Conflict:
        return Conflict(f"The {self._name} process is not answering. Reset, then try again.")

    def _listen(self, messages: Any, sink: Sink) -> None:
        # Silence is counted in polls, not by the clock, which runs on while we are frozen.
        silent_s = 0.0
        with messages, suppress(EOFError, OSError):
            while True:
                if messages.poll(BEAT_S):
                    silent_s = 0.0
                    self._dispatch(messages.recv(), sink)
                elif not self._waiting:  # a call has its own deadline
                    silent_s += BEAT_S
                    if silent_s > self._silence_s:
                        self._kill_frozen()
        was_running, self.pid = self.pid, None
        if was_running and not self._closing:
            sink(WorkerLost(self._name, self._frozen))
        while self._waiting:
            self._waiting.popitem()[1].set_exception(self._gone())

    def _dispatch(self, item: Any, sink: Sink) -> None:
        if isinstance(item, tuple):
            ticket, result = item
            reply = self._waiting.pop(ticket, None) or Future()  # nobody waits for a post
            if isinstance(result, Exception):
                reply.set_exception(result)
            else:
                self.pid = self._process.pid
                reply.set_result(result)
        elif item != _BEAT:
            try:
                sink(item)
            except Exception:
                log.exception("Handling a message from the %s process failed", self._name)


def _live(name: str, *arguments: Any) -> None:
    with process_log(name):
        _work(*arguments)


def _work(
    build: Callable[[], W],
    urgent: bool,
    if_abandoned: Callable[[W], None] | None,
    commands: Any,
    interrupts: Any,
    messages: Any,
) -> None:
    """A worker process, from birth to exit."""
    # Ctrl-C reaches every process at once. Each comes to rest, and waits for the service to go.
    resting, leaving = threading.Event(), threading.Event()
    signal.signal(signal.SIGINT, lambda *_: resting.set())
    on_hang_up(lambda *_: resting.set())
    signal.signal(signal.SIGTERM, lambda *_: leaving.set())
    if urgent:
        set_priority(urgent=True)
        sys.setswitchinterval(SWITCH_S)
    try:
        worker = build()
    except VibrigError as error:
        messages.send((_STARTED, error))
        return
    threadpool_limits(1)
    gc.freeze()  # or a full collection would walk every imported module, for tens of milliseconds
    # A thread does the sending, so that a slow service never stalls the loop.
    outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
    sender = _in_background(_send, outbox, messages, None)
    _in_background(_watch, interrupts, worker)
    outbox.put((_STARTED, None))
    received_s = time.monotonic()
    try:
        while worker.busy or not leaving.is_set():
            replies = []
            try:
                for command in _received(commands, worker.pause_s):
                    received_s = time.monotonic()
                    if command != _BEAT:
                        replies.append(_obey(worker, *command))
            except (EOFError, OSError):
                leaving.set()
            if leaving.is_set() or resting.is_set():
                resting.clear()
                worker.stop()
            elif if_abandoned and worker.busy and time.monotonic() - received_s > SERVICE_SILENCE_S:
                if_abandoned(worker)
            for item in (*worker.drain(), *replies):
                outbox.put(item)
            worker.step()
            news: list[object] = [*worker.drain()]
            for message in news or [_BEAT]:
                expendable = isinstance(message, RigBlock | EmgBlock | str)
                if not (expendable and outbox.qsize() > MAX_OUTBOX):
                    outbox.put(message)
    finally:
        worker.close()
        outbox.put(None)
        sender.join(1.0)


def _received(commands: Any, wait_s: float) -> list[Any]:
    """Take heartbeats up to the first command: a step comes between any two commands."""
    received: list[Any] = []
    while commands.poll(0 if received else wait_s):
        received.append(commands.recv())
        if received[-1] != _BEAT:
            break
    return received


def _obey(worker: Worker, ticket: int, method: Any, args: Any, kwargs: Any) -> tuple[int, object]:
    try:
        return ticket, method(worker, *args, **kwargs)
    except VibrigError as error:
        return ticket, error


def _send(outbox: queue.SimpleQueue[object], pipe: Any, beat_s: float | None) -> None:
    """Send commands until None comes. Any pause of `beat_s` is filled with a heartbeat."""
    with pipe, suppress(OSError):
        while True:
            try:
                item = outbox.get(timeout=beat_s)
            except queue.Empty:
                item = _BEAT
            if item is None:
                return
            pipe.send(item)


def _watch(interrupts: Any, worker: Worker) -> None:
    with suppress(EOFError, OSError):
        while interrupts.recv_bytes():
            worker.interrupt()
    # The service is gone. A loop stuck in the driver must not hold the card for ever.
    time.sleep(EXIT_TIMEOUT_S)
    os._exit(1)


def _in_background(target: Callable[..., None], *args: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=args, daemon=True)
    thread.start()
    return thread
