"""The force that was delivered, beside the force that was commanded.

Both are measured alike, in windows, against the phase of the commanded force. A sweep, a changed
load or any shape therefore needs no case of its own.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from pydantic import BaseModel, Field

from rig.config.actuator import AMPLITUDE_TOLERANCE, BASELINE_TOLERANCE_N
from rig.store.events import LoadChanged
from rig.store.runs import StoredRun
from safety.limits import MAX_FREQUENCY_HZ
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

WINDOW_S, WINDOW_CYCLES = 1.0, 4
SETTLING_S = 2.0
HARMONICS = 10  # at least, where the sampling rate allows
SMALLEST_AMPLITUDE_N = 0.01
NOISE_N = 0.05  # an amplitude error below this is the load cell's


class ForceSummary(BaseModel):
    """Frequency and distortion are null with no vibration; amplitude too, if it is unmeasurable."""

    baseline_n: float
    amplitude_n: float | None = Field(description="Peak of the commanded harmonics together")
    frequency_hz: float | None = None
    harmonic_distortion: float | None = Field(
        default=None, description="RMS of the harmonics over the fundamental's"
    )


class Window(BaseModel):
    start_s: float
    end_s: float
    commanded: ForceSummary
    delivered: ForceSummary


class Delivery(BaseModel):
    commanded: ForceSummary = Field(description="The mean over the time at full load")
    delivered: ForceSummary
    steady: bool = Field(description="False if the load was changed: then read `windows`")
    baseline_error_n: float = Field(description="In the worst window from 2 s after the ramp")
    amplitude_error_percent: float | None
    warning: str | None = Field(description="Set unless within 1 N and 2% in all those windows")
    windows: list[Window]


def measure_delivery(run: StoredRun) -> Delivery:
    if run.record.load is None:
        raise Refused("The drive was off.")
    rig = run.signals("rig")
    ((start_s, end_s),) = run.analysed_spans_s()
    loads = [run.record.load, *(event.load for event in run.events(LoadChanged))]
    slowest_hz = min((load.frequency_hz for load in loads if load.amplitude_n), default=np.inf)
    count = max(int((end_s - start_s) / max(WINDOW_S, WINDOW_CYCLES / slowest_hz) + 0.01), 1)
    time_s, forces_n = rig.time_s, np.array([rig["commanded_n"], rig["force_n"]])
    windows = []
    for first, last in pairwise(np.searchsorted(time_s, np.linspace(start_s, end_s, count + 1))):
        part_n = forces_n[:, first : last + 1]
        if part_n.shape[1] > 1 and np.isfinite(part_n).all():
            commanded, delivered = summarize_window(part_n, rig.rate_hz, _output_rate_hz(run))
            span_s = {"start_s": time_s[first], "end_s": time_s[first + part_n.shape[1] - 1]}
            windows.append(Window(**span_s, commanded=commanded, delivered=delivered))
    if not windows:
        raise Refused("No unbroken stretch of force was recorded at full load.")

    settled_s = run.full_load_s()[0] + SETTLING_S - 0.05
    settled = [window for window in windows if window.start_s >= settled_s] or windows[-1:]
    baseline_error_n, amplitude_error, warning = _judge(settled)
    return Delivery(
        commanded=_mean([window.commanded for window in windows]),
        delivered=_mean([window.delivered for window in windows]),
        steady=len({load.model_copy(update={"duration_s": 0}) for load in loads}) == 1,
        baseline_error_n=baseline_error_n,
        amplitude_error_percent=None if amplitude_error is None else 100 * amplitude_error,
        warning=warning,
        windows=windows,
    )


def summarize_window(
    forces_n: Array, rate_hz: float, output_rate_hz: float
) -> tuple[ForceSummary, ForceSummary]:
    """The rows are the commanded force and the delivered."""
    time_s = np.arange(forces_n.shape[1]) / rate_hz
    time_s -= time_s.mean()
    swing_n = forces_n[0] - np.polyval(np.polyfit(time_s, forces_n[0], 1), time_s)
    still = np.abs(swing_n).max() < SMALLEST_AMPLITUDE_N
    means = [ForceSummary(baseline_n=r.mean(), amplitude_n=0 if still else None) for r in forces_n]
    if still:
        return means[0], means[1]
    for _ in range(2):  # broken cycles tilt the first estimate of the baseline
        phase_rad = _phase_rad(time_s, swing_n)
        if phase_rad is None:
            return means[0], means[1]
        frequency_hz = (phase_rad[-1] - phase_rad[0]) / np.ptp(time_s) / (2 * np.pi)
        wanted = max(HARMONICS, MAX_FREQUENCY_HZ / frequency_hz + 1)
        orders = np.arange(1, min(wanted, 0.4 * rate_hz / frequency_hz) + 0.01)
        waves = np.exp(1j * np.outer(orders, phase_rad))
        waves = np.vstack([waves, time_s * waves[0]])  # the last lets size and phase slide
        basis = np.vstack([np.ones_like(time_s), time_s, waves.imag, waves.real])
        weights = np.linalg.lstsq(basis @ basis.T, basis @ forces_n.T)[0].T
        swing_n = forces_n[0] - weights[0, :2] @ basis[:2]
    if np.std(forces_n[0] - weights[0] @ basis) > 0.2 * swing_n.std():  # a glide's sharp corner
        return means[0], means[1]

    phasors = weights[:, 2 : 2 + len(waves)] + 1j * weights[:, 2 + len(waves) :]
    harmonics, slide = phasors[:, :-1], phasors[:, -1]
    # The commanded force was interpolated onto the sensors' clock, which rounds it off a little.
    harmonics[0] /= np.sinc(orders * frequency_hz / output_rate_hz) ** 2
    asked = (orders % 2 == 1) & (np.abs(harmonics[0]) > 1e-3 * abs(harmonics[0, 0]))
    cycle = np.exp(1j * np.outer(orders[asked], np.linspace(0, np.pi, 1024)))
    commanded, delivered = (
        ForceSummary(
            baseline_n=weights[n, 0],
            amplitude_n=np.abs((harmonics[n, asked] @ cycle).imag).max(),
        )
        for n in range(2)
    )
    for n, summary in enumerate((commanded, delivered)):
        fundamental = harmonics[n, 0]
        if abs(fundamental) > NOISE_N:
            summary.frequency_hz = float(frequency_hz + (slide[n] / fundamental).imag / (2 * np.pi))
            summary.harmonic_distortion = float(np.linalg.norm(harmonics[n, 1:]) / abs(fundamental))
    return commanded, delivered


def _phase_rad(time_s: Array, swing_n: Array) -> Array | None:
    """The phase, from the zero crossings, which every shape has twice in a cycle."""
    before = np.flatnonzero((swing_n[:-1] < 0) != (swing_n[1:] < 0))
    if len(before) < 4:
        return None
    share = swing_n[before] / (swing_n[before] - swing_n[before + 1])
    crossings_s = time_s[before] + share * (time_s[1] - time_s[0])
    # Midway between two crossings lies a peak, wherever the baseline was taken to be.
    peaks_s = (crossings_s[:-1] + crossings_s[1:]) / 2
    if not np.all(np.diff(peaks_s) > 0.25 / MAX_FREQUENCY_HZ):
        return None
    # Straight between the peaks and beyond them. scipy.interpolate takes 0.3 s to import.
    half = np.clip(np.searchsorted(peaks_s, time_s) - 1, 0, len(peaks_s) - 2)
    return np.asarray(np.pi * (half + (time_s - peaks_s[half]) / np.diff(peaks_s)[half]))


def _judge(windows: Sequence[Window]) -> tuple[float, float | None, str | None]:
    baseline_n = max((w.delivered.baseline_n - w.commanded.baseline_n for w in windows), key=abs)
    errors = [
        (w.delivered.amplitude_n - w.commanded.amplitude_n, w.commanded.amplitude_n)
        for w in windows
        if w.commanded.amplitude_n and w.delivered.amplitude_n is not None
    ]
    amplitude = max((error_n / asked_n for error_n, asked_n in errors), key=abs, default=None)
    misses = (
        [f"the baseline was {baseline_n:+.1f} N off"]
        if abs(baseline_n) > BASELINE_TOLERANCE_N
        else []
    )
    if any(
        abs(error_n) > max(AMPLITUDE_TOLERANCE * asked_n, NOISE_N) for error_n, asked_n in errors
    ):
        misses.append(f"the amplitude was {amplitude:+.1%} off")
    warning = f"The load was not delivered as commanded: at worst {' and '.join(misses)}."
    return baseline_n, amplitude, warning if misses else None


def _mean(summaries: Sequence[ForceSummary]) -> ForceSummary:
    means = {}
    for name in ForceSummary.model_fields:
        known = [value for s in summaries if (value := getattr(s, name)) is not None]
        means[name] = float(np.mean(known)) if known else None
    return ForceSummary.model_validate(means)


def _output_rate_hz(run: StoredRun) -> float:
    daq = run.record.rig.get("daq")
    rate_hz = daq.get("output_rate_hz") if isinstance(daq, dict) else None
    return rate_hz if isinstance(rate_hz, float) else np.inf
