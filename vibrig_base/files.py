"""Atomic writes: a crash leaves the old file or the new one, and never a part of either."""

import secrets
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

REPLACE_TRIES = 25
RETRY_S = 0.02

T = TypeVar("T")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(4)}{path.suffix}")
    try:
        yield draft
        replace(draft, path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        with suppress(OSError):  # it must not hide the first error
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def replace(draft: Path, path: Path) -> None:
    patiently(lambda: draft.replace(path))


def remove(path: Path) -> None:
    """Delete a file or a whole folder, if it is there. A link is not followed."""
    if path.is_dir() and not path.is_symlink():
        for inner in list(path.iterdir()):
            remove(inner)
        patiently(path.rmdir)
        return
    if path.exists() and not path.is_symlink() and not path.stat().st_mode & stat.S_IWUSR:
        path.chmod(stat.S_IRUSR | stat.S_IWUSR)  # Windows deletes no read-only file
    patiently(lambda: path.unlink(missing_ok=True))


def patiently(act: Callable[[], T], tries: int = REPLACE_TRIES) -> T:
    """Retry an action that Windows refuses while anyone, such as a scanner, holds the file."""
    for _ in range(tries):
        with suppress(PermissionError):
            return act()
        time.sleep(RETRY_S)
    return act()
