"""Sessions: one subject's visit, from its start to its results."""

import asyncio
from collections.abc import AsyncIterator

from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import Field

from api.idempotency import IdempotencyKey, IdempotentCalls
from api.listings import ListFilter, as_json, list_reply
from api.protocol_choice import ProtocolChoice
from api.released_clients import ForClient
from rig.analysis.results.trials import SessionResults
from rig.sessions.manager import sessions_of
from rig.sessions.plan import Plan, plan
from rig.sessions.progress import Progress
from rig.station.station import Station
from rig.store.ids import Code
from rig.store.record_folder import Listing
from rig.store.sessions import Action, Session
from vibrig_base.strict import Strict

EVENT_S = 0.2
LEASE = "Pause unless POST /lease keeps renewing the lease"


class SessionRequest(ProtocolChoice):
    subject: Code
    unattended: bool = Field(default=False, description="The simulator answers the prompts")
    lease: bool = Field(default=False, description=LEASE)


class CheckRequest(ProtocolChoice):
    subject: Code | None = None
    mvc_n: float | None = Field(default=None, gt=0, le=2000, description="Instead of their latest")


class Command(Strict):
    step: int | None = Field(
        default=None, description="The step to repeat. Otherwise, refuse unless it is current"
    )
    lease: bool = Field(default=False, description=f"With resume: {LEASE.lower()}")


class SessionMvc(Strict):
    mvc_n: float | None = Field(default=None, gt=0, description="By default the subject's latest")


def build(station: Station) -> APIRouter:
    router = APIRouter(tags=["sessions"])
    sessions = sessions_of(station)
    idempotent = IdempotentCalls(station.data_dir)

    @router.post("/protocols/check", tags=["protocols"])
    def check_protocol(request: CheckRequest) -> Plan:
        """The timeline, and any step that could not run. Nothing moves, and nothing is stored."""
        protocol = request.chosen(station.data.protocols)
        return plan(station, protocol, request.subject, request.seed, request.mvc_n)

    @router.post("/sessions")
    def start_session(request: SessionRequest, key: IdempotencyKey = None) -> Progress:
        """Check the protocol and begin. A new subject is created."""

        def start() -> Progress:
            return sessions.start(
                request.chosen(station.data.protocols),
                request.subject,
                request.seed,
                unattended=request.unattended,
                lease=request.lease,
            )

        return idempotent(key, request, Progress, start)

    @router.get("/sessions", response_model=list[Progress])
    def list_sessions(wanted: ListFilter) -> Response:
        """List the sessions, newest first."""
        found = sessions.overview()
        kept = list(filter(None, map(wanted.encoded, found.records)))
        return list_reply(as_json(Listing(kept, found.unreadable)))

    @router.get("/sessions/{session_id}")
    def get_session(session_id: str) -> Progress:
        return sessions.progress(session_id)

    @router.get("/sessions/{session_id}/record", response_model=Session)
    def get_session_record(session_id: str, for_client: ForClient) -> Response:
        """The protocol, its steps in order, and every attempt at them."""
        return for_client(sessions.get(session_id))

    @router.get("/sessions/{session_id}/results", response_model=SessionResults)
    def get_session_results(session_id: str, for_client: ForClient) -> Response:
        """Each trial so far: the fall in MVC, the fatigue indices, endurance and force."""
        return for_client(sessions.results(session_id))

    @router.get("/sessions/{session_id}/events", response_class=StreamingResponse)
    def follow_session(session_id: str) -> StreamingResponse:
        """Follow the progress as server-sent events, until the session stops running."""

        async def events(progress: Progress) -> AsyncIterator[str]:
            yield f"data: {progress.model_dump_json()}\n\n"
            while progress.state == "running":
                await asyncio.sleep(EVENT_S)
                before, progress = progress, await run_in_threadpool(sessions.progress, session_id)
                if progress != before:
                    yield f"data: {progress.model_dump_json()}\n\n"

        first = sessions.progress(session_id)
        return StreamingResponse(events(first), media_type="text/event-stream")

    @router.put("/sessions/{session_id}/mvc")
    def set_session_mvc(session_id: str, mvc: SessionMvc) -> Progress:
        """Set the MVC of a paused session, as when its test was skipped or went wrong."""
        return sessions.use_mvc(session_id, mvc.mvc_n)

    @router.post("/sessions/{session_id}/{action}")
    def command_session(
        session_id: str, action: Action, command: Command | None = None, key: IdempotencyKey = None
    ) -> Progress:
        """Give a command, and answer once it has taken effect. `confirm` answers a prompt."""
        given = command or Command()
        return idempotent(
            key,
            (session_id, action, given),
            Progress,
            lambda: sessions.command(session_id, action, given.step, lease=given.lease),
            stops=action in ("pause", "abort"),
        )

    return router
