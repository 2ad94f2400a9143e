"""From each of the simulator's faults back to an idle rig, with nothing but the panel."""

import pytest
from playwright.sync_api import expect

from hil_sim.faults import DRIFT_S, FAULTS
from tests.support import load, wait_until

pytestmark = pytest.mark.realtime

HARMLESS = {"enable_stuck", "emg_lost"}  # the load goes on
READ_AS_FORCE = {"load_cell_floating", "load_cell_rail"}  # so the alarm comes first
AT_THE_START = {"output_clock_fails"}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_panel_recovers_from_a_fault(operator, fault):
    api, inject = operator.api, f"/simulator/faults/{fault}"
    operator.open()
    if fault in AT_THE_START:
        api.post(inject).raise_for_status()
    api.post("/start", json=load(duration_s=600).model_dump() | {"subject": "S01"})
    if fault not in AT_THE_START:
        wait_until(lambda: operator.status()["force_n"] > 95)
        api.post(inject).raise_for_status()
    if fault in HARMLESS:
        operator.press("Stop")
    else:
        latched = wait_until(lambda: operator.status()["fault"], 2 * DRIFT_S)
        operator.sees(latched["cause"])
        operator.page.wait_for_timeout(800)  # by then, a card that has gone shows as silent
        if fault in READ_AS_FORCE:
            operator.sees("Press the hard-wired stop now")
            operator.press("Mend the simulator$")
            operator.press("Reset$")
        else:
            expect(operator.button("Reset$")).to_be_visible()
            operator.press("Mend the simulator and reset")
    operator.sees_state("Idle")
    if operator.status()["locked_by"]:
        operator.sees("The rig is locked")
        expect(operator.button("Start")).to_be_disabled()
        operator.press("Test the drive")
        operator.page.get_by_label("Wedge A is in").check()
        operator.press("Start the motor")
    expect(operator.button("Start$")).to_be_enabled()
