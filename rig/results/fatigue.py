"""A run's fatigue, with and without the canceller."""

import numpy as np
from pydantic import BaseModel, Field

from rig.emg.fatigue import MfTrend, band_pass, mf_trend, reference_bipolar
from rig.recording.store import StoredRun
from safety.errors import Refused


class Fatigue(BaseModel):
    mf_slope_hz_per_s: float = Field(description="Of the cleaned EMG")
    power_removed: float = Field(description="Share of the grid's power in 20-450 Hz, 0 to 1")
    cleaned: MfTrend
    untreated: MfTrend


def measure_fatigue(run: StoredRun) -> Fatigue:
    start_s, end_s = run.full_load_s()
    trends, powers = [], []
    for group in ("cleaned", "emg"):
        signals = run.signals(group)
        held = signals.values[:, (signals.time_s >= start_s) & (signals.time_s <= end_s)]
        if np.isnan(held).any():
            raise Refused("The EMG has a gap.")
        trends.append(mf_trend(reference_bipolar(held), signals.rate_hz))
        powers.append(np.mean(band_pass(held, signals.rate_hz) ** 2))
    return Fatigue(
        mf_slope_hz_per_s=trends[0].mf_slope_hz_per_s,
        power_removed=1 - powers[0] / powers[1],
        cleaned=trends[0],
        untreated=trends[1],
    )
