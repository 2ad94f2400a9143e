"""What every reader returns: channels that each keep their own rate, length and unit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from rig.analysis.readers import views
from rig.analysis.readers.channel import Channel, Kind
from rig.analysis.readers.names import as_items, choose, listed
from rig.emg.options import Wanted
from vibrig_base.errors import Refused
from vibrig_base.notice import Notice, Option, Text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rig.store.runs import StoredRun


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Recording:
    """Channels, to be found by name, as `recording["biceps"]`, or by number from 1.

    A long file is read on demand, and stays open until `close()` or the end of a `with` block.

    >>> import numpy as np
    >>> from rig.analysis.readers.sources import as_recording
    >>> columns = {"Biceps (mV)": np.sin(np.arange(8000)), "Grip (N)": np.ones(8000)}
    >>> recording = as_recording(columns, rate_hz=2000)
    >>> recording
    <Recording 'columns': 1 EMG, 1 force; 2000 Hz; 4 s>
    >>> recording.pick("biceps").crop(1, 2.5)
    <Recording 'columns': 1 EMG; 2000 Hz; 1.5 s>
    >>> recording.to_frame().shape
    (8000, 2)
    """

    path: Path
    format: str
    channels: list[Channel]
    warnings: list[str]
    warning_codes: dict[str, str] = field(default_factory=dict, repr=False)  # by their text
    run: "StoredRun | None" = field(default=None, repr=False)  # if it is one of our own
    close: Callable[[], None] = field(default=lambda: None, repr=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Recording {self.path.name!r}: {views.summary(self.channels, self.warnings)}>"

    def _repr_html_(self) -> str:
        return views.html(self.path.name, self.channels, self.warnings)

    def __iter__(self) -> Iterator[Channel]:
        return iter(self.channels)

    def __getitem__(self, wanted: str | int) -> Channel:
        found = choose(self.channels, wanted)
        if len(found) > 1:
            raise Refused(f"{wanted!r} fits several channels: {listed(_labels(found))}.")
        return found[0]

    @property
    def notices(self) -> list[Notice]:
        """The warnings with their codes: `gaps`, `damaged`, or `reading` for any other."""
        return [Notice(self.warning_codes.get(text, "reading"), text) for text in self.warnings]

    @property
    def emg(self) -> list[Channel]:
        """The EMG channels, as chosen or recognised. Refuses if there are none."""
        return self._required("emg", "EMG")

    @property
    def accel(self) -> list[Channel]:
        """The accelerometer axes, of which there may be none."""
        return self.of_kind("accel")

    @property
    def force(self) -> Channel:
        """The one force or torque. Refuses if there is none, or several."""
        found = self._required("force", "force")
        if len(found) > 1:
            raise Refused(
                f"{self.path.name} has several forces: {listed(_labels(found))}. "
                + Text("Choose one by name or number with {force}."),
                "force",
            )
        return found[0]

    def of_kind(self, kind: Kind) -> list[Channel]:
        return [channel for channel in self.channels if channel.kind == kind]

    def pick(self, *wanted: Wanted) -> Self:
        """Keep these channels: by name, number, range or pattern, or all of a kind (`"emg"`)."""
        items = [item for each in wanted for item in as_items(each)]
        chosen = {
            channel
            for item in items
            for channel in [c for c in self if c.kind == item] or choose(self.channels, item)
        }
        if not chosen:
            raise Refused(f"Name the channels to keep, from {listed(_labels(self.channels))}.")
        return self._with([channel for channel in self if channel in chosen])

    def crop(self, start_s: float | None = None, end_s: float | None = None) -> Self:
        """Keep this span, in seconds on the file's clock, which `plot` and `to_frame` show."""
        span_s = -math.inf if start_s is None else start_s, math.inf if end_s is None else end_s
        cropped = [channel.crop(*span_s) for channel in self] if span_s[0] < span_s[1] else []
        if not any(channel.samples for channel in cropped):
            first_s, last_s = min(c.start_s for c in self), max(c.end_s for c in self)
            raise Refused(
                f"There are no samples from {span_s[0]:.12g} to {span_s[1]:.12g} s. The recording "
                f"runs from {first_s:.12g} to {last_s:.12g} s."
            )
        return self._with([channel for channel in cropped if channel.samples])

    def to_frame(self) -> Any:
        """A pandas DataFrame with a column for each channel, and `time_s` as its index.

        Slower channels are resampled to the fastest one's rate; `pick` them to get their own
        samples. The frame's `attrs` hold the `units` and `kinds`.
        """
        return views.frame(self.channels)

    def to_mne(self) -> Any:
        """An MNE `Raw` at the fastest channel's rate, with the EMG in volts where that is known.

        Other channels have the type `misc` and keep their units. Gaps are annotated as bad.
        """
        return views.mne_raw(self.channels)

    def plot(self) -> "Figure":
        """A matplotlib figure of the first 16 channels against time. `pick` chooses others."""
        from matplotlib import pyplot

        from vibrig_base.charts.for_matplotlib import draw

        return draw(views.figure(self.path.name, self.channels), pyplot.figure)

    def _with(self, channels: list[Channel]) -> Self:
        """A view, which leaves the closing of the file to this recording."""
        return replace(self, channels=channels, warnings=[*self.warnings], close=lambda: None)

    def _required(self, kind: Kind, called: str) -> list[Channel]:
        if found := self.of_kind(kind):
            return found
        raise Refused(
            f"{self.path.name} does not say which channel is {called}. Choose by name or number "
            + Text.of("with ", Option(kind), f", from {listed(_labels(self.channels))}."),
            kind,
        )


def _labels(channels: list[Channel]) -> list[str]:
    return [channel.name for channel in channels]
