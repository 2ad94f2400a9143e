"""The panel's update rate and memory, in Chromium: python benchmarks/panel.py

A load runs on the live simulated rig throughout. An update is a redraw of the force chart.
"""

import json
import socket
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.api.panel.browser import MISSING, chromium, find_browser, keep_priority
from tests.support import api_client, served

WARM_UP_S, MEASURE_S = 10, 20
STUCK_CLIENTS = 5
VIEWS = ("protocols", "calibration", "records", "signals", "settings", "screen", "run")
LOAD = {"baseline_n": 50, "amplitude_n": 20, "frequency_hz": 30, "duration_s": 600}
COUNT_UPDATES = """
window.updates = 0;
const clear = CanvasRenderingContext2D.prototype.clearRect;
CanvasRenderingContext2D.prototype.clearRect = function (...area) {
    if (this.canvas.closest(".signals [aria-label='Force']")) updates++;
    clear.apply(this, area);
};
"""
NOTE_STALE = """() => new MutationObserver(() => {
    if (document.body.classList.contains("stale")) window.staleAt ??= Date.now();
}).observe(document.body, {attributes: true})"""


def metrics(devtools):
    found = devtools.send("Performance.getMetrics")["metrics"]
    return {item["name"]: item["value"] for item in found}


def watch(page, devtools):
    """Updates a second, and the share of the time that the page's thread was busy."""
    before, updates = metrics(devtools), page.evaluate("updates")
    page.wait_for_timeout(MEASURE_S * 1000)
    after, updates = metrics(devtools), page.evaluate("updates") - updates
    seconds = after["Timestamp"] - before["Timestamp"]
    return updates / seconds, 100 * (after["ThreadTime"] - before["ThreadTime"]) / seconds


def memory(page, devtools):
    """After a tour of the views, so that a view that leaks on each visit shows too."""
    for view in VIEWS:
        page.evaluate("(view) => { location.hash = `#/${view}` }", view)
        page.wait_for_timeout(400)
    sizes = live_bytes(devtools)
    native_bytes, _ = sizes.pop("native"), sizes.pop("code")
    return sizes.total() / 1e6, native_bytes, metrics(devtools)["Nodes"]


def live_bytes(devtools):
    """By kind, from a snapshot. The heap's plain size swings by a third with fresh garbage, and
    grows with the code that the browser compiles."""
    chunks = []

    def keep(event):
        chunks.append(event["chunk"])

    devtools.on("HeapProfiler.addHeapSnapshotChunk", keep)
    devtools.send("HeapProfiler.takeHeapSnapshot")
    devtools.remove_listener("HeapProfiler.addHeapSnapshotChunk", keep)
    heap, sizes = json.loads("".join(chunks)), Counter()
    fields, (kinds, *_) = (heap["snapshot"]["meta"][key] for key in ("node_fields", "node_types"))
    columns = (heap["nodes"][fields.index(name) :: len(fields)] for name in ("type", "self_size"))
    for kind, size in zip(*columns, strict=True):
        sizes[kinds[kind]] += size
    return sizes


def stuck_client(url):
    """Opens the stream and never reads it."""
    address = urlsplit(url)
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    client.connect((address.hostname, address.port))
    client.sendall(
        f"GET /api/v1/stream HTTP/1.1\r\nHost: {address.netloc}\r\nUpgrade: websocket\r\n"
        f"Connection: Upgrade\r\nSec-WebSocket-Key: {'A' * 22}==\r\n"
        "Sec-WebSocket-Version: 13\r\n\r\n".encode()
    )
    if b" 101 " not in client.recv(64):
        sys.exit("The stream refused a client.")
    return client


def time_to_say_lost_s(page, pid):
    page.evaluate(NOTE_STALE)
    service, silent_at = psutil.Process(pid), time.time()
    service.suspend()
    try:
        return page.wait_for_function("() => window.staleAt").json_value() / 1000 - silent_at
    finally:
        service.resume()


def measure():
    with ExitStack() as stack:
        browser = stack.enter_context(chromium())
        data = stack.enter_context(tempfile.TemporaryDirectory())
        process, url = stack.enter_context(served("serve", "--sim", "--data", data))
        api = stack.enter_context(api_client(url))
        page = stack.enter_context(browser.new_page(viewport={"width": 1366, "height": 768}))
        page.add_init_script(COUNT_UPDATES)
        page.goto(url)
        keep_priority()
        devtools = page.context.new_cdp_session(page)
        devtools.send("Performance.enable")
        memory(page, devtools)
        api.post("/start", json=LOAD).raise_for_status()
        page.wait_for_timeout(WARM_UP_S * 1000)

        first_mb, first_native, first_nodes = memory(page, devtools)
        rate_hz, busy_pct = watch(page, devtools)
        for _ in range(STUCK_CLIENTS):
            stack.enter_context(stuck_client(url))
        crowded_hz, _ = watch(page, devtools)
        last_mb, last_native, last_nodes = memory(page, devtools)
        if fault := api.get("/status").json()["fault"]:
            sys.exit(f"The load did not last: {fault['cause']}")
        lost_s = time_to_say_lost_s(page, process.pid)
    return [
        ("Updates a second", rate_hz, 20, None),
        (f"The same, beside {STUCK_CLIENTS} clients that never read", crowded_hz, 20, None),
        ("The page's thread, % of a core", busy_pct, None, None),
        ("Live JavaScript objects at the start, MB", first_mb, None, None),
        ("The same at the end, over that", last_mb / first_mb, None, 1.1),
        ("Buffers and the browser's own, end over start", last_native / first_native, None, 1.1),
        ("DOM nodes at the end over those at the start", last_nodes / first_nodes, None, 1.02),
        ("From a silent service to the warning, s", lost_s, None, 1),
    ]


def main():
    if not find_browser():
        sys.exit(f"There is {MISSING}.")
    missed = False
    for name, value, least, most in measure():
        met = (least or 0) <= value <= (most or value)
        target = f"at least {least}" if least else f"at most {most}" if most else ""
        print(f"{name:<48}{value:7.2f}  {target}{'' if met else '  MISSED'}")
        missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()
