"""Removing the vibration artifact: the streaming interface, and whole recordings at once."""

import warnings
from dataclasses import dataclass
from typing import Any, Protocol, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rig.emg.adaptive import CHUNK, LOUDER_POWER, AdaptiveCanceller
from rig.emg.bandstop import HALF_WIDTH_HZ, band_stop
from rig.emg.checks import MAX_AXES, MAX_CHANNELS, as_rows, require_between, require_rate
from rig.emg.fit.whole import RecordingFit, VibrationPhase
from rig.emg.mains import MainsFilter, mains_overlap
from rig.emg.methods import ADAPTIVE_METHODS, DEFAULT_METHODS, LIVE_METHODS, METHODS, OPTIONS
from rig.emg.nlms import Nlms
from rig.emg.options import CancelOptions, given
from rig.emg.reference import to_emg_rate
from rig.emg.rls import Rls
from rig.emg.vibration import find_vibration_hz
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.notice import Notice


class CancelWarning(UserWarning):
    """The cleaned EMG may not be what it seems."""


class Canceller(Protocol):
    settings: dict[str, Any]
    louder_s: Array  # for each channel, how long its output has been louder than its input

    def process(self, emg: Array, accel: Array) -> Array:
        """Return the cleaned block, the same shape as `emg`."""


@dataclass(frozen=True)
class Cleaned:
    raw: Array
    cleaned: Array
    settings: dict[str, Any]
    warnings: list[Notice]
    phase: VibrationPhase | None = None  # only `fit` follows it

    @property
    def artifact(self) -> Array:
        """All that was removed, with any offsets and muscle activity locked to the vibration."""
        return self.raw - self.cleaned


class _Untreated:
    def __init__(self, channels: int):
        self.settings: dict[str, Any] = {}
        self.louder_s = np.zeros(channels)

    def process(self, emg: Array, accel: Array) -> Array:
        return emg.astype(float)


def make_canceller(
    method: str, channels: int, axes: int, rate_hz: float, samples: int = 0, **options: Any
) -> Canceller:
    """A canceller for a stream of blocks, with the accelerometer at the EMG's instants.

    `samples` is the length of a stored recording, and 0 for a live stream.
    """
    if method in METHODS and method not in LIVE_METHODS:
        raise Refused(
            f"{method} needs the whole recording, so it works offline only. "
            f"Live, choose one of {', '.join(LIVE_METHODS)}.",
            "method",
        )
    require_known(method, LIVE_METHODS, options)
    if method == "none":
        return _Untreated(channels)
    rate_hz = require_rate(rate_hz)
    remove_offsets = bool(options.pop("remove_offsets", True))
    inner = (Nlms if method == "nlms" else Rls)(channels, axes, rate_hz, **options)
    if isinstance(inner, Nlms):
        inner.expect(samples)
    return AdaptiveCanceller(inner, channels, axes, rate_hz, remove_offsets)


def cancel(
    emg: ArrayLike,
    accel: ArrayLike | None,
    rate_hz: float,
    method: str = DEFAULT_METHODS["cancel"],
    **options: Unpack[CancelOptions],
) -> Array:
    """Return `emg` without the artifact of a vibration. Warnings are raised as `CancelWarning`.

    Args:
        emg: (channels, samples), in any unit. NaN stays where it is.
        accel: (axes, samples), in any unit. With `fit` and `bandstop` it may be None.
        rate_hz: The EMG's sample rate.
        method: `fit`, which is the most exact, `nlms`, `rls`, `bandstop` or `none`.

    >>> muscle = np.random.default_rng(0).normal(size=20_000)
    >>> shaking = np.sin(2 * np.pi * 30 * np.arange(20_000) / 2000)
    >>> cleaned = cancel(muscle + 5 * shaking, shaking, 2000, "fit")
    >>> print(np.std(cleaned - muscle) < 0.05)
    True
    """
    chosen = given(options, CancelOptions)
    if len({chosen[name] for name in chosen.keys() & {"frequency_hz", "vibration_hz"}}) > 1:
        raise Refused("frequency_hz is another name for vibration_hz. Give one.", "frequency_hz")
    result = clean(emg, accel, rate_hz, method, **chosen)
    for notice in result.warnings:
        warnings.warn(notice.text, CancelWarning, stacklevel=3)  # past the public wrapper
    return result.cleaned[0] if np.ndim(emg) == 1 else result.cleaned


