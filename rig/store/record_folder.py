"""The one way in which records are found, read and written, whatever people do to their folder.

A record is known by the id inside it. So a renamed file still opens, a copy counts once, and
nothing is ever written over another record's file. A list names whatever it had to leave out.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar, overload

from pydantic import BaseModel, Field

from rig.store.ids import child, made_on
from rig.store.transaction import write
from vibrig_base.errors import Conflict, NotFound, VibrigError
from vibrig_base.json_files import MEND, BadFile, Stored, read_json

Record = TypeVar("Record", bound=Stored)
Item = TypeVar("Item")


class FileProblem(BaseModel):
    """What is wrong with a file in the data directory, and what to do about it."""

    path: str = Field(description="Within the data directory")
    code: str = Field(description="Such as damaged, newer, missing or copy")
    problem: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.path} {self.problem}. {self.remedy}"

    @classmethod
    def of(cls, error: BadFile, data_dir: Path) -> "FileProblem":
        inside = error.path.is_relative_to(data_dir)
        path = error.path.relative_to(data_dir) if inside else error.path
        named = path.as_posix().encode(errors="backslashreplace").decode()
        return cls(path=named, code=error.code, problem=error.problem, remedy=error.remedy)


@dataclass
class Listing(Generic[Item]):
    records: list[Item] = field(default_factory=list)
    unreadable: list[FileProblem] = field(default_factory=list)  # copies too


@dataclass(frozen=True)
class RecordFolder(Generic[Record]):
    """The records of one kind: `FOLDER/ID.json`, or with `file`, `FOLDER/ID/FILE`."""

    folder: Path
    model: type[Record]
    noun: str
    key: str = "id"  # the field that holds the id
    file: str | None = None
    remedy: str = MEND  # for a damaged record
    others: tuple[str, ...] = ()  # files in the folder that are not records
    depth: int = 1  # of `folder` within the data directory
    read_folder: Callable[[Path], Record] | None = None  # if more than `file` makes a record

    @property
    def data_dir(self) -> Path:
        return self.folder.parents[self.depth - 1]

    def path(self, record_id: str) -> Path:
        """Where the record is, or else where a new one goes."""
        usual = self.usual_path(record_id)
        return usual if self._is_there(usual) else self._renamed(record_id) or usual

    def usual_path(self, record_id: str) -> Path:
        if self.file:
            return child(self.folder, record_id) / self.file
        if (path := child(self.folder, record_id, ".json")).name in self.others:
            raise NotFound(f"There is no {self.noun} {record_id}.")
        return path

    def find(self, record_id: str) -> Record | None:
        path = self.path(record_id)
        if not path.exists():
            return None
        record = self._read(path)
        if (inside := getattr(record, self.key)) != record_id:
            raise Conflict(
                f"{self._entry(path)} holds the {self.noun} {inside}, not {record_id}: it was "
                f"copied or renamed. Move it out of the data directory, or change the "
                f"{self.key} inside it."
            )
        return record

    def get(self, record_id: str) -> Record:
        if record := self.find(record_id):
            return record
        raise NotFound(f"There is no {self.noun} {record_id}.")

    def get_or_problem(self, record_id: str) -> Record | FileProblem:
        """A record that another one refers to, and that may have been damaged or deleted since."""
        try:
            return self.get(record_id)
        except BadFile as error:
            return FileProblem.of(error, self.data_dir)
        except (NotFound, Conflict):  # the latter if another record has taken its place
            remedy = "Restore it from a backup."
            gone = BadFile(self.usual_path(record_id), "is missing", remedy, "missing")
            return FileProblem.of(gone, self.data_dir)

    def save(self, record: Record) -> Record:
        """Write a record, but never over a file that is damaged, newer or another record's."""
        record_id = getattr(record, self.key)
        self.find(record_id)
        write(self.path(record_id), record)
        return record

    @overload
    def listing(self) -> Listing[Record]: ...
    @overload
    def listing(self, keep: Callable[[Record], Item | None]) -> Listing[Item]: ...

    def listing(self, keep: Callable[[Record], Any] = lambda record: record) -> Listing[Any]:
        """Each record once, in the order of the ids. `keep` gives what to list of it, or None.

        Keep little of a long list: collecting thousands of records as garbage holds up a stop.
        """
        found: dict[str, Any] = {}
        bad: list[BadFile] = []
        readable = []
        for path, record in self.each_file():
            if isinstance(record, BadFile):
                bad.append(record)
            else:
                record_id = getattr(record, self.key)
                readable.append((self._name(path) != record_id, str(path), record_id, keep(record)))
        spoilt = {self._name(error.path) for error in bad if error.code != "missing"}
        for _, name, record_id, kept in sorted(readable, key=lambda each: each[:2]):
            if record_id in found or record_id in spoilt:
                bad.append(self._copy(Path(name), record_id))
            else:
                found[record_id] = kept
        return Listing(
            [found[record_id] for record_id in sorted(found) if found[record_id] is not None],
            [FileProblem.of(error, self.data_dir) for error in bad],
        )

    def each_file(self) -> Iterator[tuple[Path, Record | BadFile]]:
        """Read each file, copies included."""
        for path in self._paths():
            try:
                yield path, self._read(path)
            except BadFile as error:
                yield path, error
            except NotFound:
                if self.file and any(
                    not inner.name.startswith(".") for inner in path.parent.glob("*")
                ):
                    remedy = f"Restore it, or move {path.parent.name} out of the data directory."
                    yield path, BadFile(path, "is missing", remedy, "missing")

    def _paths(self) -> list[Path]:
        entries = sorted(self.folder.glob("*/" if self.file else "*.json"))
        return [
            entry / self.file if self.file else entry
            for entry in entries
            if not entry.name.startswith(".") and entry.name not in self.others  # "." is a draft
        ]

    def _read(self, path: Path) -> Record:
        if self.read_folder:
            return self.read_folder(path.parent)
        return read_json(path, self.model, self.remedy)

    def _is_there(self, usual: Path) -> bool:
        """Whether an id is taken. Two that differ only in case are one file on Windows."""
        if not self.file or not usual.exists():
            name = self._name(usual)
            for other in map(self._name, self._paths()):
                if other != name and other.lower() == name.lower():
                    raise Conflict(f"There is a {self.noun} {other}, which differs only in case.")
        return usual.exists()

    def _renamed(self, record_id: str) -> Path | None:
        for path in self._paths():
            with suppress(VibrigError):
                renamed = not made_on(self._name(path))  # which spares reading all the others
                if renamed and getattr(self._read(path), self.key) == record_id:
                    return path
        return None

    def _copy(self, path: Path, record_id: str) -> BadFile:
        return BadFile(
            self._entry(path),
            f"is a second copy of the {self.noun} {record_id}, and is not counted",
            "Keep the one that is right, and move the other out of the data directory.",
            "copy",
        )

    def _entry(self, path: Path) -> Path:
        return path.parent if self.file else path

    def _name(self, path: Path) -> str:
        return path.parent.name if self.file else path.stem
