"""The protocol library and the MVC's ways, in a real browser."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.realtime

MINE = """name = "mine"
steps = [{ type = "mvc" }, { type = "load", baseline_pct_mvc = 40, duration_s = 5 }]"""


def test_an_edit_outlasts_the_page_is_kept_in_versions_and_survives_a_skipped_mvc(operator):
    page, text = operator.page, operator.page.get_by_label("Protocol file")
    operator.open("protocols")
    operator.sees("Warm-up")
    operator.choose("Edit the file")
    text.fill(MINE)
    page.reload()
    expect(text).to_have_value(MINE)
    operator.sees("Not saved")
    operator.press("Save to the library")
    operator.sees("mine, version 1")
    text.fill(MINE.replace("40", "50"))
    operator.press("Save to the library")
    operator.sees("mine, version 2")
    page.get_by_label("Version").select_option("1")
    expect(text).to_have_value(MINE)

    operator.fill(Subject="P1")
    operator.press("Start the session")
    operator.press("Yes, start")  # P1 is new
    operator.sees("Fit wedge B")
    operator.press("Skip step")
    operator.press("Use a known MVC")
    operator.fill(MVC=150)
    operator.press("Use it")
    operator.sees("Remove the wedge")
    operator.sees("MVC 150 N")
    operator.press("Abort$")
    operator.press("Abort session")
    operator.press("Close")

    operator.press("Only measure an MVC")
    operator.sees("P1 · mvc")
