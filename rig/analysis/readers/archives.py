"""Unpacks gzip, bzip2, xz and zip into a temporary folder, within the limits of a plain file."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from rig.analysis.readers.channel import Warn
from rig.analysis.readers.formats import ARCHIVE, identify, is_recording_name
from rig.analysis.readers.names import listed
from vibrig_base.errors import Refused
from vibrig_base.notice import Text
from vibrig_base.text import MAX_TEXT_BYTES, MB

MAX_UNPACKED_BYTES = 2048 * MB
MAX_MEMBERS = 10_000
_OPENERS = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_BROKEN = (zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile, EOFError, UnicodeError)
_NOT_OURS = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^./]|~\$)")
_RECORDED_APART = (".vhdr", ".hea", ".edf", ".bdf")  # whose samples or sidecars are other files


@contextmanager
def unpacked(path: Path, take_choice: Callable[[], str | None], warn: Warn) -> Iterator[Path]:
    """The one recording or table in it. `take_choice` is asked only if there are several."""
    with TemporaryDirectory(prefix="vibrig-", ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()
        with path.open("rb") as file:
            mark = file.read(2)
        try:
            try:
                if mark in _OPENERS:
                    inner = _decompress(path, mark, folder, warn)
                else:
                    inner = _extract(path, folder, take_choice)
            except (*_BROKEN, RuntimeError, OSError) as error:  # as for a password, or bzip2
                raise Refused(f"{path} could not be unpacked: {str(error)[:200]}.") from None
            yield inner
        except Refused as refusal:  # name the user's file, not the temporary one
            refusal.args = (str(refusal).replace(str(folder), str(path)),)
            raise


def _decompress(path: Path, mark: bytes, folder: Path, warn: Warn) -> Path:
    name = re.sub(r"(?i)\.(gz|bz2|xz)$|(?<=\.xdf)z$", "", path.name)
    inner, written, limit, whole_lines = folder / (name or "data"), 0, 0, 0
    with _OPENERS[mark](path) as source, inner.open("wb") as out:  # type: ignore[operator]
        try:
            while block := source.read1(MB):
                out.write(block)
                if b"\n" in block:
                    whole_lines = written + block.rindex(b"\n") + 1
                written += len(block)
                if written >= MB and not limit:
                    out.flush()
                    limit = _limit(inner)
                _check_unpacked(path, written, limit or MB)
        except EOFError:
            out.flush()
            if not written:
                raise
            warn("The compressed file was cut short. What came before the cut was read.", "damaged")
            if identify(inner)[0] == "text":
                out.truncate(whole_lines)
    _limit(inner)
    return inner


def _extract(path: Path, folder: Path, take_choice: Callable[[], str | None]) -> Path:
    with zipfile.ZipFile(path) as archive:
        members = {m.filename: m for m in archive.infolist() if not m.filename.endswith("/")}
        if len(members) > MAX_MEMBERS:
            raise Refused(f"{path} holds more than the limit of {MAX_MEMBERS:,} files.")
        members = {name: m for name, m in members.items() if not _NOT_OURS.search(name)}
        main = members.pop(_choose(path, list(members), take_choice))
        _check_unpacked(path, main.file_size, MAX_UNPACKED_BYTES)
        with archive.open(main) as source:
            peeked = folder / re.sub(r"[^\w. -]", "_", PurePosixPath(main.filename).name[-100:])
            peeked.write_bytes(source.read(4096) or b"\n")
        _check_unpacked(path, main.file_size, _limit(peeked))
        peeked.unlink()
        beside = []
        if main.filename.lower().endswith(_RECORDED_APART):
            others = (".edf", ".bdf", ".csv", ".mat")
            beside = [m for name, m in members.items() if not name.lower().endswith(others)]
        _check_unpacked(path, sum(m.file_size for m in (main, *beside)), MAX_UNPACKED_BYTES)
        archive.extractall(folder, beside)  # which keeps every name inside the folder
        return Path(archive.extract(main, folder))


def _choose(path: Path, names: list[str], take_choice: Callable[[], str | None]) -> str:
    known = {name.lower() for name in names}
    found = [
        name
        for name in names
        if is_recording_name(PurePosixPath(name), lambda other: str(other).lower() in known)
    ]
    found = found or names
    if len(found) == 1:
        return found[0]
    if not found:
        raise Refused(f"{path} holds no files.")
    wanted = (take_choice() or "").casefold()
    chosen = [
        name
        for number, name in enumerate(found, 1)
        if wanted in (name.casefold(), PurePosixPath(name).name.casefold(), str(number))
    ]
    if len(chosen) != 1:
        raise Refused(
            f"{path} holds {listed(found)}. "
            + Text("Choose one by name or number with {sheet}, or unpack them."),
            "sheet",
        )
    return chosen[0]


def _limit(inner: Path) -> int:
    """The size limit of a plain file of its kind, which its first bytes show."""
    module = identify(inner)[0]
    if module == ARCHIVE:
        raise Refused(f"{inner} is an archive inside an archive. Unpack it first.")
    return MAX_TEXT_BYTES if module in ("text", "spreadsheet") else MAX_UNPACKED_BYTES


def _check_unpacked(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise Refused(f"{path} unpacks to more than the limit of {limit // MB:,} MB.")
