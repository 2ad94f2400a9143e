"""Each channel's level and faults, half a second at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from rig.emg.indices import hann
from vibrig_base.arrays import Array

FRAME_S = 0.5
MAINS_HZ = (50, 60)
LEVEL_TOP_HZ = 250.0  # above this, a weak contraction is no louder than the amplifier
HISS_FROM = 0.7  # of the band's top
CLIPPED_SHARE = 0.02
RAIL_WIDTH = 2e-4  # of a channel's range: the noise on a rail
GAPS_SHARE = 0.1  # missing from one channel, beyond what all of them lack
OUTLIER = 5.0  # times the grid's median amplitude
FAINT = 0.02

Reason = Literal["gaps", "flat", "clipped", "mains", "noisy", "marked", "not_raw"]


class BadChannel(BaseModel):
    channel: int = Field(description="From 1")
    reason: Reason


@dataclass(frozen=True)
class Frames:
    """Each array is (channels, frames). A frame that is mostly gap has no powers: they are NaN."""

    power: Array  # in the band
    level: Array  # see spectral_level
    hiss: Array  # the same, at the top of the band
    mains: Array  # power at 50 or 60 Hz
    missing: Array  # share of the samples
    highest: Array
    at_highest: Array  # share of the samples
    lowest: Array
    at_lowest: Array

    @classmethod
    def measure(cls, emg: NDArray[Any], rate_hz: float, band_hz: tuple[float, float]) -> Self:
        size = frame_samples(rate_hz)
        frames = emg[:, : emg.shape[1] // size * size].reshape(len(emg), -1, size)
        highest, lowest = frames.max(axis=2).astype(float), frames.min(axis=2).astype(float)
        missing = np.zeros(highest.shape)
        if not np.isfinite([highest, lowest]).all():
            frames = np.where(np.isfinite(frames), frames, np.nan)
            missing = np.isnan(frames).mean(axis=2)
            highest, lowest = np.fmax.reduce(frames, axis=2), np.fmin.reduce(frames, axis=2)
        frequency_hz, power = band_powers(frames, rate_hz, band_hz)
        lines = [power[..., np.abs(frequency_hz - hz) < 3].sum(axis=2) for hz in MAINS_HZ]
        width = RAIL_WIDTH * _span(highest, lowest)
        return cls(
            power.sum(axis=2, dtype=float),
            spectral_level(frequency_hz, power),
            _median_amplitude(power[..., frequency_hz >= HISS_FROM * frequency_hz[-1]]),
            np.max(lines, axis=0).astype(float),
            missing,
            highest,
            _on_rail(frames, highest, width, 1),
            lowest,
            _on_rail(frames, lowest, width, -1),
        )

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(np.hstack([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    def during(self, chosen: NDArray[np.bool_]) -> Self:
        return type(self)(*(getattr(self, f.name)[:, chosen] for f in fields(self)))

    def clipped(self) -> Array:
        """The share of each channel's samples on a rail: an extreme that it keeps meeting."""
        width = RAIL_WIDTH * _span(self.highest, self.lowest)
        top, bottom = _near_top(self.highest, width), _near_top(-self.lowest, width)
        return np.asarray((top * self.at_highest + bottom * self.at_lowest).clip(0, 1).mean(axis=1))

    def bad_channels(self, *, alike: bool, marked: Sequence[int] = ()) -> list[BadChannel]:
        """Find bad channels. Those that are `alike` lie on one muscle, and can be compared.

        The user has `marked` some, by their numbers from 1.
        """
        missing = self.missing.mean(axis=1)
        faults: dict[Reason, NDArray[np.bool_]] = {
            "marked": np.isin(np.arange(1, len(missing) + 1), marked),
            "gaps": (missing > missing.min() + GAPS_SHARE) | (missing == 1),
            "flat": np.mean(self.highest == self.lowest, axis=1) > 0.5,
            "clipped": self.clipped() > CLIPPED_SHARE,
        }
        sound = ~np.any(list(faults.values()), axis=0)
        if alike and sound.any():
            power, level, mains = (
                np.nan_to_num(values).mean(axis=1)
                for values in (self.power, self.level**2, self.mains)
            )
            faults["flat"] |= level < FAINT**2 * np.median(level[sound])
            faults["mains"] = (mains > OUTLIER**2 * np.median(mains[sound])) & (mains > power / 3)
            faults["noisy"] = level > OUTLIER**2 * np.median(level[sound])
        return [
            BadChannel(channel=channel + 1, reason=reasons[0])
            for channel in range(len(missing))
            if (reasons := [reason for reason, found in faults.items() if found[channel]])
        ]


