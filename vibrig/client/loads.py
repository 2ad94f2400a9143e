"""Starting, changing and stopping a load."""

from rig.analysis.results.summary import Run
from rig.station.status import Status
from safety.limits import Direction, Limits, Load, Shape
from vibrig.client.calls import POLL_S
from vibrig.client.records import RecordCalls
from vibrig_base.errors import Conflict, Refused


class LoadCalls(RecordCalls):
    def start(
        self,
        baseline_n: float,
        amplitude_n: float,
        frequency_hz: float,
        duration_s: float,
        *,
        shape: Shape = "sine",
        direction: Direction | None = None,
        subject: str | None = None,
    ) -> str:
        """Start a load, and return its run's id at once.

        The direction follows the subject's side unless it is given. With neither, it is forward.
        """
        body = {
            "baseline_n": baseline_n,
            "amplitude_n": amplitude_n,
            "frequency_hz": frequency_hz,
            "duration_s": duration_s,
            "shape": shape,
            "subject": subject,
            **({"direction": direction} if direction else {}),
        }
        run_id = self._latest_run = str(self._set_going("start", body)["run_id"])
        return run_id

    def change(
        self,
        *,
        baseline_n: float | None = None,
        amplitude_n: float | None = None,
        frequency_hz: float | None = None,
        duration_s: float | None = None,
        shape: Shape | None = None,
    ) -> Load:
        """Glide to another load. What is left out stays as it is."""
        body = {
            "baseline_n": baseline_n,
            "amplitude_n": amplitude_n,
            "frequency_hz": frequency_hz,
            "duration_s": duration_s,
            "shape": shape,
        }
        return self._send(Load, "PATCH", "load", body)

    def wait(self, run_id: str | None = None, *, timeout_s: float | None = None) -> Run:
        """Wait until the run, by default the last one started here, has been analysed.

        If a fault or somebody else ended it, raise Conflict, so that no next load follows.
        """
        run_id = run_id or self._latest_run
        if run_id is None:
            raise Refused("This client has started nothing. Name the run to wait for.", "run_id")
        began_s = self._monotonic()
        while self.status().run_id == run_id:
            if timeout_s is not None and self._monotonic() - began_s > timeout_s:
                raise TimeoutError(f"Run {run_id} is still going after {timeout_s:g} s.")
            self.sleep(POLL_S)
        run = self.run(run_id)
        if run.outcome != "completed" and (run.outcome, run_id) != ("stopped", self._stopped_run):
            why = f" {run.fault.cause} {run.fault.remedy}" if run.fault else ""
            raise Conflict(f"Run {run_id} did not complete: it ended as {run.outcome}.{why}")
        return run

    def estop(self) -> Status:
        """Cut the drive, and latch `faulted`."""
        return self._send(Status, "POST", "estop", retry=True)

    def reset(self) -> Status:
        return self._send(Status, "POST", "reset")

    def test_drive(self, *, handle_free: bool) -> Status:
        """Unlock a rig whose drive misbehaved. First fit wedge A, and see that nobody holds on."""
        return self._send(Status, "POST", "calibrations/drive-test", {"handle_free": handle_free})

    def limits(self) -> Limits:
        return self._get(Limits, "limits")

    def set_limits(self, **limits: float) -> Limits:
        """Change limits, by the names of the fields of Limits. What is left out stays."""
        return self._send(Limits, "PUT", "limits", limits)
