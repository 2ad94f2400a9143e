"""The panel in a real Chromium, against the live simulated rig."""

import re
import threading
import time
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from typing import ClassVar

import psutil
import pytest
from playwright.sync_api import expect
from pydantic_core import to_json

from api.panel import STATIC
from api.stream.frames import FrameMaker
from hil_sim.virtual import VirtualRig
from hil_sim.world import simulated_config
from rig.config.emg import AnalogEmgConfig, GridConfig
from tests.api.panel.user import ANALYSIS_MS, until
from tests.live_rig import logs
from tests.support import load

pytestmark = pytest.mark.realtime

MARKUP = "<img src=x onerror=alert(1)>"
PROTOCOL = f"""
name = "short"
steps = [
    {{ type = "prompt", text = "{MARKUP} Prüfen", fixture = "wedge_b" }},
    {{ type = "pulsed", high_n = 60, low_n = 20, high_s = 1, low_s = 600, cycles = 1 }},
    {{ type = "rest", duration_s = 600 }},
]
"""
SPY_ON_TONES = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function () { tones.push(this.frequency.value); start.call(this) };
"""
SPY_ON_STOPS = """async () => {
    window.estop = await import("/panel/shell/estop.js");
    window.stops = [];
    window.fetch = async (address) => (stops.push(address), { ok: true });
}"""


def start_long_run(operator):
    operator.open()
    operator.fill(Duration=600)
    operator.press("Start")
    operator.sees_state("Running")


def test_a_newcomer_gets_from_start_to_the_report(operator):
    page = operator.page
    page.goto(operator.url)
    operator.sees("Simulated")
    operator.press("Start")
    until(lambda: operator.figure("Mean force") == pytest.approx(80, abs=2))
    until(lambda: operator.figure("Amplitude") == pytest.approx(20, abs=2))
    operator.fill(Baseline=100)
    operator.press("Apply changes")
    until(lambda: operator.figure("Mean force") == pytest.approx(100, abs=2))
    assert 40 < until(lambda: operator.figure("MF")) < 250
    expect(page.locator(".cells span")).to_have_count(64)
    operator.press("Stop")

    operator.go("Open the last run's report")
    assert operator.newest_run()["outcome"] == "stopped"
    page.frame_locator("iframe").get_by_role("heading", level=1).click(timeout=ANALYSIS_MS)
    operator.start_from_elsewhere()
    page.keyboard.press("Escape")  # with the focus inside the report
    operator.sees_state("Faulted")
    with page.expect_download(timeout=ANALYSIS_MS) as download:
        operator.press("Export CSV")
    assert download.value.suggested_filename.endswith("-csv.zip")
    assert any(name.endswith(".csv") for name in zipfile.ZipFile(download.value.path()).namelist())


def test_esc_stops_the_rig_from_a_field_a_dialog_and_the_subjects_screen(operator):
    def escape():
        operator.page.keyboard.press("Escape")
        operator.sees("The emergency stop was pressed.")
        operator.sees("Check the subject and the rig")
        assert operator.status()["fault"]["code"] == "emergency_stop"
        operator.press("Reset$")
        operator.sees_state("Idle")

    start_long_run(operator)
    until(lambda: (operator.figure("Mean force") or 0) > 20)
    operator.field("Baseline").focus()
    escape()
    assert operator.newest_run()["outcome"] == "faulted"
    until(lambda: abs(operator.figure("Mean force")) < 2)

    operator.go("Calibration")
    operator.press("Tare")
    operator.press("Emergency stop")  # no dialog covers it
    operator.sees_state("Faulted")
    operator.press("Reset$")
    operator.sees_state("Idle")
    operator.start_from_elsewhere()
    operator.page.get_by_role("dialog").get_by_role("heading").click()
    escape()

    operator.open("screen")
    operator.start_from_elsewhere()
    operator.page.keyboard.press("Escape")
    operator.sees("The emergency stop was pressed.")
    expect(operator.button("Reset")).to_have_count(0)  # that is for the operator


def test_esc_spares_only_a_rig_that_is_known_to_be_at_rest(operator):
    """The module alone, on a clock that the test moves: a busy machine is a doubt, too."""
    page = operator.page
    page.clock.install()
    page.route("**/main.js", lambda route: route.fulfill(content_type="text/javascript"))
    page.goto(operator.url)
    page.clock.pause_at(page.evaluate("Date.now() / 1000 + 60"))
    page.evaluate(SPY_ON_STOPS)

    def stops_after(*steps):
        for step in steps:
            if isinstance(step, int):
                page.clock.run_for(step)
            elif step == "Escape":
                page.keyboard.press(step)
            else:
                page.evaluate(f"void estop.{step}")
        at_once = page.evaluate("stops.splice(0).length")
        page.clock.run_for(5000)
        return at_once, page.evaluate("stops.splice(0).length")

    rest, moving = "reportRest(true)", "reportRest(false)"
    assert stops_after("Escape") == (1, 0)  # nothing is known yet
    assert stops_after(rest, "Escape", 200, rest) == (0, 0)
    assert stops_after(moving, "Escape") == (1, 0)
    assert stops_after(rest, 600, "Escape") == (1, 0)  # old news
    assert stops_after(rest, "Escape", 20, rest, 20, moving) == (1, 0)  # it had just been started
    assert stops_after(rest, "Escape") == (0, 1)  # nothing bears the rest out
    assert stops_after("duringCommand(new Promise(() => {}))", rest, "Escape") == (1, 0)


def test_esc_closes_a_dialog_on_an_idle_rig_and_latches_nothing(operator):
    operator.open("calibration")
    operator.press("Tare")
    operator.page.keyboard.press("Escape")
    expect(operator.page.get_by_role("dialog")).to_be_hidden()
    operator.page.wait_for_timeout(700)  # by then, a doubt would have stopped the rig
    assert operator.status()["state"] == "idle"


def test_a_stop_overtakes_requests_that_fill_the_browsers_connections(browser):
    """A stand-in on loopback serves the stop's module, and never answers anything slow."""
    held, stopped, over = [], threading.Event(), threading.Event()

    class Handler(SimpleHTTPRequestHandler):
        extensions_map: ClassVar = {".js": "text/javascript"}

        def do_GET(self):
            if self.path.startswith("/slow"):
                held.append(self.path)
                over.wait()
            else:
                self.path = self.path.removeprefix("/panel").replace("main.js", "absent")
                super().do_GET()

        def do_POST(self):
            stopped.set()

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=STATIC))
    with server, browser.new_page() as page:
        threading.Thread(target=server.serve_forever).start()
        try:
            page.goto(f"http://127.0.0.1:{server.server_port}")
            page.evaluate("for (let n = 0; n < 8; n++) void fetch(`slow${n}`).catch(Boolean)")
            until(lambda: len(held) == 6)
            page.get_by_role("button", name="Emergency stop").click()
            until(stopped.is_set)
        finally:
            over.set()
            server.shutdown()


