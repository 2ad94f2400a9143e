"""The panel beside another panel, a mistyped code, and a tab that is closed."""

import pytest
from playwright.sync_api import expect

from tests.api.panel.user import until

pytestmark = pytest.mark.realtime


def test_a_change_of_frequency_keeps_a_force_that_another_panel_lowered(operator):
    operator.open()
    operator.start_from_elsewhere()
    expect(operator.field("Baseline")).to_have_value("100")
    operator.fill(Frequency=25)
    operator.api.patch("/load", json={"baseline_n": 50}).raise_for_status()
    expect(operator.field("Baseline")).to_have_value("50")
    expect(operator.field("Frequency")).to_have_value("25")
    with operator.page.expect_request("**/load") as sent:
        operator.press("Apply changes")
    assert sent.value.post_data_json == {"frequency_hz": 25}
    until(lambda: operator.status()["load"]["frequency_hz"] == 25)
    assert operator.status()["load"]["baseline_n"] == 50


def test_saving_one_limit_keeps_another_that_was_lowered_elsewhere(operator):
    before = operator.api.get("/limits").json()
    operator.open("settings")
    expect(operator.field("Force")).to_have_value("300")
    operator.api.put("/limits", json={"max_force_n": 150}).raise_for_status()
    operator.fill(Frequency=50)
    operator.press("Save the limits")
    operator.sees("Saved.")
    now = operator.api.get("/limits").json()
    operator.api.put("/limits", json=before)
    assert (now["max_force_n"], now["max_frequency_hz"]) == (150, 50)


def test_a_mistyped_code_is_asked_about_and_the_right_one_sets_limit_and_arm(operator):
    operator.api.put("/subjects/W01", json={"side": "left", "max_force_n": 60})
    operator.open()
    operator.fill(Subject="WO1")
    operator.press("Start")
    expect(operator.page.get_by_role("dialog")).to_contain_text("Did you mean W01?")
    operator.press("Cancel")
    assert operator.status()["run_id"] is None

    operator.fill(Subject="W01")
    expect(operator.error_of("Baseline")).to_contain_text("60 N")
    operator.fill(Baseline=40, Amplitude=10)
    operator.press("Start")
    assert until(lambda: operator.status()["load"])["direction"] == "reverse"


def test_a_percentage_never_starts_from_an_mvc_that_was_corrected_elsewhere(operator):
    operator.api.put("/subjects/M01", json={})
    operator.api.post("/subjects/M01/mvc", json={"mvc_n": 150})
    operator.open()
    operator.fill(Subject="M01")
    operator.choose("% of MVC")
    expect(operator.field("MVC")).to_have_value("150")
    operator.fill(Baseline=50, Amplitude=5)
    operator.api.post("/subjects/M01/corrections", json={"kind": "mvc", "entry": 0, "mvc_n": 100})
    operator.press("Start")
    expect(operator.error_of("Subject")).to_contain_text("has changed")
    assert operator.status()["run_id"] is None
    operator.press("Start")
    assert until(lambda: operator.status()["load"])["baseline_n"] == 50


def test_closing_the_tab_ends_an_actuator_calibration(operator):
    operator.open("calibration")
    operator.press("Actuator")
    operator.choose("Full grid, about 8 min")
    operator.page.get_by_label("Wedge A is in").check()
    operator.press("Start the motor")
    until(lambda: operator.status()["force_n"] > 20)
    operator.page.wait_for_timeout(2500)  # longer than a lease lasts unless it is renewed
    assert operator.api.get("/calibrations/procedure").json()["state"] == "running"
    operator.page.close()
    until(lambda: not operator.status()["activity"])
    assert operator.status()["force_n"] < 3
    assert operator.api.get("/calibrations/procedure").json()["state"] != "proposed"