def band_powers(
    frames: NDArray[Any], rate_hz: float, band_hz: tuple[float, float]
) -> tuple[Array, NDArray[np.float32]]:
    """The band's frequencies, and each frame's power at them. NaN if it is mostly gap."""
    size = frames.shape[-1]
    means = frames.mean(axis=-1, keepdims=True)
    if (holed := np.isnan(means[..., 0])).any():
        known = np.isfinite(gapped := frames[holed])
        counts = known.sum(axis=1, keepdims=True)
        mean = np.sum(gapped, 1, float, keepdims=True, where=known) / np.maximum(counts, 1)
        frames, means[holed] = frames.copy(), np.where(counts < size / 2, np.nan, mean)
        frames[holed] = np.where(known, gapped, mean)
    centred = (frames - means).astype(np.float32, copy=False)
    centred *= (hann(size) * (4 / 3**0.5 / size)).astype(np.float32)  # the bins sum to the power
    frequency_hz = scipy.fft.rfftfreq(size, 1 / rate_hz)
    inside = slice(
        frequency_hz.searchsorted(band_hz[0]), frequency_hz.searchsorted(band_hz[1], "right")
    )
    return frequency_hz[inside], np.abs(scipy.fft.rfft(centred)[..., inside]) ** 2


def spectral_level(frequency_hz: Array, power: NDArray[np.float32]) -> Array:
    """The median amplitude of each spectrum, which mains and vibration lines barely move."""
    return _median_amplitude(power[..., frequency_hz <= max(LEVEL_TOP_HZ, 2 * frequency_hz[0])])


def _median_amplitude(power: NDArray[np.float32]) -> Array:
    ordered, count = np.sort(power), power.shape[-1]  # which is quicker than np.median
    middle = ordered[..., (count - 1) // 2 : count // 2 + 1]
    return np.asarray(np.sqrt(middle.mean(axis=-1, dtype=float)))


def surroundings(power: Array, reach: int) -> Array:
    """The median of a spectrum within `reach` bins of each."""
    around = sliding_window_view(np.pad(power, reach, "reflect"), 2 * reach + 1)
    return np.asarray(np.sort(around)[:, reach])


def _span(highest: Array, lowest: Array) -> Array:
    return np.asarray(np.fmax.reduce(highest, axis=1) - np.fmin.reduce(lowest, axis=1))[:, None]


def _near_top(extremes: Array, width: Array) -> NDArray[np.bool_]:
    return np.asarray(extremes >= np.fmax.reduce(extremes, axis=1, keepdims=True) - width)


def _on_rail(frames: NDArray[Any], extremes: Array, width: Array, sign: int) -> Array:
    """The share of samples at the frame's extreme, beyond the one that any frame has.

    A rail may be a little noisy. A rounded peak also has samples that near its top, but then it
    has as many just beneath them. Frames that stay below the channel's extreme are not counted.
    """
    shares, near_rail = np.zeros(extremes.shape), _near_top(sign * extremes, width)
    depth = sign * (extremes[near_rail][:, None] - frames[near_rail])
    reach = np.broadcast_to(width, extremes.shape)[near_rail][:, None]
    equal, close, beneath = (np.sum(depth <= n * reach, axis=1) for n in (0, 1, 4))
    count = np.maximum(equal, close - 2 * (beneath - close))
    shares[near_rail] = np.maximum(count - 1, 0) / (frames.shape[2] - 1)
    return shares


def frame_samples(rate_hz: float) -> int:
    return round(FRAME_S * rate_hz)


def usable_channels(bad: list[BadChannel], channels: int) -> NDArray[np.bool_]:
    return ~np.isin(np.arange(1, channels + 1), [item.channel for item in bad])


def near(frequency_hz: Array, line_hz: float | None, width_hz: float) -> NDArray[np.bool_]:
    """Which frequencies lie within `width_hz` of a line or one of its harmonics."""
    if line_hz is None:
        return np.zeros(np.shape(frequency_hz), bool)
    nearest_hz = np.maximum(np.round(frequency_hz / line_hz), 1) * line_hz
    return np.asarray(np.abs(frequency_hz - nearest_hz) <= width_hz)


def line_share(frequency_hz: Array, densities: Array, line_hz: float, width_hz: float) -> Array:
    """The share of each spectrum's power that stands out at one line, above its surroundings."""
    distance_hz = np.abs(frequency_hz - line_hz)
    peak, around = distance_hz <= width_hz, (distance_hz > width_hz) & (distance_hz <= 5 * width_hz)
    if not peak.any() or not around.any():
        return np.zeros(densities.shape[:-1])
    floor = np.median(densities[..., around], axis=-1) / np.log(2)  # the mean, but for other lines
    excess = densities[..., peak].sum(axis=-1) - peak.sum() * floor
    return np.asarray(np.maximum(excess / densities.sum(axis=-1), 0), float)