def test_closing_the_tab_ramps_the_load_down(operator):
    bystander = operator.context.new_page()
    bystander.goto(f"{operator.url}/#/settings")
    start_long_run(operator)
    expect(bystander.get_by_role("status", name="State")).to_have_text("Running")
    operator.page.close()
    assert operator.newest_run()["outcome"] == "stopped"
    assert "lease_expired" in [notice["code"] for notice in operator.status()["notices"]]


def test_the_news_that_the_rig_stopped_goes_when_the_session_is_resumed(operator):
    operator.open("protocols")
    asked = {"protocol_text": PROTOCOL, "subject": "S02", "lease": True}  # and never renewed
    operator.api.post("/sessions", json=asked).raise_for_status()
    operator.sees("so the rig stopped")
    expect(operator.page.locator("body")).not_to_contain_text(re.compile(r"\blease", re.I))
    operator.press("Resume")
    operator.sees_state("In session")
    expect(operator.page.locator("#banners")).not_to_contain_text("so the rig stopped")


def test_a_force_that_software_cannot_end_is_an_alarm_on_every_view(operator):
    views = operator.views()
    operator.start_from_elsewhere()
    for fault in ("enable_stuck", "over_force"):
        operator.api.post(f"/simulator/faults/{fault}").raise_for_status()
    alarm = operator.page.get_by_role("alert").filter(has_text="Press the hard-wired stop")
    for view in views:
        operator.page.goto(f"{operator.url}/#/{view}")
        expect(alarm).to_be_in_viewport(ratio=1)
        expect(operator.button("Emergency stop")).to_be_in_viewport(ratio=1)
        expect(operator.button("Reset$")).to_have_count(0)
    expect(operator.page.get_by_role("heading", level=1)).to_contain_text("hard-wired stop")
    operator.go("Run")
    operator.press("Mend the simulator")
    expect(alarm).to_have_count(0)
    operator.press("Reset$")
    operator.sees_state("Idle")


