"""From what a user named to the files and runs that it stands for."""

import glob
import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from rig.analysis.readers.formats import is_recording_name
from rig.store.ids import ID_PATTERN
from rig.store.run_record import RECORD_FILE, SIGNALS_FILE
from rig.store.runs import is_run, original_of
from rig.store.sessions import SESSION_FILE, is_session, session_runs
from vibrig_base.errors import NotFound, Refused

log = logging.getLogger(__name__)

MAX_INPUTS = 10_000


def locate(named: Path, data_dirs: Sequence[Path] = ()) -> Path:
    """The path itself, or else the run, session or calibration with that id."""
    if named.name in (RECORD_FILE, SESSION_FILE) and named.is_file():
        return named.parent
    if named.name == SIGNALS_FILE and is_run(named.parent):
        return named.parent
    if named.exists() or not re.fullmatch(ID_PATTERN, str(named)):
        return named
    places = (f"runs/{named}", f"sessions/{named}", f"calibrations/{named}.json")
    stored = (folder / place for folder in data_dirs for place in places)
    return next(filter(Path.exists, stored), named)


def is_single(named: Sequence[Path], data_dirs: Sequence[Path] = ()) -> bool:
    """Whether one input was named. What was found plays no part, so a script knows what it gets."""
    path = locate(named[0], data_dirs)
    return len(named) == 1 and (is_run(path) or not (path.is_dir() or _matches(path)))


def expand(
    named: Iterable[Path], data_dirs: Sequence[Path] = (), skip: Path | None = None
) -> list[Path]:
    """List the files and run folders, each once. What is missing stays in, to fail in its turn."""
    found: dict[Path, Path] = {}
    for name in named:
        for path in _matches(name) or [locate(name, data_dirs)]:
            empty = True
            for inner in _within(path, skip.resolve() if skip else None):
                empty = False
                found.setdefault(inner.resolve(), inner)
                if len(found) > MAX_INPUTS:
                    raise Refused(f"That is over {MAX_INPUTS:,} recordings. Name fewer at a time.")
            if empty:
                raise NotFound(f"{path} holds no runs, and no files in a format that vibrig reads.")
    return list(found.values())


def short_names(paths: Sequence[Path]) -> list[str]:
    """The paths without the folders that all of them share."""
    # Not resolved, so that a link keeps its own name.
    whole = [Path(os.path.abspath(path)).parts for path in paths]  # noqa: PTH100
    levels = zip(*(parts[:-1] for parts in whole), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return ["/".join(name.strip("/\\:") for name in parts[shared:]) for parts in whole]


def _matches(pattern: Path) -> list[Path]:
    """Expand a wildcard, which Windows' shells leave to the program."""
    if not re.search(r"[*?]", str(pattern)) or pattern.exists():
        return []
    return sorted(map(Path, glob.glob(str(pattern).replace("[", "[[]"))))  # noqa: PTH207


def _within(path: Path, skip: Path | None) -> Iterator[Path]:
    if is_session(path):
        yield from session_runs(path)
    elif is_run(path) or not path.is_dir():
        yield path
    else:
        for inner in sorted(path.iterdir(), key=_naturally):
            if inner.name.startswith((".", "~$")):
                continue
            if not inner.is_dir():
                yield from [inner] if is_recording_name(inner, Path.is_file) else []
            elif original := original_of(inner):
                log.warning("Left out %s, which is a copy of the run %s.", inner, original.name)
            elif not (inner.is_symlink() or is_session(inner) or inner.resolve() == skip):
                yield from _within(inner, skip)


def _naturally(path: Path) -> str:
    """A key that sorts trial2 before trial10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.casefold())
