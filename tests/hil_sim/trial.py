"""EMG of a steady vibration trial without the rig, for testing the analysis against its truth."""

import numpy as np

from hil_sim.electrodes import Electrodes
from hil_sim.mechanics import RATE_HZ
from hil_sim.truth import Truth
from hil_sim.world import EMG_RATE_HZ
from vibrig_base.arrays import Array

BLOCK = 256


def record_trial(
    electrodes: Electrodes,
    duration_s: float,
    vibration_hz: float = 30.0,
    accel_m_s2: float = 15.0,
    activation: float = 0.6,
    velocity_m_s: tuple[float, float] = (4.5, 4.5),
) -> tuple[Array, Array]:
    """Return (emg_v, accel_m_s2), for up to a minute. The velocity runs from first to last."""
    time_s = np.arange(round(duration_s * RATE_HZ), dtype=float) / RATE_HZ
    truth = Truth()
    truth.append(
        len(time_s),
        accel_m_s2=accel_m_s2 * np.minimum(time_s, 1) * np.sin(2 * np.pi * vibration_hz * time_s),
        activation=activation,
        velocity_m_s=np.linspace(*velocity_m_s, len(time_s)),
    )
    instants_s = np.arange(round(duration_s * EMG_RATE_HZ), dtype=float) / EMG_RATE_HZ
    blocks = [
        electrodes.sample(instants_s[start : start + BLOCK], truth)
        for start in range(0, len(instants_s), BLOCK)
    ]
    emg_v, accel = map(np.hstack, zip(*blocks, strict=True))
    return emg_v, accel
