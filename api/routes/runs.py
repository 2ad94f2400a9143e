"""Stored runs and their results."""

from fastapi import APIRouter, Response

from api.listings import ListFilter, list_reply
from api.offline import Offline
from api.released_clients import ForClient
from rig.analysis.results.summary import Results, Run
from rig.store.run_record import RunRecord


def build_offline(offline: Offline) -> APIRouter:
    router = APIRouter(tags=["runs"])
    runs = offline.data.runs

    @router.get("/runs", response_model=list[RunRecord])
    def list_runs(wanted: ListFilter) -> Response:
        """List the runs, newest first."""
        return list_reply(offline.read_all_runs(wanted.runs))

    @router.get("/runs/{run_id}", response_model=Run)
    def get_run(run_id: str, for_client: ForClient) -> Response:
        run = runs.get(run_id)
        results = offline.analyst.results(run.folder) if run.record.outcome else Results()
        return for_client(Run(**(dict(results) | dict(run.record))))

    @router.get("/runs/{run_id}/record")
    def get_run_record(run_id: str) -> RunRecord:
        """Get a run's record alone, without waiting for its results."""
        return runs.files.get(run_id)

    return router
