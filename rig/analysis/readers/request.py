"""What a format's reader is handed."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from rig.analysis.readers.cells import Decimal
from rig.analysis.readers.channel import WarningCode
from rig.analysis.readers.table import Table
from vibrig_base.errors import Refused
from vibrig_base.notice import Text

MAX_CHANNELS = 4096
MAX_VALUES = 250_000_000  # in a file that is loaded whole


@dataclass
class ReadRequest:
    path: Path
    part: str | None = None  # the sheet, file or block that was asked for, until it is taken
    encoding: str | None = None
    separator: str | None = None
    decimal: Decimal | None = None
    sheet: str | None = None  # the one that is being read
    format: str = ""  # a reader may name it more closely
    warnings: dict[str, str] = field(default_factory=dict)  # each text, with its code
    open_files: ExitStack = field(default_factory=ExitStack)

    def warn(self, message: str, code: WarningCode = "reading") -> None:
        self.warnings.setdefault(message, code)

    def take_part(self) -> str | None:
        part, self.part = self.part, None
        return part

    def choose_part(self, called: str, lengths: list[int]) -> int:
        """One of several stretches that were recorded apart, since joining them falsifies time."""
        if (wanted := self.take_part()) is not None:
            if wanted not in map(str, range(1, len(lengths) + 1)):
                text = f" must be the number of a {called}, from 1 to {len(lengths)}."
                raise Refused(Text("{sheet}") + text, "sheet")
            return int(wanted) - 1
        chosen = lengths.index(max(lengths))
        if len(lengths) > 1:
            which = f"{called} {chosen + 1}" + (", the longest," if len(set(lengths)) > 1 else "")
            remedy = "Save each apart." if self.sheet else "Choose another by number with {sheet}."
            text = f"The file holds {len(lengths)} {called}s, and only {which} was read. "
            self.warn(text + Text(remedy))
        return chosen

    def table(self, lines: list[str], first_line: int = 1) -> Table:
        source = f"{self.path}, sheet {self.sheet}" if self.sheet else str(self.path)
        return Table(
            source, lines, separator=self.separator, decimal=self.decimal, first_line=first_line
        )

    def damaged(self, cause: object) -> Refused:
        return Refused(f"{self.path} is damaged, or is not {self.format}: {cause}.")

    def check_values(self, count: int) -> None:
        """Call before unpacking: a small file can declare a vast array."""
        if count > MAX_VALUES:
            raise Refused(
                f"{self.path} holds {count:,} values; the limit for {self.format} is "
                f"{MAX_VALUES:,}."
            )