def test_one_electrode_pair_and_no_accelerometer_make_a_live_view(operator, data_dir):
    """The live simulator has the reference grid, so the page is played a virtual rig's frames."""
    bare = {"grid": GridConfig(rows=1, columns=1), "emg": AnalogEmgConfig(accel_channels=())}
    messages, sockets, page = [], [], operator.page
    with VirtualRig(data_dir, config=simulated_config(0).model_copy(update=bare)) as rig:
        rig.station.start(load(duration_s=10))
        with rig.station.listening(messages.append):
            rig.sleep(4)
        frames = [("status", rig.station.status()), *FrameMaker(bare["grid"]).frames(messages)]
    doubt = {"code": "ecg", "text": "It holds a heartbeat."}
    frames.append(("indices", dict(frames)["indices"] | {"warnings": [doubt]}))
    page.route_web_socket(re.compile("stream"), sockets.append)
    page.goto(operator.url)

    def replay():
        for topic, data in frames if sockets else []:
            frame = {"topic": topic, "time_s": time.monotonic(), "data": data}
            sockets[-1].send(to_json(frame, inf_nan_mode="null").decode())
        return operator.figure("MF")

    assert 20 < until(replay) < 250
    expect(page.locator(".cells span")).to_have_text([re.compile(r"\d+ µV")])
    cleaned = page.get_by_text("Cleaned", exact=True).locator("visible=true")
    until(lambda: replay() and not cleaned.count())  # each chart learns it with its next frame
    expect(page.get_by_text(doubt["text"])).to_have_count(1)


def test_a_lost_connection_is_shown_and_mended(operator, service):
    operator.open()
    screen = operator.context.new_page()
    screen.goto(f"{operator.url}/#/screen")
    expect(screen.get_by_role("heading")).to_have_text("Relax")
    figures = operator.page.locator(".signals .readouts")
    process = psutil.Process(service[0].pid)
    with operator.page.expect_websocket():  # a new one, once it has given up on the first
        process.suspend()  # like a pulled cable, this closes nothing
        try:
            operator.sees("Connection lost.")
            operator.sees_state("No connection")
            expect(figures).to_have_css("filter", "grayscale(1)")
            expect(screen.get_by_role("heading")).to_have_text("Disconnected")
            expect(screen.get_by_role("button")).to_have_text(["Stop", "Emergency stop Esc"])
            expect(screen.get_by_role("meter")).to_have_count(0)
            operator.page.keyboard.press("Escape")
            operator.sees("Use the hard-wired stop.")
            operator.page.wait_for_event("websocket")
        finally:
            process.resume()
    operator.sees_state("Faulted")
    expect(operator.page.get_by_text("Connection lost.")).to_be_hidden()
    expect(operator.page.get_by_text("Use the hard-wired stop.")).to_be_hidden()
    operator.press("Reset$")
    expect(figures).to_have_css("filter", "none")
    expect(screen.get_by_role("heading")).to_have_text("Relax")


