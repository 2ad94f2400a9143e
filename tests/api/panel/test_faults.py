"""From each of the simulator's faults back to an idle rig, with nothing but the panel.

The rig is in virtual time, since a drift takes a minute. While the operator acts it stands still,
so the panel gets no samples, as when a card has gone.
"""

import shutil
import threading

import pytest
import uvicorn
from playwright.sync_api import expect

from api.app import create_app
from hil_sim.faults import DRIFT_S, FAULTS
from hil_sim.virtual import VirtualRig
from tests.api.panel.user import Operator
from tests.support import api_client, load, wait_until
from vibrig.service.sockets import listen
from vibrig.simulated.rehearsal import rehearsal_config

pytestmark = pytest.mark.realtime

HARMLESS = {"enable_stuck", "emg_lost"}  # the load goes on
READ_AS_FORCE = {"load_cell_floating", "load_cell_rail"}  # so the alarm comes first
AT_THE_START = {"output_clock_fails"}


@pytest.fixture(scope="module")
def virtual(browser, calibrations, tmp_path_factory):
    data = tmp_path_factory.mktemp("faults")
    shutil.copytree(calibrations, data / "calibrations")
    with VirtualRig(data, config=rehearsal_config()) as rig, listen("127.0.0.1", 0) as socket:
        rig.emg_enabled = False
        server = uvicorn.Server(uvicorn.Config(create_app(rig.station), log_config=None))
        serving = threading.Thread(target=server.run, args=([socket],))
        serving.start()
        url = f"http://127.0.0.1:{socket.getsockname()[1]}"
        try:
            with api_client(url) as api, browser.new_context(viewport=Operator.SCREEN) as context:
                operator = Operator(context, api, url, data)
                operator.open()
                yield rig, operator
        finally:
            server.should_exit = True
            serving.join()


@pytest.mark.parametrize("fault", FAULTS)
def test_the_panel_recovers_from_a_fault(virtual, fault):
    rig, operator = virtual
    if fault in AT_THE_START:
        rig.world.inject(fault)
    operator.api.post("/start", json=load(duration_s=600).model_dump() | {"subject": "S01"})
    rig.sleep(1.5)
    rig.world.inject(fault)
    if fault in HARMLESS:
        rig.sleep(1)
        with operator.page.expect_response("**/stop"):
            operator.press("Stop")
        rig.sleep(2)
        rig.world.clear_faults()
    else:
        rig.station.wait(2 * DRIFT_S)
        rig.sleep(1)
        operator.sees(operator.status()["fault"]["cause"])
        operator.sees("No data from the rig")
        if fault in READ_AS_FORCE:
            operator.sees("Press the hard-wired stop now")
        else:
            expect(operator.button("Reset$")).to_be_visible()
        rig.world.clear_faults()
        rig.world.fit("arm")
        rig.sleep(2)
        operator.press("Reset$")
    operator.sees_state("Idle")
    if operator.status()["locked_by"]:
        operator.sees("The rig is locked")
        expect(operator.button("Start$")).to_be_disabled()
        operator.press("Test the drive")
        operator.page.get_by_label("Wedge A is in").check()
        with operator.page.expect_response("**/drive-test"):
            operator.press("Start the motor")
    expect(operator.button("Start$")).to_be_enabled()
    assert operator.complaints == []


def test_the_panel_recovers_from_a_card_that_has_gone_in_real_time(operator):
    operator.open()
    operator.start_from_elsewhere()
    operator.api.post("/simulator/faults/device_removed").raise_for_status()
    operator.sees(wait_until(lambda: operator.status()["fault"])["cause"])
    operator.sees("No data from the rig")
    operator.press("Mend the simulator and reset")
    operator.sees_state("Idle")
    expect(operator.button("Start$")).to_be_enabled()
