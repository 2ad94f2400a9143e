"""The warnings of an analysis."""

import numpy as np
from numpy.typing import NDArray

from rig.analysis.fatigue.result import Harmonic
from rig.analysis.fatigue.survey import Survey
from rig.analysis.fatigue.trends import Measured
from rig.emg.quality import BadChannel
from rig.emg.screening.quality_flags import QualityFlag, sample_flags, waveform_flag
from vibrig_base.notice import Notice

MAINS_SHARE = 0.2  # of a window's power
MAINS_WINDOWS = 0.1  # of the windows
VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6}
PLAUSIBLE_V = (1e-7, 0.05)


def channel_flags(found: Survey, band_hz: tuple[float, float]) -> list[QualityFlag]:
    """What the survey found amiss in the channels behind the indices."""
    frames, used, source = found.frames, found.montage.channels, found.source
    flags = []
    if found.not_raw:
        flags.append(waveform_flag(found.not_raw, source.rate_hz, band_hz))
    if notice := _bad_channels_notice(found.bad, used):
        flags.append(QualityFlag(notice))
    if any(flag.withholds for flag in flags):
        return flags
    flags += sample_flags(frames, used, filled=found.filled)
    rms, unit = float(np.sqrt(np.nan_to_num(frames.power[used]).mean())), source.unit
    if unit in VOLTS and rms and not PLAUSIBLE_V[0] < rms * VOLTS[unit] < PLAUSIBLE_V[1]:
        text = (
            f"An RMS of {rms:.4g} {unit} is not that of EMG at the skin. The unit is wrong, or "
            "the amplifier's gain is included. Frequencies are not affected."
        )
        flags.append(QualityFlag(Notice("implausible_amplitude", text)))
    return flags


def _bad_channels_notice(bad: list[BadChannel], used: NDArray[np.intp]) -> Notice | None:
    listed = ", ".join(f"{item.channel} ({item.reason.replace('_', ' ')})" for item in bad)
    effect = "They were left out, so none is in the indices."
    if any(item.channel - 1 in used for item in bad):
        effect = "The indices come from one, so they cannot be trusted."
    return Notice("bad_channels", f"Bad channels: {listed}. {effect}") if bad else None


def mains_notice(measured: Measured) -> Notice | None:
    if not measured.mains_shares:
        return None
    mains_hz, shares = max(measured.mains_shares.items(), key=lambda item: item[1].sum())
    loud = np.flatnonzero(shares > MAINS_SHARE)
    if not loud.size or loud.size < MAINS_WINDOWS * shares.size:
        return None
    return Notice(
        "mains",
        f"Mains at {mains_hz} Hz holds up to {shares.max():.0%} of the power, and over "
        f"{MAINS_SHARE:.0%} in {loud.size} of {shares.size} windows, the first at "
        f"{measured.trend.time_s[loud[0]]:.0f} s. It pulls the frequencies towards itself, "
        "which can pass for fatigue. Compare with the mains removed.",
    )


def band_notice(wanted_hz: float, used_hz: float) -> Notice | None:
    text = (
        f"The sample rate ends the band at {used_hz:.0f} Hz instead of {wanted_hz:g} Hz, so the "
        "frequencies read lower than in other recordings."
    )
    return Notice("narrow_band", text) if used_hz < wanted_hz else None


def reflex_notice(harmonics: list[Harmonic]) -> Notice | None:
    listed = ", ".join(f"{item.frequency_hz:.0f}" for item in harmonics if item.removed_travels)
    text = (
        f"What was removed at {listed} Hz travels along the fibres: the canceller took muscle "
        "activity with the artifact. Compare with the untreated result."
    )
    return Notice("muscle_removed", text) if listed else None
