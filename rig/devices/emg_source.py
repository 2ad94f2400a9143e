"""EMG with the accelerometer at the same instants. The EMG never depends on the accelerometer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rig.devices.base import DeviceError, SampleStream
from rig.runtime.clock import Clock
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice

MAX_WAIT_S = 0.4  # for the accelerometer to catch up with the EMG
KEPT_S = 6.0  # of acceleration, for EMG that comes later than it
RETRY_S = 5.0  # looking for a stream holds the EMG up for most of a second


@dataclass(frozen=True)
class EmgSamples:
    start_s: float
    emg_v: Array  # (channels, samples)
    accel_m_s2: Array  # (axes, samples), at the same instants. There may be no axes
    notices: tuple[Notice, ...] = ()


class SeparateAccelerometer:
    """One with a clock of its own. While it is missing it reads NaN, and is looked for."""

    def __init__(self, open_stream: Callable[[], SampleStream], axes: int, clock: Clock):
        self.axes = axes
        self._open_stream, self._clock = open_stream, clock
        self._stream: SampleStream | None = None
        self._recent = np.zeros((1 + axes, 0))  # the first row is the time
        self._missing, self._retry_at_s = False, 0.0

    @property
    def due_after_s(self) -> float:
        """The time after which samples are still to come."""
        if self._stream is None:
            return np.inf
        return float(self._recent[0, -1]) if self._recent.size else -np.inf

    def pull(self) -> tuple[Notice, ...]:
        if self._stream is None and self._clock.monotonic() < self._retry_at_s:
            return ()
        try:
            self._stream = stream = self._stream or self._open_stream()
            samples = stream.read()
        except DeviceError as error:
            return self._lose(error)
        if samples is None:
            return ()
        time_s = samples.start_s + np.arange(samples.values.shape[1]) / stream.rate_hz
        kept = (self._recent[0] > time_s[0] - KEPT_S) & (self._recent[0] < time_s[0])
        self._recent = np.hstack([self._recent[:, kept], np.vstack([time_s, samples.values])])
        if not self._missing:
            return samples.notices
        self._missing = False
        return (Notice("accel_back", "The accelerometer is arriving again."), *samples.notices)

    def at(self, time_s: Array) -> Array:
        if not self._recent.size:
            return np.full((self.axes, len(time_s)), np.nan)
        known_s, *axes = self._recent
        return np.array([np.interp(time_s, known_s, axis, np.nan, np.nan) for axis in axes])

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            stream.close()

    def _lose(self, error: DeviceError) -> tuple[Notice, ...]:
        self.close()
        self._recent = self._recent[:, :0]
        self._retry_at_s = self._clock.monotonic() + RETRY_S
        known, self._missing = self._missing, True
        text = (
            "The EMG goes on without the accelerometer, so the vibration is not cancelled live. "
            f"{error}"
        )
        return () if known else (Notice("accel_lost", text),)


class EmgSource:
    """The first `channels` of `stream` are the EMG. Any after them are the accelerometer's axes."""

    def __init__(
        self, stream: SampleStream, channels: int, separate: SeparateAccelerometer | None = None
    ):
        self.axes = separate.axes if separate else len(stream.late_s) - channels
        self._stream, self._channels, self._separate = stream, channels, separate
        self._waiting = np.zeros((len(stream.late_s), 0))
        self._start_s = 0.0  # of what is waiting
        self._notices: tuple[Notice, ...] = separate.pull() if separate else ()

    @property
    def rate_hz(self) -> float:
        return self._stream.rate_hz

    @property
    def late_s(self) -> tuple[float, ...]:
        """The skew of each channel, and then each axis. Separate axes are interpolated to none."""
        return self._stream.late_s + (0.0,) * (self.axes if self._separate else 0)

    def read(self) -> EmgSamples | None:
        """Read what has arrived, without waiting."""
        if samples := self._stream.read():
            self._start_s = samples.start_s - self._waiting.shape[1] / self.rate_hz
            self._waiting = np.hstack([self._waiting, samples.values])
            self._notices += samples.notices
        time_s = self._start_s + np.arange(self._waiting.shape[1], dtype=float) / self.rate_hz
        if self._separate:
            self._notices += self._separate.pull()
            overdue_s = self._start_s + len(time_s) / self.rate_hz - MAX_WAIT_S
            time_s = time_s[time_s <= max(self._separate.due_after_s, overdue_s)]
        if not time_s.size:
            return None
        values, self._waiting = np.hsplit(self._waiting, [len(time_s)])
        self._start_s += len(time_s) / self.rate_hz
        accel_m_s2 = self._separate.at(time_s) if self._separate else values[self._channels :]
        notices, self._notices = self._notices, ()
        return EmgSamples(float(time_s[0]), values[: self._channels], accel_m_s2, notices)

    def close(self) -> None:
        self._stream.close()
        if self._separate:
            self._separate.close()