def test_a_load_cell_calibration_is_guided_accepted_and_undone(operator):
    def in_force():
        return operator.api.get("/calibrations").json()["in_force"]["load_cell"]

    before = in_force()
    operator.open("calibration")
    operator.press("Load cell")
    operator.choose("My own, in kg")
    operator.fill(Values="0 10")
    operator.press("Start$")
    expect(operator.error_of("Values")).to_contain_text("at least three")
    operator.fill(Values="0, 10,5; 20")
    operator.press("Start$")
    operator.press("Take point 1 of 3")
    expect(operator.field("Applied")).to_have_value("102.97")
    operator.press("Take point 2 of 3")
    operator.press("Take point 3 of 3")
    expect(operator.button("Accept")).to_be_visible(timeout=ANALYSIS_MS)
    gain_mv_per_n = operator.figure("Gain")
    assert in_force() == before
    operator.press("Accept")
    operator.sees("The new calibration is in force.")
    model = operator.api.get(f"/calibrations/{in_force()}").json()["model"]
    assert gain_mv_per_n == pytest.approx(model["gain_v_per_n"] * 1000, abs=0.001)
    assert in_force() != before

    operator.page.locator(f"a[href='#/calibration/{before}']").click()
    operator.press("Put in force")
    operator.page.get_by_role("dialog").get_by_role("button", name="Put in force").click()
    until(lambda: in_force() == before)

    operator.press("Actuator")
    operator.press("Start the motor")
    operator.sees("tick the box")
    assert operator.status()["activity"] is None


def test_an_uploaded_protocol_runs_with_prompt_pacer_pause_and_skip(operator):
    page = operator.page
    operator.context.add_init_script(SPY_ON_TONES)
    operator.open("protocols")
    operator.sees("Warm-up")

    def upload(text):
        file = {"name": "short.toml", "mimeType": "text/plain", "buffer": text.encode("utf-16")}
        page.locator("input[type=file]").set_input_files(file)

    upload(PROTOCOL.replace("low_n", "lo_n"))
    operator.sees(re.compile("step 2.*lo_n"))
    upload(PROTOCOL)
    operator.sees("Checked: no step")
    operator.press("Start the session")
    expect(operator.error_of("Subject")).to_contain_text("Enter a code")
    operator.fill(Subject="S01")
    with page.expect_popup() as popup:
        operator.go("Subject's screen")
    screen = popup.value
    screen.get_by_role("button", name=re.compile("tone|sound")).click()
    screen.wait_for_function("() => tones.splice(0).length")

    operator.press("Start the session")
    operator.press("Yes, start")  # S01 is new
    expect(page.locator(".prompt p")).to_have_text(f"{MARKUP} Prüfen")
    operator.press("Done, continue")
    expect(screen.get_by_label("Pacer")).to_contain_text("\N{MINUS SIGN}")
    expect(screen.locator(".gauge p")).to_have_text(re.compile(r"Good(19|20|21) N"))
    assert screen.evaluate("tones") == [880, 440]

    operator.press("Skip step")
    expect(screen.get_by_role("timer")).to_have_text(re.compile(r"9:\d\d"))
    operator.press("Pause")
    operator.sees("The operator paused it.")
    page.reload()
    operator.press("Resume")
    expect(screen.get_by_role("heading")).to_have_text("Rest")
    operator.press("Abort$")
    operator.press("Abort session")
    operator.sees("Open the report")
    assert operator.api.get("/sessions").json()[0]["state"] == "aborted"


