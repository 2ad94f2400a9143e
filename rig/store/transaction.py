"""Changes to a data directory, each of them all or nothing however many files it spans.

Before a transaction first touches a file, it keeps the original under `.undo/`, or notes there that
there was none. Renaming that folder commits the change. A transaction that fails puts the originals
back, and so does the next one if it finds the folder left by a crash.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from filelock import FileLock
from pydantic import BaseModel

from vibrig_base.files import remove, replace, replacing
from vibrig_base.json_files import write_json

UNDO_FOLDER, COMMITTED_FOLDER = ".undo", ".committed"
ABSENT = ".absent"  # the suffix of a note that there was no original

editing = threading.RLock()  # hold it to read several records as they stand between two changes
_listeners: list[tuple[Path, Callable[[], None]]] = []


class _OpenTransactions(threading.local):
    def __init__(self) -> None:
        self.data_dirs: list[Path] = []


_open = _OpenTransactions()


@contextmanager
def transaction(data_dir: Path) -> Iterator[None]:
    """Make the block's `write`, `delete` and `move_in` one change. An inner one joins the outer."""
    if data_dir in _open.data_dirs:
        yield
        return
    data_dir.mkdir(parents=True, exist_ok=True)
    with editing, FileLock(data_dir / ".editing.lock"):  # a command may restore beside a service
        _roll_back(data_dir)
        _open.data_dirs.append(data_dir)
        try:
            yield
            if changed := (data_dir / UNDO_FOLDER).exists():
                replace(data_dir / UNDO_FOLDER, data_dir / COMMITTED_FOLDER)
        finally:
            _open.data_dirs.pop()
            with suppress(OSError):  # `vibrig check` names what is left; the next change retries
                _roll_back(data_dir)
    for watched, listener in list(_listeners):
        if changed and watched == data_dir:
            listener()


def recover(data_dir: Path) -> None:
    """Undo a change that a crash or a failing disk cut short, if there is one."""
    with editing:
        if leftovers(data_dir):
            with transaction(data_dir):
                pass


def leftovers(data_dir: Path) -> list[Path]:
    folders = (data_dir / name for name in (UNDO_FOLDER, COMMITTED_FOLDER))
    return [folder for folder in folders if folder.exists()]


@contextmanager
def watching(data_dir: Path, listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` after each change that this process commits, on the thread that made it."""
    _listeners.append((data_dir, listener))
    try:
        yield
    finally:
        _listeners.remove((data_dir, listener))


def write(path: Path, model: BaseModel, *, exclude: Any = None) -> None:
    """Write a JSON file, as a part of this thread's transaction if it has one."""
    if original := _place_for_original(path):
        with replacing(original) as draft, draft.open("wb") as file:
            file.write(path.read_bytes())
            file.flush()
            os.fsync(file.fileno())
    write_json(path, model, exclude=exclude)


def delete(path: Path) -> None:
    """Delete a file or a folder, inside a transaction."""
    if original := _place_for_original(path):
        replace(path, original)
    remove(path)


def move_in(source: Path, path: Path) -> None:
    """Give a file or a folder a place that is free, inside a transaction."""
    _place_for_original(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    replace(source, path)


def _place_for_original(path: Path) -> Path | None:
    """Where to keep what is at `path`, or None if there is nothing more to keep."""
    if not _open.data_dirs:
        return None
    data_dir = _open.data_dirs[-1]
    # One flat name, so that a folder which is kept whole is put back whole.
    original = data_dir / UNDO_FOLDER / quote(path.relative_to(data_dir).as_posix(), safe="")
    original.parent.mkdir(exist_ok=True)
    absent = original.with_name(original.name + ABSENT)
    if absent.exists():
        return None
    if not path.exists():
        absent.touch()
    return original if path.exists() and not original.exists() else None


def _roll_back(data_dir: Path) -> None:
    """Put the files back. It is safe to repeat from any point, and needs no free space."""
    kept = list((data_dir / UNDO_FOLDER).glob("[!.]*"))
    # Additions go first: on Windows, a file renamed by case alone is also its own original.
    for entry in sorted(kept, key=lambda entry: (entry.suffix != ABSENT, len(entry.name))):
        path = data_dir / unquote(entry.name.removesuffix(ABSENT))
        if entry.suffix == ABSENT:
            remove(path)
            remove(entry)
        else:
            replace(entry, path)
    for folder in leftovers(data_dir):
        remove(folder)
