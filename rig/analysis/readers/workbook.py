"""Spreadsheets, turned into tab-separated lines so that one parser serves every table."""

import re
import zipfile
from datetime import timedelta
from pathlib import Path

from vibrig_base.errors import Refused
from vibrig_base.text import MAX_TEXT_BYTES, MB, check_size

MAX_SHEET_CELLS = 20_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    """Whether the content is a workbook. Instruments often write text and call it .xls."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", _OLD_EXCEL)


def read_sheets(path: Path, only: str | None = None) -> dict[str, list[str]]:
    """Read the sheets, or `only` the one with that name, or that number from 1."""
    from python_calamine import CalamineError, CalamineWorkbook

    check_size(path, MAX_TEXT_BYTES)
    try:
        _check_unpacked_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names if only is None else [_choose(path, book.sheet_names, only)]
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        return {
            name: ["\t".join(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
            for name, sheet in sheets.items()
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise Refused(f"{path} is not a spreadsheet, or it is damaged ({error}).") from None


def _choose(path: Path, names: list[str], wanted: str) -> str:
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_name = {name.strip().casefold(): name for name in names}
    if chosen := (by_number | by_name).get(wanted.strip().casefold()):
        return chosen
    raise Refused(f"{path} has no sheet {wanted!r}. It has {', '.join(names)}.")


def _check_unpacked_size(path: Path) -> None:
    """A small file can unpack into gigabytes, and one far-off cell spans a vast sheet."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
            raise Refused(f"{path} unpacks to more than the limit of {MAX_TEXT_BYTES // MB} MB.")
        for member in archive.namelist():
            with archive.open(member) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if corner:
                columns = sum((c - 64) * 26**n for n, c in enumerate(reversed(corner[1])))
                if columns * int(corner[2]) > MAX_SHEET_CELLS:
                    raise Refused(f"{path} spans more than the limit of {MAX_SHEET_CELLS:,} cells.")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return " ".join(str(value).replace('"', "'").split())
