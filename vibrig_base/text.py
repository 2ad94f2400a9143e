"""Decodes a user's text file, however it was saved."""

import codecs
import logging
import re
from collections.abc import Callable
from pathlib import Path

from vibrig_base.errors import NotFound, Refused
from vibrig_base.notice import Text

log = logging.getLogger(__name__)

MB = 2**20
MAX_TEXT_BYTES = 512 * MB
_MARKS = {  # UTF-32's marks begin like UTF-16's, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WINDOWS_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "gbk", "cp932", "cp949", "cp950"]
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_SAME_IN_MOST_PAGES = set("µ°±\N{NO-BREAK SPACE}".encode("cp1252"))


def check_size(path: Path, max_bytes: int) -> None:
    """Refuse what is missing, empty, too large or not a file, before anything reads it."""
    if not path.exists():
        raise NotFound(f"There is no file {path}.")
    if not path.is_file():
        raise Refused(f"{path} is not a file.")
    size = path.stat().st_size
    if not size:
        raise Refused(f"{path} is empty.")
    if size > max_bytes:
        raise Refused(
            f"{path} is {size / MB:,.0f} MB; the limit for this kind of file is "
            f"{max_bytes / MB:,.0f} MB."
        )


def read_text(
    path: Path,
    encoding: str | None = None,
    *,
    max_bytes: int = MAX_TEXT_BYTES,
    warn: Callable[[str], None] = log.warning,
) -> str:
    """The file's text, with plain line ends. A guessed code page is reported to `warn`."""
    check_size(path, max_bytes)
    data = path.read_bytes()
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise Refused(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise Refused(f"{path} is not valid {encoding} text: {error}.") from None
        text = data.decode("utf-8-sig", "replace")
        stray = text.count("\N{REPLACEMENT CHARACTER}")
        if encoding or len(data) - len(text) > 2 * stray:
            warn(f"{path.name} has bytes that are not UTF-8, each read as a replacement mark.")
        else:
            text = _decode_legacy(path, data, warn)
    text = text.rstrip("\x00\x1a")  # left by preallocation, and by DOS
    if _CONTROL.search(text, 0, 65536):
        raise Refused(f"{path} is not text, or it is corrupt.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 0.4 * len(data[:400]) and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _decode_legacy(path: Path, data: bytes, warn: Callable[[str], None]) -> str:
    lines = [line for line in data[:65536].splitlines() if not line.isascii()]
    sample = b"\n".join(lines)
    encoding = "cp1252"
    # Lone accented letters say too little for detection; whole words in another script do not.
    if any(len(run) > 3 for run in _NOT_ASCII.findall(sample)) and b"\0" not in sample:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_WINDOWS_PAGES).best()
        encoding = best.encoding if best else encoding
    if b"\0" not in sample and not set(b"".join(_NOT_ASCII.findall(sample))) <= _SAME_IN_MOST_PAGES:
        example = lines[0].decode(encoding, "replace")[:40]
        warn(
            f"{path.name} is not UTF-8 and was read as {encoding}: {example!r}. If its letters "
            + Text("look wrong, save it as UTF-8 (a recording also takes {encoding}).")
        )
    return data.decode(encoding, "replace")
