"""Removing the vibration artifact: the streaming interface, and whole recordings at once."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from rig.emg.nlms import Nlms
from safety.errors import Refused
from safety.gate import Array

METHODS = ("nlms", "none")


class Canceller(Protocol):
    def process(self, emg: Array, accel: Array) -> Array:
        """Return the cleaned block, the same shape as `emg`."""


class _Untreated:
    def process(self, emg: Array, accel: Array) -> Array:
        return emg.copy()


def make_canceller(
    method: str, channels: int, axes: int, rate_hz: float, **options: Any
) -> Canceller:
    if method not in METHODS:
        raise Refused(f"method must be one of {', '.join(METHODS)}, not {method!r}.", "method")
    return Nlms(channels, axes, rate_hz, **options) if method == "nlms" else _Untreated()


def cancel(
    emg: ArrayLike, accel: ArrayLike, rate_hz: float, method: str = "nlms", **options: Any
) -> Array:
    """Return `emg` (channels, samples) less the artifact that follows `accel` (axes, samples)."""
    channels, axes = np.atleast_2d(np.asarray(emg, float)), np.atleast_2d(np.asarray(accel, float))
    if channels.ndim != 2 or axes.ndim != 2 or channels.shape[1] != axes.shape[1]:
        raise Refused(
            f"emg {channels.shape} and accel {axes.shape} must be (channels, samples) and "
            "(axes, samples), with the same number of samples."
        )
    canceller = make_canceller(method, len(channels), len(axes), rate_hz, **options)
    return canceller.process(channels, axes).reshape(np.shape(emg))
