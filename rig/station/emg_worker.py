"""The EMG worker: source > canceller > indices. Nothing that happens here touches the motor."""

import numpy as np

from rig.devices.base import DeviceError
from rig.devices.emg_source import EmgSamples, EmgSource
from rig.devices.hardware import Hardware
from rig.emg.cancel import louder_notice, make_canceller
from rig.emg.live import LiveIndices
from rig.runtime.messages import EmgBlock, Message, Update
from vibrig_base.notice import Notice

RETRY_S = 1.0
REMIND_S = 30.0  # between warnings that the canceller adds power

NO_ACCELEROMETER = Notice(
    "no_accelerometer",
    "With no accelerometer, the live EMG still holds the vibration artifact. "
    "It is removed when a stored run is analysed.",
)


class EmgWorker:
    pause_s = 0.04
    busy = False

    def __init__(self, hardware: Hardware):
        self._hardware = hardware
        self._source: EmgSource | None = None
        self._rate_hz, self._axes = hardware.config.emg.rate_hz, hardware.config.emg.axes
        self._trouble: str | None = None
        self._retry_at_s = self._remind_at_s = 0.0
        self._outbox: list[Message] = []
        self.use_canceller("nlms")
        try:
            self._open()
        except DeviceError as error:  # an amplifier that is off must not stop the service
            self._lose(error)

    def use_canceller(self, method: str) -> None:
        grid = self._hardware.config.grid
        self._chosen, self._method = method, method if self._axes else "none"
        self._canceller = make_canceller(self._method, grid.channels, self._axes, self._rate_hz)
        if self._method != method:
            self._outbox.append(NO_ACCELEROMETER)
        self._indices = LiveIndices(grid, self._rate_hz, self._hardware.config.mains_hz)
        self._louder_s = np.zeros(grid.channels)

    def step(self) -> None:
        if self._source is None and self._hardware.clock.monotonic() < self._retry_at_s:
            return
        try:
            source = self._source or self._open()
            samples = source.read()
        except DeviceError as error:
            self._lose(error)
            return
        if samples:
            if self._trouble:
                self._outbox.append(Notice("emg_back", "EMG is arriving again."))
                self._trouble = None
            if (source.rate_hz, source.axes) != (self._rate_hz, self._axes):
                self._rate_hz, self._axes = source.rate_hz, source.axes
                self.use_canceller(self._chosen)
            self._process(samples, source.late_s)

    def drain(self) -> list[Message]:
        messages, self._outbox = self._outbox, []
        return messages

    def stop(self) -> None:
        """Do nothing: there is nothing to wind down."""

    def interrupt(self) -> None:
        """Do nothing: EMG goes on through an emergency stop."""

    def close(self) -> None:
        """Free the source. The next step opens it again."""
        if self._source:
            self._source.close()
        self._source = None

    def _open(self) -> EmgSource:
        self._source = self._hardware.open_emg()
        return self._source

    def _lose(self, error: DeviceError) -> None:
        if str(error) != self._trouble:
            self._trouble = str(error)
            self._outbox.append(
                Notice("emg_lost", f"There is no EMG, as its own input failed. {error}")
            )
        self.close()
        self._retry_at_s = self._hardware.clock.monotonic() + RETRY_S

    def _process(self, samples: EmgSamples, late_s: tuple[float, ...]) -> None:
        raw_v, accel_m_s2 = samples.emg_v, samples.accel_m_s2
        cleaned_v = self._canceller.process(raw_v, accel_m_s2)
        self._outbox += samples.notices
        self._outbox.append(
            EmgBlock(samples.start_s, self._rate_hz, raw_v, cleaned_v, accel_m_s2, late_s)
        )
        for point in self._indices.process(samples.start_s, raw_v, cleaned_v, accel_m_s2):
            self._outbox.append(Update("indices", {"method": self._method} | point))
        now_s, louder_s = self._hardware.clock.monotonic(), self._canceller.louder_s
        if now_s >= self._remind_at_s and (notice := louder_notice(louder_s - self._louder_s)):
            self._outbox.append(notice)
            self._louder_s, self._remind_at_s = louder_s.copy(), now_s + REMIND_S