def test_a_load_is_checked_beside_its_fields_in_either_unit(operator):
    operator.api.put("/subjects/L7", json={"side": "left", "notes": MARKUP})
    operator.api.post("/subjects/L7/mvc", json={"mvc_n": 200})
    operator.open()
    operator.fill(Amplitude="1,000")
    expect(operator.error_of("Amplitude")).to_have_text("Write 1000 or 1.000.")
    operator.fill(Amplitude="90,5")
    expect(operator.error_of("Amplitude")).to_contain_text("90.5 N exceeds")
    operator.press("Use ")
    expect(operator.error_of("Amplitude")).to_be_hidden()

    operator.fill(Amplitude=20, Subject="L7")
    operator.choose("% of MVC")
    expect(operator.field("Baseline")).to_have_value("40")
    operator.fill(Baseline=25)
    operator.press("Start")
    load = until(lambda: operator.status()["load"])
    assert (load["baseline_n"], load["amplitude_n"], load["direction"]) == (50, 20, "reverse")
    operator.press("Stop")
    operator.fill(Subject="nobody")
    expect(operator.error_of("MVC")).to_contain_text("Enter the MVC")

    operator.open("records/subjects/L7")
    operator.sees(MARKUP)


def test_raising_a_limit_asks_first_and_a_fault_can_be_injected(operator):
    def limit_n():
        return operator.api.get("/limits").json()["max_force_n"]

    operator.open("settings")
    expect(operator.field("Force")).to_have_value("300")
    operator.fill(Force=250)
    operator.page.keyboard.press("Enter")
    operator.sees("Saved.")
    operator.fill(Force=300)
    operator.press("Save the limits")
    operator.sees("Force: from 250 to 300 N")
    assert limit_n() == 250
    operator.press("Raise")
    until(lambda: limit_n() == 300)
    assert re.search(r"WARNING.*max_force_n from 250 to 300", logs(operator.data_dir))

    operator.press("Stop button")
    operator.sees_state("Faulted")
    operator.sees(operator.status()["fault"]["remedy"])
    operator.press("Mend the simulator")
    operator.sees_state("Idle")


def test_every_view_fits_a_laptop_and_a_tablet(operator):
    overflow = """() => [document.documentElement, ...document.querySelectorAll("main, #nav")]
        .some((box) => box.scrollWidth > box.clientWidth)"""
    rows_of = """(selector) => new Set([...document.querySelectorAll(selector)]
        .map((part) => Math.round(part.offsetTop + part.offsetHeight / 2))).size"""
    for view in operator.views():
        operator.open(view)
        for width, height in ((1366, 768), (1093, 614), (1024, 768), (768, 1024)):
            operator.page.set_viewport_size({"width": width, "height": height})
            expect(operator.button("Emergency stop")).to_be_in_viewport(ratio=1)
            assert not operator.page.evaluate(overflow), (view, width)
            assert operator.page.evaluate(rows_of, "#nav a") == 1, (view, width)
            assert operator.page.evaluate(rows_of, "#stop, #estop") == 1, (view, width)
            if width > 1024:  # a laptop, also with its screen scaled to 125%
                assert operator.page.evaluate(rows_of, "#nav, #estop") == 1, (view, width)
            if view == "records":
                tabs = operator.page.get_by_role("navigation", name="Records")
                assert tabs.bounding_box()["y"] < height / 3, width


def test_a_plot_keeps_a_one_sample_peak_and_shows_a_gap(operator):
    operator.page.goto(f"{operator.url}/panel/icon.svg")
    high, low = operator.page.evaluate(
        """async () => {
            const trace = new (await import("/panel/lib/trace.js")).Trace();
            trace.append(0, 500, Array(100_000).fill(9));  // more than it holds
            trace.append(200, 500, Array(2000).fill(1).with(777, 5).with(1234, -3));
            trace.append(208, 500, Array(1000).fill(1));
            return trace.envelope(210, 10, 10).map((row) => row.map(String));
        }"""
    )
    assert high == ["1", "5", "1", "1", "null", *["undefined"] * 3, "1", "1"]
    assert low[:4] == ["1", "1", "-3", "1"]
