"""The EMG worker: source > canceller > indices. Nothing that happens here touches the motor."""

import numpy as np

from rig.devices.base import DeviceError, EmgSource
from rig.devices.hardware import Hardware
from rig.emg.cancel import louder_notice, make_canceller
from rig.emg.live import LiveIndices
from rig.messages import EmgBlock, Message, Notice, Update

AXES = 3
RETRY_S = 1.0
REMIND_S = 30.0  # between warnings that the canceller adds power


class EmgWorker:
    pause_s = 0.04
    busy = False

    def __init__(self, hardware: Hardware):
        self._hardware = hardware
        self._source: EmgSource | None = hardware.open_emg()
        self._rate_hz = self._source.rate_hz
        self._retry_at_s = self._remind_at_s = 0.0
        self._outbox: list[Message] = []
        self.use_canceller("nlms")

    def use_canceller(self, method: str) -> None:
        channels = self._hardware.config.grid.channels
        self._canceller = make_canceller(method, channels, AXES, self._rate_hz)
        self._indices = LiveIndices(self._hardware.config.grid, self._rate_hz)
        self._method, self._louder_s = method, np.zeros(channels)

    def step(self) -> None:
        now_s = self._hardware.clock.monotonic()
        try:
            if self._source is None and now_s >= self._retry_at_s:
                self._source = self._hardware.open_emg()
            samples = self._source.read() if self._source else None
        except DeviceError as error:
            if self._source:
                self._outbox.append(Notice("emg_lost", f"EMG was lost. {error.fault.cause}"))
            self.close()
            self._retry_at_s = now_s + RETRY_S
            return
        if samples:
            self._outbox += samples.notices
            cleaned_v = self._canceller.process(samples.emg_v, samples.accel_m_s2)
            self._outbox.append(
                EmgBlock(
                    samples.start_s, self._rate_hz, samples.emg_v, cleaned_v, samples.accel_m_s2
                )
            )
            points = self._indices.process(samples.start_s, samples.emg_v, cleaned_v)
            self._outbox += [Update("indices", {"method": self._method} | p) for p in points]
            self._warn_if_louder(now_s)

    def _warn_if_louder(self, now_s: float) -> None:
        total_s = self._canceller.louder_s
        if now_s >= self._remind_at_s and (notice := louder_notice(total_s - self._louder_s)):
            self._outbox.append(notice)
            self._louder_s, self._remind_at_s = total_s.copy(), now_s + REMIND_S

    def drain(self) -> list[Message]:
        messages, self._outbox = self._outbox, []
        return messages

    def stop(self) -> None:
        """There is nothing to wind down."""

    def interrupt(self) -> None:
        """EMG goes on through an emergency stop."""

    def close(self) -> None:
        """Free the source. The next step opens it again."""
        if self._source:
            self._source.close()
        self._source = None
