"""The doctor, for a rig that is in service, and the record of its commissioning."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from api.downloads import page_reply
from rig.doctor.findings import Checkup
from rig.doctor.in_service import examine_station
from rig.doctor.report import commissioning_html
from rig.station.station import Station
from rig.store.commissioning import CommissioningStatus
from vibrig_base.errors import Conflict


def build(station: Station) -> APIRouter:
    router = APIRouter(tags=["settings"])
    tests = station.data.commissioning

    @router.post("/doctor")
    def doctor() -> Checkup:
        """Watch the idle rig for 2 s. `vibrig doctor` also tries the output and the watchdog."""
        if station.in_use:
            raise Conflict("Cannot check the rig while it is in use: it must be idle.")
        return examine_station(station)

    @router.get("/commissioning")
    def get_commissioning() -> CommissioningStatus:
        """Whether `vibrig doctor --loopback` has proved this rig, as rig.toml now describes it."""
        return tests.status(station.config, simulated=station.simulated)

    @router.get("/commissioning/{test_id}/report", response_class=HTMLResponse)
    def get_commissioning_report(test_id: str, download: bool = False) -> HTMLResponse:
        """One self-contained HTML page."""
        html = commissioning_html(tests.files.get(test_id))
        return page_reply(html, f"commissioning-{test_id}", download)

    return router
