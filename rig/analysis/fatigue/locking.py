"""Phase locking: does the muscle fire in step with the vibration?"""

import numpy as np
import scipy
from pydantic import BaseModel, Field

from rig.emg.fit.piece import PhaseReference
from rig.emg.fit.whole import VibrationPhase
from rig.emg.indices import band_taps
from rig.emg.vibration import without_mean
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

SIGNIFICANT = 0.05
BESIDE_HZ = (0.2, 2.0)
LOW_HZ = 10.0  # a swing has sidebands, and a higher edge would cut them off and flatten it
SHORTEST_S = 2.0
PARTS = 18  # of the cycle
STEP_S, CHUNK_S = 1 / 32, 30.0


class PhaseLocking(BaseModel):
    """The cleaned EMG's power swings as 1 + depth * cos(the vibration's phase - phase_deg)."""

    depth: float = Field(description="0 if the power is even over the cycle, 1 if it falls to zero")
    p: float = Field(description="The chance of so deep a swing in a muscle that is not locked")
    phase_deg: float = Field(description="Where the power peaks, 0 to 360 after `reference` does")
    reference: PhaseReference = Field(
        description="What gave the phase. Only the accelerometer's compares between trials"
    )
    axis: int | None = Field(description="Of the accelerometer, from 1")
    chance_depth: float = Field(description="A swing must be deeper than this for p < 0.05")
    duration_s: float = Field(description="Of contraction under vibration")
    cycle_deg: list[float] = Field(description="The centres of equal parts of the cycle")
    cycle_power: list[float] = Field(description="The power in each part, over its mean")

    @property
    def significant(self) -> bool:
        return self.p < SIGNIFICANT


def measure_locking(
    signals: Array,
    phase: VibrationPhase,
    rate_hz: float,
    band_hz: tuple[float, float],
    contractions: list[range],
) -> PhaseLocking:
    """Measure phase locking. `signals` must be free of the artifact, which would mimic it.

    The swing is the power's Fourier component at the vibration's phase. Those at the frequencies
    beside it show what chance alone gives, in this muscle and at this level of effort.
    """
    step = max(round(STEP_S * rate_hz), 1)
    swings = np.zeros(-(-signals.shape[1] // step), complex)
    parts, total = np.zeros((2, PARTS)), 0.0
    taps, size = (
        band_taps(rate_hz, (min(band_hz[0], LOW_HZ), band_hz[1])),
        step * round(CHUNK_S / STEP_S),
    )
    for start in range(0, signals.shape[1], size):
        angle = phase.radians[start : start + size]
        counted = np.zeros(len(angle), bool)
        for span in contractions:
            counted[max(span.start - start, 0) : max(span.stop - start, 0)] = True
        if not (counted := counted & np.isfinite(angle)).any():
            continue
        power = _power(signals, range(start, start + len(angle)), taps)
        at = np.flatnonzero(counted & np.isfinite(power))
        power, angle = power[at], angle[at]
        total += power.sum()
        centred, steps = power - power.sum() / max(len(at), 1), -(-len(counted) // step)
        real, imaginary = (
            np.bincount(at // step, centred * f(angle), steps) for f in (np.cos, np.sin)
        )
        swings[start // step :][:steps] = real + 1j * imaginary
        part = np.floor(angle * (PARTS / (2 * np.pi))).astype(int) % PARTS
        parts += np.bincount(part, power, PARTS), np.bincount(part, minlength=PARTS)
    duration_s = parts[1].sum() / rate_hz
    if duration_s < SHORTEST_S or not total:
        raise Refused(f"That needs {SHORTEST_S:g} s of contraction under vibration.")

    swings = np.trim_zeros(swings) * 2 / total
    apart_hz = np.abs(np.fft.fftfreq(len(swings), step / rate_hz))
    beside = scipy.fft.fft(swings)[(apart_hz >= BESIDE_HZ[0]) & (apart_hz <= BESIDE_HZ[1])]
    swing, chance = swings.sum(), np.mean(np.abs(beside) ** 2)
    freedom = 2 * (BESIDE_HZ[1] - BESIDE_HZ[0]) * duration_s  # so many of them are independent
    filled = np.flatnonzero(parts[1])
    from_accel = phase.reference == "accelerometer" and phase.row is not None
    return PhaseLocking(
        depth=np.sqrt(max(abs(swing) ** 2 - chance, 0)),
        p=(1 + abs(swing) ** 2 / chance / freedom) ** -freedom,  # F with 2 and 2 * freedom degrees
        phase_deg=np.degrees(np.angle(swing)) % 360,
        reference=phase.reference,
        axis=(phase.row or 0) + 1 if from_accel else None,
        chance_depth=np.sqrt(chance * (freedom * (SIGNIFICANT ** (-1 / freedom) - 1) - 1)),
        duration_s=duration_s,
        cycle_deg=((filled + 0.5) * 360 / PARTS).tolist(),
        cycle_power=(parts[0, filled] / parts[1, filled] * parts[1].sum() / total).tolist(),
    )


def _power(signals: Array, span: range, taps: Array) -> Array:
    """The square of the band-passed signals, summed over them. NaN in a gap of any."""
    first = max(span.start - len(taps), 0)
    rows = signals[:, first : span.stop + len(taps)]
    size = scipy.fft.next_fast_len(rows.shape[1] + len(taps), real=True)
    # The filter's delay may end in half a sample, which would shift the phase.
    centred = np.exp(1j * np.pi * (len(taps) - 1) * scipy.fft.rfftfreq(size))
    response = (scipy.fft.rfft(taps, size) * centred).real.astype(np.float32)
    spectra = scipy.fft.rfft(np.array([without_mean(row) for row in rows], np.float32), size)
    passed = scipy.fft.irfft(spectra * response, size)[:, : rows.shape[1]]
    power = np.where(np.isfinite(rows).all(axis=0), np.sum(passed**2, axis=0, dtype=float), np.nan)
    return power[span.start - first : span.stop - first]
