"""EMG or acceleration on the load cell's card, handed from the control process to the EMG's.

A card runs one analog-input task, so the control process reads these inputs with the load cell.
It leaves them in a ring in shared memory, which takes no lock: no reader can ever hold it up.
"""

import multiprocessing
from collections.abc import Sequence

import numpy as np

from rig.devices.base import DeviceError, StreamSamples
from rig.runtime.clock import Clock
from safety.state import Fault
from vibrig_base.arrays import Array

RING_SAMPLES = 2**15
SILENCE_S = 1.5
START_S = 20.0  # the control process starts beside the EMG's, and may be the slower
_HEADER = _SCAN, _WRITTEN, _ORIGIN_S, _RATE_HZ, _STEP_S = range(5)

_INTERRUPTED = Fault(
    "shared_inputs",
    "The load cell's card, which also reads these inputs, was interrupted.",
    "If the rig shows a fault, mend that.",
)


class InputRing:
    """Made before the processes are spawned. One of them writes."""

    def __init__(self, channels: int, rate_hz: float):
        size = len(_HEADER) + channels * RING_SAMPLES
        self._memory = multiprocessing.get_context("spawn").RawArray("d", size)
        self.header[_RATE_HZ] = rate_hz  # until the card has said what it really uses

    @property
    def header(self) -> Array:
        return np.frombuffer(memoryview(self._memory))[: len(_HEADER)]

    @property
    def volts(self) -> Array:
        return np.frombuffer(memoryview(self._memory))[len(_HEADER) :].reshape(-1, RING_SAMPLES)

    def begin_scan(self, rate_hz: float, step_s: float) -> None:
        self.header[_SCAN] += 1
        self.header[[_WRITTEN, _RATE_HZ, _STEP_S]] = 0, rate_hz, step_s

    def write(self, volts: Array, origin_s: float) -> None:
        """Add a scan, whose first sample is at `origin_s`. The count moves last."""
        header, samples = self.header, volts.shape[1]
        self.volts[:, (int(header[_WRITTEN]) + np.arange(samples)) % RING_SAMPLES] = volts
        header[_ORIGIN_S] = origin_s
        header[_WRITTEN] += samples


class SharedInputs:
    """Some `rows` of the ring, from now on. `worths` turn their volts into SI units."""

    def __init__(self, ring: InputRing, rows: Sequence[int], worths: Sequence[float], clock: Clock):
        self._ring, self._rows, self._clock = ring, list(rows), clock
        self._worths = np.array(worths)[:, None]
        self._scan, self._taken = ring.header[_SCAN], int(ring.header[_WRITTEN])
        self._received_s = clock.monotonic() + (0 if self._scan else START_S)

    @property
    def rate_hz(self) -> float:
        return float(self._ring.header[_RATE_HZ])

    @property
    def late_s(self) -> tuple[float, ...]:
        step_s = float(self._ring.header[_STEP_S])
        return tuple((row + 1) * step_s for row in self._rows)  # the load cell comes first

    def read(self) -> StreamSamples | None:
        scan, written, origin_s = self._ring.header[:_RATE_HZ].tolist()
        self._scan = self._scan or scan
        waiting, now_s = int(written) - self._taken, self._clock.monotonic()
        silent = not waiting and now_s - self._received_s > SILENCE_S
        if scan != self._scan or not 0 <= waiting < 0.9 * RING_SAMPLES or silent:
            raise DeviceError(_INTERRUPTED)
        if not waiting:
            return None
        places = (self._taken + np.arange(waiting)) % RING_SAMPLES
        start_s = origin_s + self._taken / self.rate_hz
        self._taken, self._received_s = int(written), now_s
        return StreamSamples(start_s, self._ring.volts[:, places][self._rows] * self._worths)

    def close(self) -> None:
        """The scan goes on for the load cell."""