def clean(
    emg: ArrayLike,
    accel: ArrayLike | None,
    rate_hz: float,
    method: str = DEFAULT_METHODS["cancel"],
    *,
    accel_rate_hz: float | None = None,
    vibration_hz: float | None = None,
    mains_hz: float | None = None,
    remove_mains: bool | None = None,
    **options: Any,
) -> Cleaned:
    """Cancel the artifact, and return the settings and warnings as part of the result."""
    require_known(method, METHODS, options)
    rate_hz = require_rate(rate_hz)
    raw = as_rows("emg", emg, MAX_CHANNELS)
    if not raw.size:
        raise Refused("emg has no samples.", "emg")
    mains = None if mains_hz is None else MainsFilter(len(raw), rate_hz, mains_hz)
    if remove_mains and not mains:
        raise Refused("remove_mains needs mains_hz, such as 50 or 60.", "mains_hz")
    mains = None if remove_mains is False else mains
    if accel is None and method in ADAPTIVE_METHODS:
        raise Refused(f"{method} needs an accelerometer. Without one, use fit.", "accel")
    motion = None if accel is None else _aligned(accel, accel_rate_hz, rate_hz, raw.shape)
    notices: list[Notice | None] = []
    settings: dict[str, Any]
    phase = None
    name = "frequency_hz" if "frequency_hz" in options else "vibration_hz"
    if (stated_hz := options.get(name, vibration_hz)) is not None:
        vibration_hz = stated_hz = require_between(name, stated_hz, 1, rate_hz / 2)
    elif method == "bandstop" or mains:
        vibration_hz = find_vibration_hz(motion, raw, rate_hz, mains_hz)
    if method == "bandstop":
        width_hz = options.get("half_width_hz", HALF_WIDTH_HZ)
        width_hz = require_between("half_width_hz", width_hz, 0, (vibration_hz or rate_hz) / 2)
        cleaned = band_stop(raw, rate_hz, vibration_hz, width_hz)
        settings = {"frequency_hz": vibration_hz, "half_width_hz": width_hz}
        if vibration_hz is None:
            text = "No steady vibration was found, so no band was stopped. Give vibration_hz."
            notices.append(Notice("no_vibration", text))
    elif method == "fit":
        fit = RecordingFit.of(raw, motion, rate_hz, stated_hz, mains_hz)
        cleaned, phase = fit.clean_all()
        settings = fit.settings
        notices.append(fit.warning)
    elif motion is None or method == "none":
        cleaned, settings = raw.astype(float), {}
    else:
        canceller = make_canceller(method, len(raw), len(motion), rate_hz, raw.shape[1], **options)
        cleaned, settings = canceller.process(raw, motion), canceller.settings
        notices += [louder_notice(canceller.louder_s), reference_notice(motion, rate_hz)]
    if mains and mains_hz:
        _notch(cleaned, mains)
        notices.append(mains_overlap(vibration_hz, mains_hz))
    settings = {"method": method, **settings, "mains_hz": mains and mains_hz}
    return Cleaned(raw, cleaned, settings, [notice for notice in notices if notice], phase)


def _notch(emg: Array, mains: MainsFilter) -> None:
    """Notch out the mains in place, a chunk at a time, which bounds the memory."""
    for start in range(0, emg.shape[1], CHUNK):
        emg[:, start : start + CHUNK] = mains.process(emg[:, start : start + CHUNK])


def louder_notice(louder_s: Array) -> Notice | None:
    channels = np.flatnonzero(louder_s) + 1
    if not len(channels):
        return None
    listed = ", ".join(map(str, channels[:8])) + (", ..." if len(channels) > 8 else "")
    return Notice(
        "canceller_louder",
        f"The canceller raised the power of {len(channels)} of {len(louder_s)} channels ({listed}) "
        f"by over {LOUDER_POWER - 1:.0%}, for up to {louder_s.max():.0f} s. Check the "
        "accelerometer and the canceller's settings, and compare with the raw EMG.",
    )


def reference_notice(accel: Array, rate_hz: float) -> Notice | None:
    lost = np.count_nonzero(~np.isfinite(accel).any(axis=0))
    if not lost:
        return None
    text = f"The accelerometer is missing for {lost / rate_hz:.3g} s, where the artifact stays in."
    return Notice("accel_missing", text)


def require_known(method: str, methods: tuple[str, ...], options: dict[str, Any]) -> None:
    if method not in methods:
        raise Refused(f"method must be one of {', '.join(methods)}, not {method!r}.", "method")
    for name in options:
        if name not in OPTIONS[method]:
            allowed = ", ".join(OPTIONS[method]) or "none"
            raise Refused(f"{method} has no option {name!r}. Its options are: {allowed}.", name)


def _aligned(
    accel: ArrayLike, accel_rate_hz: float | None, rate_hz: float, shape: tuple[int, ...]
) -> Array:
    motion = as_rows("accel", accel, MAX_AXES)
    if accel_rate_hz is not None:
        accel_rate_hz = require_between("accel_rate_hz", accel_rate_hz, 10, 1e6)
        return to_emg_rate(motion, accel_rate_hz, rate_hz, shape[1])
    if motion.shape[1] != shape[1]:
        turned = motion.shape[1] == shape[0]
        raise Refused(
            f"emg {shape} and accel {motion.shape} must be (channels, samples) and (axes, samples) "
            "with the same number of samples. "
            + ("emg looks transposed." if turned else "If the rates differ, give accel_rate_hz.")
        )
    return motion
