"""What the amplifier receives: the muscle's signal, and all that spoils it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.constants import g

from hil_sim.muscle import EmgOrigin, Muscle, Replay
from hil_sim.truth import Truth
from rig.config.emg import GridConfig
from vibrig_base.arrays import Array

PATH_TAPS = 12
ARTIFACT_V_PER_M_S2 = 32e-6
ARTIFACT_REACH_M = 0.02  # electrodes much closer than this ride on the same skin
ROUGHNESS = 0.3
REFLEX_LATENCY_S = 0.018
OFFSET_V = 3e-3
MAINS_V = 8e-6
NOISE_V = 3e-6
ACCEL_NOISE_M_S2 = 0.05
GRAVITY_M_S2 = g * np.array([[0.12], [-0.08], [0.9895]])
AXIS_SHARE = np.array([[0.35], [0.55], [0.75]])
AXIS_LAG_S = (0.0, 0.0015, 0.003)
RATTLE_M_S2 = 150.0  # soft tissue is not linear, so the skin moves at harmonics too


class Electrodes:
    """The contacts on the skin. `roughness`, 0 to 1, is the share of artifact that is their own."""

    def __init__(
        self,
        grid: GridConfig,
        rate_hz: float,
        mains_hz: float,
        rng: np.random.Generator,
        roughness: float = ROUGHNESS,
        reach_m: float = ARTIFACT_REACH_M,
    ):
        self._rng, self._mains_hz = rng, mains_hz
        self.muscle = Muscle(grid, rate_hz, rng)
        self.origin: EmgOrigin = self.muscle
        self.artifact_scale = 1.0
        shape = (grid.channels, 1)
        own, shared = rng.standard_normal((2, grid.channels, 3 * PATH_TAPS))
        paths = roughness * own + np.sqrt(1 - roughness**2) * _blur(grid, reach_m) @ shared
        paths = paths.reshape(grid.channels, 3, PATH_TAPS)
        paths *= np.exp(-np.arange(PATH_TAPS)[::-1] / 4)
        self._paths = paths.reshape(grid.channels, -1) * ARTIFACT_V_PER_M_S2 / 1.6
        self._offsets_v = rng.normal(0, OFFSET_V, shape)
        self._mains_v = MAINS_V * rng.normal(1, 0.3, shape)
        self._recent = np.zeros((3, PATH_TAPS - 1))

    def sample(self, time_s: Array, truth: Truth) -> tuple[Array, Array]:
        """Return (emg_v, accel_m_s2) for consecutive blocks."""
        skin = skin_m_s2(time_s, truth)
        moved = np.hstack([self._recent, skin])
        self._recent = moved[:, len(time_s) :]
        windows = sliding_window_view(moved, len(time_s), axis=1).reshape(-1, len(time_s))
        velocity_m_s = float(truth.at("velocity_m_s", time_s[-1:])[0])
        stretch = truth.at("accel_m_s2", time_s - REFLEX_LATENCY_S)
        emg_v = self.origin.emg_v(time_s, truth.at("activation", time_s), velocity_m_s, stretch)
        emg_v = emg_v + self.artifact_scale * (self._paths @ windows)
        if not isinstance(self.origin, Replay):  # a real recording brings its own
            emg_v += self._offsets_v + self._mains_v * np.sin(2 * np.pi * self._mains_hz * time_s)
            emg_v += self._rng.normal(0, NOISE_V, emg_v.shape)
        return emg_v, accelerometer_m_s2(skin, self._rng)


def skin_m_s2(time_s: Array, truth: Truth) -> Array:
    """The motion of the skin under the grid, on three axes."""
    arm = np.array([truth.at("accel_m_s2", time_s - lag_s) for lag_s in AXIS_LAG_S])
    return np.asarray(AXIS_SHARE * (arm + arm**2 / RATTLE_M_S2))


def accelerometer_m_s2(skin: Array, rng: np.random.Generator) -> Array:
    return np.asarray(skin + GRAVITY_M_S2 + rng.normal(0, ACCEL_NOISE_M_S2, skin.shape))


def _blur(grid: GridConfig, reach_m: float) -> Array:
    """Turns independent values into a field of the same size that is smooth over `reach_m`."""
    place_m = np.indices((grid.rows, grid.columns)).reshape(2, -1).T * grid.spacing_mm / 1000
    apart = np.linalg.norm(place_m[:, None] - place_m, axis=2) / reach_m
    sizes, shapes = np.linalg.eigh(np.exp(-(apart**2) / 2))
    return np.asarray(shapes * np.sqrt(sizes.clip(0)) @ shapes.T)
