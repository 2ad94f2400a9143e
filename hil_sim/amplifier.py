"""An EMG amplifier that streams as TMSi's software does, quirks included.

One float32 stream of type "EEG" holds the grid in microvolts, among reference, status and counter
channels. It comes in chunks of 115 ms that are stamped as they are pushed, 33.5 ms after the last
sample. That delay is declared but not subtracted, and the crystal is not the computer's.
"""

from dataclasses import dataclass

import numpy as np
from scipy.constants import g

from hil_sim.electrodes import accelerometer_m_s2, skin_m_s2
from hil_sim.world import EMG_RATE_HZ, World
from rig.config.emg import GridConfig, LslEmgConfig
from rig.devices.lsl import Description
from vibrig_base.arrays import Array

CHUNK = 235
DELAY_S = 0.0335
CRYSTAL = 1 - 40e-6
SENSOR_RATE_HZ = 500.0

STREAM_CONFIG = LslEmgConfig(source="lsl", session_id="vibrig-simulator")
_GRID = tuple(STREAM_CONFIG.labels(GridConfig()))
AMPLIFIER = Description(
    "tmsi",
    EMG_RATE_HZ,
    ("CREF", *_GRID, "X", "Y", "Z", "STATUS", "COUNTER"),
    ("µV",) * (1 + len(_GRID)) + ("g", "g", "g", "", ""),
    DELAY_S,
)
# The same accelerometer as a device of its own, which stamps its samples itself.
SENSOR = Description("accelerometer", SENSOR_RATE_HZ, ("X", "Y", "Z"), ("m/s2",) * 3)


@dataclass(frozen=True)
class AmplifierChunk:
    amplifier: Array  # (channels, samples)
    sensor: Array
    sensor_s: Array


class Amplifier:
    """An EMG amplifier on the world's clock. Without `electrodes`, a card has the muscle."""

    def __init__(self, world: World, *, electrodes: bool = True):
        self.world, self._electrodes = world, electrodes
        self._rng = np.random.default_rng(world.seed)
        self.started_s = world.clock.monotonic()
        self._started_world_s = world.sync()
        self._count = 0
        self._last_accel = np.zeros((3, 1))

    def time_s(self, count: Array | float) -> Array:
        """When the sample with this count was really taken."""
        return np.asarray(self.started_s + count / (EMG_RATE_HZ * CRYSTAL))

    @property
    def sampled_s(self) -> float:
        """When the last sample of the next chunk is taken."""
        return float(self.time_s(self._count + CHUNK - 1))

    def next_chunk(self) -> AmplifierChunk:
        count = self._count + np.arange(CHUNK, dtype=float)
        edges_s = self.time_s(np.append(self._count - 1, count))
        self._count += CHUNK
        with self.world.lock:
            self.world.sync()
            world_s = edges_s[1:] - self.started_s + self._started_world_s
            emg_v, accel_m_s2 = self._sample(world_s)
        unused = np.zeros(CHUNK)
        values = np.vstack([unused, emg_v * 1e6, accel_m_s2 / g, unused, count])
        sensor_s = np.arange(*np.ceil(edges_s[[0, -1]] * SENSOR_RATE_HZ)) / SENSOR_RATE_HZ
        accel = np.hstack([self._last_accel, accel_m_s2])
        self._last_accel = accel[:, -1:]
        sensor = np.array([np.interp(sensor_s, edges_s, axis) for axis in accel])
        return AmplifierChunk(values.astype(np.float32).astype(float), sensor, sensor_s)

    def _sample(self, world_s: Array) -> tuple[Array, Array]:
        if self._electrodes:
            return self.world.electrodes.sample(world_s, self.world.truth)
        skin = skin_m_s2(world_s, self.world.truth)
        return np.zeros((len(_GRID), CHUNK)), accelerometer_m_s2(skin, self._rng)

    @property
    def sending(self) -> bool:
        return "emg_lost" not in self.world.faults
