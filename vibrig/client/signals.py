"""The signals of runs, markers in them, and files from elsewhere."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rig.analysis.jobs.browse import POINTS, SignalList, SignalWindow
from rig.analysis.jobs.clean import CleanedFile
from rig.analysis.results.findings import Findings
from rig.analysis.results.traces import SignalTrace
from rig.station.markers import DEFAULT_LABEL, Marker
from rig.store.uploads import Upload
from vibrig.client.answers import parse
from vibrig.client.calls import Calls, route


class SignalCalls(Calls):
    def mark(self, label: str = DEFAULT_LABEL) -> Marker:
        """Mark this moment of the run that is being recorded."""
        return self._send(Marker, "POST", "markers", {"label": label})

    def signals(self, source: str | Upload) -> SignalList:
        """The channels and events of a run, given by its id, or of an upload."""
        return self._get(SignalList, f"{_route_of(source)}/signals")

    def traces(
        self,
        source: str | Upload,
        channels: str | Sequence[str],
        *,
        start_s: float | None = None,
        end_s: float | None = None,
        points: int = POINTS,
    ) -> dict[str, SignalTrace]:
        """A stretch of some channels: the samples, or their extremes if they exceed `points`."""
        names = [channels] if isinstance(channels, str) else list(channels)
        asked = {"channel": names, "start_s": start_s, "end_s": end_s, "points": points}
        window = self._get(SignalWindow, f"{_route_of(source)}/signals/window", **asked)
        return {trace.name: trace for trace in window.traces}

    def upload(self, path: str | os.PathLike[str]) -> Upload:
        """Give the service a copy of a recording, of up to 500 MB."""
        file = Path(path)
        return parse(Upload, self._connection.send_file("uploads", file, name=file.name))

    def uploads(self) -> list[Upload]:
        """List the uploads, newest first."""
        return self._get(list[Upload], "uploads")

    def set_upload_options(self, upload: str | Upload, **options: Any) -> Upload:
        """Replace how it is read and analysed, as in `reading={"rate_hz": 2000}, method="fit"`.

        The options are reading, selection, grid, method, vibration_hz and mains_hz.
        """
        return self._send(Upload, "PUT", f"{_upload_route(upload)}/options", options, retry=True)

    def clean_upload(self, upload: str | Upload) -> CleanedFile:
        """Remove the vibration artifact. Its signals then include the cleaned EMG."""
        return self._send(CleanedFile, "POST", f"{_upload_route(upload)}/clean")

    def analyze_upload(self, upload: str | Upload) -> Findings:
        return self._get(Findings, f"{_upload_route(upload)}/findings")

    def delete_upload(self, upload: str | Upload) -> None:
        self.request("DELETE", _upload_route(upload))


def _upload_route(upload: str | Upload) -> str:
    return route("uploads", upload.id if isinstance(upload, Upload) else upload)


def _route_of(source: str | Upload) -> str:
    return _upload_route(source) if isinstance(source, Upload) else route("runs", source)
