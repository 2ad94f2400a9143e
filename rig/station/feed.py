"""Carries messages from whichever thread has them to the one that records and tells listeners."""

import logging
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rig.runtime.messages import EmgBlock, Message, RigBlock
from vibrig_base.notice import Notice

log = logging.getLogger(__name__)

MAX_BACKLOG = 750  # about 10 s of blocks
EMG_NOTICES = ("emg_lost", "emg_back")  # each makes the other untrue

Listener = Callable[[Message], None]


class Feed:
    def __init__(self) -> None:
        self.notices: deque[Notice] = deque(maxlen=5)
        self._inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._listeners: list[Listener] = []
        self._subscribing = threading.Lock()

    @property
    def jammed(self) -> bool:
        return self._inbox.qsize() >= MAX_BACKLOG

    def put(self, message: Message) -> None:
        """Queue a message without waiting. In a jam, samples are dropped, and nothing else is."""
        if isinstance(message, Notice):
            if message.code in EMG_NOTICES:
                self.forget(*EMG_NOTICES)
            self.notices.append(message)
        if not (self.jammed and isinstance(message, RigBlock | EmgBlock)):
            self._inbox.put(message)

    def forget(self, *codes: str, personal: bool = False) -> None:
        """Take notices out of the status: those with these codes, or those about any subject."""
        for notice in list(self.notices):
            if notice.code in codes or (personal and notice.subjects):
                with suppress(ValueError):  # another thread was first
                    self.notices.remove(notice)

    def forget_all_but(self, *codes: str) -> None:
        self.forget(*{notice.code for notice in list(self.notices)} - set(codes))

    def deliver(self, first: Listener, wait_s: float) -> None:
        """Hand all that has come to `first`, then to the listeners."""
        with suppress(queue.Empty):
            while True:
                message = self._inbox.get(timeout=wait_s)
                wait_s = 0.0
                first(message)
                for listener in self._listeners:
                    try:
                        listener(message)
                    except Exception:
                        log.exception("A listener failed")

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        """Pass every message to `listener`, on the recording thread: it must be quick."""
        with self._subscribing:
            self._listeners = [*self._listeners, listener]
        try:
            yield
        finally:
            with self._subscribing:
                self._listeners = [other for other in self._listeners if other is not listener]
