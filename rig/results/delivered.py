"""The force that was delivered, beside the force that was commanded."""

import numpy as np
from pydantic import BaseModel

from rig.recording.store import StoredRun
from safety.errors import Refused
from safety.gate import Array


class ForceSummary(BaseModel):
    baseline_n: float
    amplitude_n: float


class Delivery(BaseModel):
    commanded: ForceSummary
    delivered: ForceSummary


def fit_tone(values: Array, time_s: Array, frequency_hz: float) -> tuple[float, float]:
    """Return the mean and the amplitude at one frequency, by least squares."""
    angle = 2 * np.pi * frequency_hz * time_s
    basis = np.column_stack([np.ones_like(angle), np.sin(angle), np.cos(angle)])
    mean, sine, cosine = np.linalg.lstsq(basis, values)[0]
    return float(mean), float(np.hypot(sine, cosine))


def measure_delivery(run: StoredRun) -> Delivery:
    if run.record.load is None:
        raise Refused("The drive was off.")
    rig = run.signals("rig")
    start_s, end_s = run.full_load_s()
    held = (rig.time_s >= start_s) & (rig.time_s <= end_s)
    commanded, delivered = (
        fit_tone(rig[name][held], rig.time_s[held], run.record.load.frequency_hz)
        for name in ("commanded_n", "force_n")
    )
    return Delivery(
        commanded=ForceSummary(baseline_n=commanded[0], amplitude_n=commanded[1]),
        delivered=ForceSummary(baseline_n=delivered[0], amplitude_n=delivered[1]),
    )
