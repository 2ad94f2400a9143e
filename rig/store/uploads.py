"""Recordings from elsewhere, kept in uploads/ID/ beside what was chosen for their analysis."""

import re
import shutil
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, StringConstraints, create_model

from rig.emg import options
from rig.emg.methods import Method
from rig.emg.vibration import HIGHEST_HZ, LOWEST_HZ
from rig.store.corrections import Selection
from rig.store.ids import new_id
from rig.store.record_folder import RecordFolder
from rig.store.transaction import editing
from vibrig_base.json_files import Stored
from vibrig_base.strict import Strict

UPLOAD_FILE = "upload.json"
NAME_CHARACTERS = 54  # of up to four bytes each, where a name may have 255

Short = Annotated[str, StringConstraints(min_length=1, max_length=200)]
ChannelChoice = Annotated[list[Short], Field(min_length=1, max_length=1024)]


# What JSON may hold, by the placeholder in an option's usage. Any other option is a short text.
_JSON_TYPES: dict[str, Any] = {
    "NAME...": ChannelChoice,
    "[NAME=]HZ...": PositiveFloat | dict[str, PositiveFloat],
    "[NAME=]UNIT...": Short | dict[str, Short],
    ".|,": Literal[".", ","],
}
_READING: dict[str, Any] = {
    name: (_JSON_TYPES.get(about.placeholder, Short) | None, Field(None, description=about.help))
    for name, about in options.declared(options.ReadingOptions).items()
}


class ReadingOptions(create_model("Declared", __base__=Strict, **_READING)):  # type: ignore[misc]
    """The options of `vibrig.read`. What is left out is taken from the file."""


class UploadOptions(Strict):
    """What is left out is chosen automatically."""

    reading: ReadingOptions = ReadingOptions()
    selection: Selection = Field(
        default=Selection(), description="Times are the file's, and EMG channels count from 1"
    )
    grid: Short | None = Field(default=None, description="The electrodes' layout, such as 8x8:4")
    method: Method | None = None
    vibration_hz: float | None = Field(default=None, ge=LOWEST_HZ, le=HIGHEST_HZ)
    mains_hz: Literal[50, 60] | None = None

    def keywords(self) -> dict[str, Any]:
        """The options, less the selection, as `vibrig.analyze` takes them."""
        chosen = self.model_dump(exclude={"selection"}, exclude_none=True)
        return {**chosen.pop("reading"), **chosen}


class Upload(Stored):
    id: str
    name: str = Field(description="The file's, less any characters that a system forbids")
    size_bytes: int
    uploaded_at: datetime
    options: UploadOptions = UploadOptions()


@dataclass(frozen=True)
class StoredUpload:
    folder: Path
    record: Upload

    @property
    def original(self) -> Path:
        """The uploaded file, in a folder of its own, so that no name can collide with ours."""
        return self.folder / "original" / self.record.name

    @property
    def cleaned(self) -> Path:
        return self.folder / "cleaned.tdms"

    def outdates_cleaned(self, options: UploadOptions) -> bool:
        unused = {"selection", "grid"}
        return options.model_dump(exclude=unused) != self.record.options.model_dump(exclude=unused)


class UploadStore:
    def __init__(self, data_dir: Path):
        self.files = RecordFolder(data_dir / "uploads", Upload, "upload", file=UPLOAD_FILE)

    def begin(self, name: str, now: datetime) -> StoredUpload:
        """Make a place for a file. It is listed once its record is saved."""
        record = Upload(id=new_id(now), name=_safe_name(name), size_bytes=0, uploaded_at=now)
        upload = StoredUpload(self.files.usual_path(record.id).parent, record)
        upload.original.parent.mkdir(parents=True)
        return upload

    def get(self, upload_id: str) -> StoredUpload:
        return StoredUpload(self.files.path(upload_id).parent, self.files.get(upload_id))

    def records(self) -> list[Upload]:
        """List the uploads, newest first."""
        records = self.files.listing().records
        return sorted(records, key=lambda record: record.uploaded_at, reverse=True)

    def set_options(self, upload_id: str, options: UploadOptions) -> Upload:
        with editing:
            upload = self.get(upload_id)
            if upload.outdates_cleaned(options):
                upload.cleaned.unlink(missing_ok=True)
            return self.files.save(upload.record.model_copy(update={"options": options}))

    def delete(self, upload_id: str) -> None:
        """The record goes last, so that a file which is in use stays listed."""
        upload = self.get(upload_id)
        upload.cleaned.unlink(missing_ok=True)
        upload.original.unlink(missing_ok=True)
        shutil.rmtree(upload.folder)


def _safe_name(name: str) -> str:
    """A short name that every system allows. The suffix stays, since it hints at the format."""
    plain = re.sub(r"[^\w +,()=.-]", "_", re.split(r"[/\\]", name)[-1]).strip(" .") or "file"
    stem, suffix = Path(plain).stem[:NAME_CHARACTERS], Path(plain).suffix[:9]
    is_device = re.match(r"(con|prn|aux|nul|com\w|lpt\w) *(\.|$)", stem.lower())
    return ("_" if is_device else "") + (stem + suffix).rstrip(" .")
