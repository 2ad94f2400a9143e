"""Protocols: the built-in ones and the lab's library, and their schema."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse
from pydantic import Field

from api.listings import name_unreadable
from api.offline import Offline
from rig.protocols.files import (
    built_in,
    built_in_names,
    parse_protocol,
    protocol_schema,
)
from rig.protocols.protocol import Protocol
from rig.store.protocol_library import ProtocolVersion
from vibrig_base.strict import Strict


class ProtocolFile(Strict):
    protocol_text: str = Field(description="TOML or JSON. It is saved under the name that it gives")


Version = Annotated[int | None, Query(ge=1, le=10**6, description="By default the newest")]


def build_offline(offline: Offline) -> APIRouter:
    router = APIRouter(prefix="/protocols", tags=["protocols"])
    library = offline.data.protocols

    @router.get("", response_model_exclude_none=True)
    def list_protocols(response: Response) -> list[Protocol]:
        """The built-in ones, then the newest version of each that was saved."""
        saved = library.newest()
        name_unreadable(response, saved.unreadable)
        return [*map(built_in, built_in_names()), *(parse_protocol(k.text) for k in saved.records)]

    @router.post("")
    def save_protocol(file: ProtocolFile) -> ProtocolVersion:
        """Add a version to the library."""
        return library.save(file.protocol_text, offline.clock.now())

    @router.get("/schema")
    def get_schema() -> dict[str, Any]:
        """The JSON Schema of a protocol file."""
        return protocol_schema()

    @router.get("/{name}", response_model_exclude_none=True)
    def get_protocol(name: str, version: Version = None) -> Protocol:
        return library.get(name, version)

    @router.get("/{name}/versions")
    def list_protocol_versions(name: str) -> list[ProtocolVersion]:
        """List a protocol's versions, newest first. A built-in one has none."""
        return library.versions(name)

    @router.get("/{name}/file", response_class=PlainTextResponse)
    def get_protocol_file(name: str, version: Version = None) -> str:
        """Get a protocol's text, to copy and change."""
        return library.text(name, version)

    return router
