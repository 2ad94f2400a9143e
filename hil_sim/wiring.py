"""What is wired to the simulated cards' inputs, and what an input with no wire reads.

Dev1   ai0 the load cell; ai1:3 the accelerometer; ai4 one bipolar pair of the grid;
       ai6 and ai7 the doctor's jumpers, while they are fitted; PFI8 and PFI10 the encoder
Dev2   ai0:63 the grid; ai64:66 the accelerometer
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.constants import g

from hil_sim.electrodes import accelerometer_m_s2, skin_m_s2
from hil_sim.world import ACCEL_V_PER_G, ENCODER_STEP_DEG, World
from vibrig_base.arrays import Array

ENCODER_TERMINALS = ("PFI8", "PFI10")
AXIS_INPUTS, PAIR_INPUT, PAIR = (1, 2, 3), 4, (3, 11)
LINE_HIGH_V = 4.9
# An open input keeps most of the charge of the one converted before it, and wanders.
GHOST_SHARE, FLOAT_V, WANDER_V, WANDER_HZ, HUM_V, HUM_HZ = 0.8, 1.4, 0.3, 0.07, 0.02, 50
NOISE_V = 0.002
NEIGHBOURS = np.arange(-2, 4)  # the samples from which the amplifier's signal is interpolated
LOOK_AHEAD = int(NEIGHBOURS[-1])


class Scan:
    """One run of an input task. Each input is converted `step_s` after the one before it."""

    def __init__(self, world: World, device: str, inputs: list[int], rate_hz: float, step_s: float):
        self._world, self._device, self._inputs = world, device, inputs
        self._rate_hz, self._late_s = rate_hz, step_s * np.arange(len(inputs))
        self._rng = np.random.default_rng([world.seed, world.truth.samples])
        self._recent: Array | None = None
        self._weights = _lagrange_weights(self._late_s * rate_hz)

    @property
    def latency(self) -> int:
        """The samples that are held back, because they are interpolated from later ones."""
        return LOOK_AHEAD if self._device == "Dev2" else 0

    def volts(self, time_s: Array) -> Array:
        """The next samples, as (inputs, samples)."""
        wired = self._amplifier_v(time_s) if self._device == "Dev2" else self._sensors_v(time_s)
        rows: list[Array] = []
        for row in wired:
            rows.append(self._floating_v(time_s, rows) if row is None else row)
        return np.array(rows)

    def _amplifier_v(self, time_s: Array) -> list[Array | None]:
        """The muscle is sampled on one even grid, so the later instants are interpolated."""
        first = NEIGHBOURS[0] if self._recent is None else LOOK_AHEAD
        ahead_s = time_s[0] + np.arange(first, len(time_s) + LOOK_AHEAD) / self._rate_hz
        volts = self._world.amplifier_v(ahead_s)
        volts = volts if self._recent is None else np.hstack([self._recent, volts])
        self._recent = volts[:, len(time_s) :]
        chosen = volts[np.minimum(self._inputs, len(volts) - 1)]
        around = sliding_window_view(chosen, len(time_s), axis=1)
        late = np.einsum("ink,in->ik", around, self._weights)
        return [row if n < len(volts) else None for n, row in zip(self._inputs, late, strict=True)]

    def _sensors_v(self, time_s: Array) -> list[Array | None]:
        return [
            self._sensor_v(number, time_s + late_s)
            for number, late_s in zip(self._inputs, self._late_s, strict=True)
        ]

    def _sensor_v(self, number: int, time_s: Array) -> Array | None:
        world, jumpers = self._world, self._world.pins.jumpers
        if number == 0:
            return world.load_cell_v(time_s)
        if number in AXIS_INPUTS:
            axes = accelerometer_m_s2(skin_m_s2(time_s, world.truth), self._rng)
            return np.asarray(axes[AXIS_INPUTS.index(number)] * ACCEL_V_PER_G / g)
        if number == PAIR_INPUT:
            return np.asarray(np.subtract(*world.amplifier_v(time_s)[list(PAIR)]))
        if jumpers and number == jumpers.output_input:
            volts = jumpers.gain * world.truth.at("output_v", time_s - jumpers.delay_s)
        elif jumpers and number == jumpers.line_input:
            volts = LINE_HIGH_V * world.truth.at("drive_enabled", time_s)
        else:
            return None
        return volts + self._rng.normal(0, NOISE_V, len(time_s))

    def _floating_v(self, time_s: Array, before: list[Array]) -> Array:
        own_v = FLOAT_V + WANDER_V * np.sin(2 * np.pi * WANDER_HZ * time_s)
        settled_v = GHOST_SHARE * before[-1] + (1 - GHOST_SHARE) * own_v if before else own_v
        hum_v = HUM_V * np.sin(2 * np.pi * HUM_HZ * time_s)
        return np.asarray(settled_v + hum_v + self._rng.normal(0, NOISE_V, len(time_s)))


def counted(world: World, terminals: tuple[str, str], time_s: Array) -> Array:
    """What a counter makes of the encoder, with these pins as its A and its B."""
    counts = world.encoder_counts(time_s)
    if world.pins.jumpers and "encoder_dead" not in world.faults:
        counts = counts + np.round(world.pins.jumpers.turned_deg(time_s) / ENCODER_STEP_DEG)
    if set(terminals) == set(ENCODER_TERMINALS):
        return counts if terminals == ENCODER_TERMINALS else -counts
    if set(terminals) & set(ENCODER_TERMINALS):  # with one signal it only steps to and fro
        return np.asarray(counts // 2 % 2)
    return np.zeros(len(time_s))


def _lagrange_weights(shares: Array) -> Array:
    """The weights of NEIGHBOURS that give the value at each share of a sample."""
    powers = np.vander(shares, len(NEIGHBOURS))
    return np.asarray(powers @ np.linalg.inv(np.vander(NEIGHBOURS)), dtype=float)
