"""Uses the panel as a person does: by the words on it."""

import re
import warnings
from contextlib import suppress
from functools import wraps
from typing import ClassVar

from playwright.sync_api import Error, expect

from tests.support import wait_until

PATIENCE_MS = 15_000
ANALYSIS_MS = 90_000  # the analyst runs at the lowest priority
TRIES = 3
STARVED = re.compile(
    r"Fault (output_underflow|input_overflow|input_silent|watchdog\w*|\w+_frozen)|lease_expired"
)

expect.set_options(timeout=PATIENCE_MS)


def despite_overload(test):
    """On a starved machine the rig stops itself, as it should. Only then is a test tried again."""

    @wraps(test)
    def trying(operator, **fixtures):
        for tries_left in reversed(range(TRIES)):
            logged = len(operator.log())
            try:
                return test(operator, **fixtures)
            except (AssertionError, Error):
                starved = STARVED.search(operator.log()[logged:])
                if not (starved and tries_left):
                    raise
            warnings.warn(f"Trying again after {starved[0]}", stacklevel=1)
            operator.tidy_up()
            operator.page = operator.context.new_page()
        return None

    return trying


def until(condition):
    return wait_until(condition, PATIENCE_MS / 1000)


class Operator:
    SCREEN: ClassVar = {"width": 1366, "height": 768}

    def __init__(self, context, api, url, data_dir):
        self.context, self.api, self.url, self._data_dir = context, api, url, data_dir
        self.complaints = []
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda event: self.complaints.append(event.error.stack))
        context.on("console", self._note_console)
        context.on("request", self._note_request)
        self.page = context.new_page()

    def open(self, view=""):
        self.page.goto(f"{self.url}/#/{view}")
        self.sees_state("Idle|Running|Stopping|Faulted")

    def go(self, link):
        self.page.get_by_role("link", name=link, exact=True).click()

    def button(self, name):
        return self.page.get_by_role("button", name=re.compile(f"^{name}"))

    def press(self, name):
        self.button(name).click()

    def field(self, label):
        return self.page.locator(".field:visible").get_by_label(label, exact=True).last

    def fill(self, **values):
        for label, value in values.items():
            self.field(label).fill(str(value))

    def choose(self, option):
        self.page.get_by_role("radio", name=option, exact=True).check()

    def error_of(self, label):
        return self.field(label).locator("xpath=../..").get_by_role("alert")

    def sees(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()

    def sees_state(self, state):
        expect(self.page.get_by_role("status", name="State")).to_have_text(re.compile(state))

    def figure(self, label):
        text = self.page.get_by_role("group", name=label, exact=True).locator("b").inner_text()
        with suppress(ValueError):
            return float(text.replace("\N{MINUS SIGN}", "-"))
        return None

    def status(self):
        return self.api.get("/status").json()

    def newest_run(self):
        return until(lambda: (run := self.api.get("/runs").json()[0])["outcome"] and run)

    def log(self):
        return (self._data_dir / "logs" / "service.log").read_text(encoding="utf-8")

    def tidy_up(self):
        for page in self.context.pages:
            page.close()
        self.api.delete("/simulator/faults")
        self.api.post("/calibrations/procedure/cancel")
        for session in self.api.get("/sessions").json():
            self.api.post(f"/sessions/{session['session_id']}/abort")
        self.api.post("/stop")
        wait_until(lambda: not ((now := self.status())["run_id"] or now["activity"]))
        wait_until(lambda: self.api.post("/reset").json().get("state") == "idle")
        self.api.put("/simulator/fixture", json={"fixture": "arm"})

    def _note_console(self, message):
        if re.search("Content Security Policy|Trusted", message.text):
            self.complaints.append(message.text)

    def _note_request(self, request):
        if not request.url.startswith((self.url, "data:", "blob:")):
            self.complaints.append(f"The page asked for {request.url}")
