"""A command writes over nothing but its own earlier output, unless it is told to.

A shell makes that an easy mistake: in `vibrig analyze --table *.csv` the first recording is the
table. So the fingerprint of each output is noted in the user's own folder. That leaves nothing
beside the output, and still knows it after it has been moved.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_state_path

from vibrig_base.errors import Refused
from vibrig_base.notice import Option, Text

END_BYTES = 2**16
RAW_FILES = ("run.json", "signals.tdms", "events.jsonl", "session.json")
# How each command's output looks, for one written on another computer or by the first release.
_REPORT = rb"<footer>Made by vibrig "
_MARKS = {
    "analyze": _REPORT + rb"|\Asource,(signal,method|error)\b",
    "report": _REPORT,
    "study": _REPORT,
    "export": rb"\Arun_id,subject,started_at,outcome,simulated,",
    "clean": rb"\APK.{28}rate_hz\.npy|\AMATLAB.{,200}rate_hz.{,100}start_s",
    "force fit": rb'\A\{\s+"format_version": 1,\s+"model": (?!.*"subject")',
    "force predict": rb"\A[^\n]*,outside_range,past_turning_point\n",
}


@contextmanager
def writing(
    command: str, inputs: Iterable[Path], *outputs: Path | None, overwrite: bool = False
) -> Iterator[None]:
    """Guard the work of `command`: refuse before it, and note the outputs after it."""
    protect(inputs, *outputs)
    paths = [path for path in outputs if path]
    foreign = [path for path in paths if not overwrite and _would_be_lost(command, path)]
    if foreign:
        raise Refused(
            f"{foreign[0]} exists, and is not an earlier output of vibrig {command}. Choose "
            + Text("another name, or add {yes} to replace it.", yes=Option("overwrite", True)),
            "overwrite",
        )
    before = [_state(path) for path in paths]
    try:
        yield
    finally:  # some of a batch may have been written
        for path, state in zip(paths, before, strict=True):
            with suppress(OSError):
                if path.is_file() and _state(path) != state:
                    note = _note(command, path)
                    note.parent.mkdir(parents=True, exist_ok=True)
                    note.touch()


def protect(inputs: Iterable[Path], *outputs: Path | None) -> None:
    """Refuse to write over an input or a run's own files, under whatever name or link."""
    existing = [path for path in outputs if path and path.exists()]
    if not existing:
        return
    kept = {_identity(path) for path in inputs if path.exists()}
    for path in existing:
        if path.is_dir():
            raise Refused(f"{path} is a folder. Name a file.")
        stored = any(path.with_name(name).is_file() for name in ("run.json", "session.json"))
        if (stored and path.name.lower() in RAW_FILES) or _identity(path) in kept:
            raise Refused(f"{path} is an input, and is never overwritten. Choose another name.")


def _would_be_lost(command: str, path: Path) -> bool:
    if not path.is_file() or not path.stat().st_size:  # such as one made by mktemp
        return False
    of_a_batch = command == "clean" and path.stem.endswith("_cleaned")
    if of_a_batch and _ends(path).startswith((b"time_s,", b"TDSm")):
        return False
    marked = command in _MARKS and re.search(_MARKS[command], _ends(path), re.DOTALL)
    return not (marked or _note(command, path).exists())


def _note(command: str, path: Path) -> Path:
    fingerprint = hashlib.sha256(f"{command} {path.stat().st_size} ".encode() + _ends(path))
    return user_state_path("vibrig", appauthor=False) / "outputs" / fingerprint.hexdigest()[:32]


def _ends(path: Path) -> bytes:
    """The start and the end of a file, which may be gigabytes long."""
    with path.open("rb") as file:
        start = file.read(END_BYTES)
        file.seek(max(path.stat().st_size - END_BYTES, len(start)))
        return start.removeprefix(b"\xef\xbb\xbf") + file.read()


def _state(path: Path) -> object:
    return (_identity(path), path.stat().st_mtime_ns) if path.is_file() else None


def _identity(path: Path) -> object:
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
