"""Idempotency keys: a request that is sent again gets its first answer, and does nothing twice."""

import hashlib
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, TypeVar
from weakref import WeakValueDictionary

from fastapi import Header
from pydantic import BaseModel, JsonValue

from rig.store.receipts import RECEIPTS_FOLDER, Receipt
from vibrig_base.errors import Conflict, Refused, VibrigError
from vibrig_base.json_files import read_json, write_json

KEPT_S = 24 * 3600
NEW_KEY = "Check the runs, then send it with a new Idempotency-Key."

Reply = TypeVar("Reply", bound=BaseModel)
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=200,
        description="Any unique text. A retry with the same key gets the first answer",
    ),
]

# A retry that overtakes its original waits for it, and no request waits for another key's.
_under_way: WeakValueDictionary[Path, threading.Condition] = WeakValueDictionary()
_looking_up = threading.Lock()


class IdempotentCalls:
    """Receipts are kept on disk, since a retry may well reach a restarted service."""

    def __init__(self, data_dir: Path):
        self._folder = data_dir / RECEIPTS_FOLDER
        for path in self._folder.glob("*.json"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > KEPT_S:
                    path.unlink()

    def __call__(
        self,
        key: str | None,
        request: object,
        model: type[Reply],
        act: Callable[[], Reply],
        *,
        stops: bool = False,
    ) -> Reply:
        """Act once for each key. The repr of `request` tells one request from another.

        A request that `stops` the motor acts before the disk is touched: doing it twice is no harm.
        """
        if not key:
            return act()
        path = self._folder / f"{_digest(key)}.json"
        asked = _digest(repr(request))
        with _looking_up:
            lock = _under_way.setdefault(path, threading.Condition())
        with lock:
            if path.exists():
                return model.model_validate(_first_reply(read_json(path, Receipt, NEW_KEY), asked))
            if not stops:
                write_json(path, Receipt(request=asked))
            try:
                reply = act()
            except VibrigError:
                path.unlink(missing_ok=True)  # refused, so nothing was done
                raise
            with suppress(OSError):  # it was done, and the caller must hear so
                write_json(path, Receipt(request=asked, reply=reply.model_dump(mode="json")))
            return reply


def _first_reply(receipt: Receipt, asked: str) -> JsonValue:
    if receipt.request != asked:
        raise Refused("This key belongs to another request. Use a new one.", "Idempotency-Key")
    if receipt.reply is None:
        raise Conflict(f"This request was cut short before, and may have taken effect. {NEW_KEY}")
    return receipt.reply


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]
