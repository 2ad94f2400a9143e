"""The lab's own protocols. Saving adds a version, and no version is ever changed."""

import hashlib
import re
from datetime import datetime
from pathlib import Path

from pydantic import Field

from rig.protocols.files import built_in_names, built_in_text, parse_protocol
from rig.protocols.protocol import Protocol
from rig.store.record_folder import Listing, RecordFolder
from rig.store.transaction import editing
from vibrig_base.errors import NotFound, Refused
from vibrig_base.json_files import Stored
from vibrig_base.text import MB

RESERVED_NAMES = ("check", "schema", ".", "..")  # in an address, these mean something else


class ProtocolVersion(Stored):
    id: str
    name: str
    version: int = Field(description="Counted from 1")
    saved_at: datetime
    text: str = Field(description="The file as it was written, comments included")


class ProtocolLibrary:
    """The saved protocols, and the built-in ones, which have no versions."""

    def __init__(self, data_dir: Path):
        self.files = RecordFolder(data_dir / "protocols", ProtocolVersion, "protocol")

    def newest(self) -> Listing[ProtocolVersion]:
        """One of each, by name."""
        found = self.files.listing()
        by_name = {kept.name: kept for kept in sorted(found.records, key=lambda k: k.version)}
        return Listing([by_name[name] for name in sorted(by_name)], found.unreadable)

    def versions(self, name: str) -> list[ProtocolVersion]:
        """List a protocol's versions, newest first."""
        own = [kept for kept in self.files.listing().records if kept.name == name]
        return sorted(own, key=lambda kept: -kept.version)

    def text(self, name: str, version: int | None = None) -> str:
        """A version's text, by default the newest. No older one stands in for a damaged one."""
        if name in built_in_names() and version is None:
            return built_in_text(name)
        if kept := self.files.find(_id(name, version or self._last_version(name))):
            return kept.text
        if self._last_version(name):
            raise NotFound(f"{name!r} has no version {version}.")
        names = ", ".join([*built_in_names(), *(kept.name for kept in self.newest().records)])
        raise NotFound(f"There is no protocol {name[:200]!r}. There are: {names}.")

    def get(self, name: str, version: int | None = None) -> Protocol:
        return parse_protocol(self.text(name, version))

    def save(self, text: str, now: datetime) -> ProtocolVersion:
        """Save a version under the name that the text gives. The same text again adds none."""
        if len(text) > MB:
            raise Refused("A protocol file may be 1 MB at most.", "protocol_text")
        name = parse_protocol(text).name
        if name in (*built_in_names(), *RESERVED_NAMES) or re.search(r"[/\\]", name):
            raise Refused(
                f"A protocol of your own cannot be called {name!r}. Change its `name` to one "
                "that is not built in and has no slash.",
                "protocol_text",
            )
        with editing:
            last = self._last_version(name)
            if (known := self.versions(name)) and (known[0].version, known[0].text) == (last, text):
                return known[0]
            kept = ProtocolVersion(
                id=_id(name, last + 1), name=name, version=last + 1, saved_at=now, text=text
            )
            return self.files.save(kept)

    def _last_version(self, name: str) -> int:
        stem = _id(name, 0).removesuffix("0")
        numbers = [path.stem.removeprefix(stem) for path in self.files.folder.glob(f"{stem}*.json")]
        return max((int(number) for number in numbers if number.isdecimal()), default=0)


def _id(name: str, version: int) -> str:
    """A name is any text, so a digest keeps two that look alike in a file's name apart."""
    words = "-".join(re.findall("[a-z0-9]+", name.lower()))[:40] or "protocol"
    digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:8]
    return f"{words}-{digest}-v{version}"
