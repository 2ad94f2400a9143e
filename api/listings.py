"""What the routes that list records have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, Query, Response
from fastapi.responses import StreamingResponse

from rig.sessions.progress import Progress
from rig.store.directory import DataDirectory
from rig.store.record_folder import FileProblem, Listing
from rig.store.run_record import RunRecord

UNREADABLE_HEADER = "Vibrig-Unreadable"
MAX_HEADER_LENGTH = 4000
RECORDS_AT_A_TIME = 100  # of a list, so that sending it never holds up a stop

Encoded = tuple[datetime, str]  # when a record began, and its JSON


@dataclass
class _Filter:
    subject: str | None = None
    since: Annotated[date | None, Query(description="The first day, on the rig's calendar")] = None
    until: Annotated[date | None, Query(description="The last day")] = None
    archived: Annotated[bool, Query(description="List the archived ones too")] = False

    def encoded(self, record: RunRecord | Progress) -> Encoded | None:
        """The record as JSON, if it is wanted."""
        day = record.started_at.astimezone().date()
        wanted = self.subject in (None, record.subject) and (self.archived or not record.archived)
        if wanted and (self.since or day) <= day <= (self.until or day):
            return record.started_at, record.model_dump_json()
        return None

    def runs(self, data: DataDirectory) -> Listing[bytes]:
        return as_json(data.runs.files.listing(self.encoded))


def as_json(found: Listing[Encoded]) -> Listing[bytes]:
    """The pieces of a JSON list, newest first."""
    texts = [text for _, text in sorted(found.records, key=lambda each: each[0], reverse=True)]
    starts = range(0, len(texts), RECORDS_AT_A_TIME)
    parts = (("," if n else "") + ",".join(texts[n : n + RECORDS_AT_A_TIME]) for n in starts)
    return Listing([b"[", *(part.encode() for part in parts), b"]"], found.unreadable)


def list_reply(pieces: Listing[bytes]) -> Response:
    response = StreamingResponse(pieces.records, media_type="application/json")
    name_unreadable(response, pieces.unreadable)
    return response


ListFilter = Annotated[_Filter, Depends()]


def name_unreadable(response: Response, unreadable: Sequence[FileProblem]) -> None:
    """A plain list has no field for it, so a header names the files. GET /unreadable says why."""
    if unreadable:
        paths = ", ".join(quote(problem.path) for problem in unreadable)
        if len(paths) > MAX_HEADER_LENGTH:
            paths = paths[:MAX_HEADER_LENGTH].rpartition(", ")[0] + ", ..."
        response.headers[UNREADABLE_HEADER] = paths
