"""On a starved machine the rig stops itself, as it should. Only then is a test tried again."""

import re
import warnings
from functools import wraps

from tests.support import wait_until

TRIES = 3
STARVED = re.compile(
    r"output_underflow|output_stalled|input_overflow|input_silent|watchdog_expired|driver_hang"
    r"|control_frozen|service_frozen|lease_expired"
)


def despite_overload(test):
    """For a test whose first fixture has `data_dir` and `start_over()`."""

    @wraps(test)
    def trying(**fixtures):
        rig = fixtures[test.__code__.co_varnames[0]]
        for _ in range(TRIES - 1):
            before = len(STARVED.findall(logs(rig.data_dir)))
            try:
                return test(**fixtures)
            except Exception as error:
                if len(STARVED.findall(logs(rig.data_dir))) == before:
                    raise
                warnings.warn(f"The rig was starved. Trying again after {error!r}", stacklevel=1)
            rig.start_over()
        return test(**fixtures)

    return trying


def logs(data_dir):
    return "".join(path.read_text("utf-8") for path in (data_dir / "logs").glob("*.log"))


def bring_to_rest(api):
    api.delete("/simulator/faults")
    api.post("/calibrations/procedure/cancel")
    for session in api.get("/sessions").json():
        api.post(f"/sessions/{session['session_id']}/abort")
    api.post("/stop")
    wait_until(lambda: not ((now := api.get("/status").json())["run_id"] or now["activity"]))
    wait_until(lambda: api.post("/reset").json().get("state") == "idle")
    api.put("/simulator/fixture", json={"fixture": "arm"})
