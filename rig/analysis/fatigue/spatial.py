"""What needs every channel: the power removed, the maps and the conduction velocity."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from rig.analysis.fatigue.frames import FrameSpectra
from rig.analysis.fatigue.result import ColumnUsed, Map, Maps, Velocity
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.fatigue.velocity import Stretch, Tracker, innervation_row
from rig.emg.indices import shared_error
from rig.emg.quality import MAINS_HZ, near
from rig.emg.regression import MIN_POINTS, fit_line
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

LINE_BINS = 3.5  # a Hann window holds a line within this


def line_free(frequency_hz: Array, settings: AnalysisSettings) -> NDArray[np.bool_]:
    """The bins that neither vibration nor mains can reach."""
    lines_hz = [settings.vibration_hz, *([settings.mains_hz] if settings.mains_hz else MAINS_HZ)]
    width_hz = LINE_BINS * frequency_hz[1]
    return np.asarray(~np.any([near(frequency_hz, hz, width_hz) for hz in lines_hz], axis=0))


class Powers:
    """Each channel's mean spectrum, untreated and cleaned."""

    def __init__(self, channels: int, frequency_hz: Array, low_hz: float):
        self._inside = frequency_hz >= low_hz
        self._frequency_hz = frequency_hz[self._inside]
        self.sums = np.zeros((2, channels, len(frequency_hz)))
        self.frames = 0

    def add(self, frames: FrameSpectra) -> None:
        self.frames += len(frames.time_s)
        for total, spectra in zip(self.sums, (frames.untreated, frames.cleaned), strict=True):
            total += np.sum(np.abs(spectra) ** 2, axis=1)

    def removed(self) -> float | None:
        before, after = self.sums[..., self._inside].sum(axis=(1, 2))
        return float(1 - after / before) if before else None

    def maps(self, places: NDArray[np.intp]) -> Maps:
        if not self.frames:
            raise Refused("Every frame holds a gap.")

        def on_grid(values: Array) -> Map:
            known = (places >= 0) & np.isfinite(values[places])
            return list(np.where(known, values[places].astype(object), None).tolist())  # type: ignore[call-overload]

        spectra = self.sums[..., self._inside] / self.frames
        before, after = spectra.sum(axis=2)
        with np.errstate(invalid="ignore", divide="ignore"):
            return Maps(
                untreated_rms=on_grid(np.sqrt(before)),
                cleaned_rms=on_grid(np.sqrt(after)),
                cleaned_mpf_hz=on_grid(spectra[1] @ self._frequency_hz / after),
                power_removed=on_grid(1 - after / before),
            )


class Conduction:
    """Finds where potentials travel in the first block that shows it, and follows them there."""

    def __init__(
        self,
        places: NDArray[np.intp],
        spacing_mm: float,
        frequency_hz: Array,
        settings: AnalysisSettings,
    ):
        self._places = places
        self._frame_s = 1 / frequency_hz[1]
        self._tracker = Tracker(spacing_mm, frequency_hz[1])
        self._kept = line_free(frequency_hz, settings) & (frequency_hz >= settings.band_hz[0])
        self._stretches: list[Stretch] = []
        self._time_s: list[float] = []
        self._values_m_s: list[float] = []

    def add(self, frames: FrameSpectra) -> None:
        spectra = frames.cleaned * self._kept
        self._stretches = self._stretches or self._tracker.find_stretches(spectra, self._places)
        if self._stretches:
            values_m_s = self._tracker.velocity_m_s(spectra, self._stretches)
            self._time_s += frames.time_s[np.isfinite(values_m_s)].tolist()
            self._values_m_s += values_m_s[np.isfinite(values_m_s)].tolist()

    def ways(self) -> Array:
        """The way of travel between each row and the next: +1 down, -1 up, and otherwise 0."""
        ways = np.zeros(self._places[1:].shape)
        for stretch in self._stretches:
            ways[stretch.rows[:-1], stretch.column] += stretch.direction
        return np.sign(ways)

    def result(self, start_s: float) -> Velocity:
        if not self._values_m_s:
            raise Refused(
                "No potentials were seen to travel down a column. That takes a working muscle, "
                "columns along its fibres, and four good electrodes in a row."
            )
        fit = None
        if len(self._time_s) >= MIN_POINTS:
            overlap = partial(shared_error, "velocity_m_s", self._frame_s)
            fit = fit_line(np.subtract(self._time_s, start_s), self._values_m_s, overlap)
        return Velocity(
            velocity_m_s=float(np.median(self._values_m_s)),
            time_s=self._time_s,
            values_m_s=self._values_m_s,
            fit=fit,
            innervation_row=innervation_row(self._stretches),
            columns=[
                ColumnUsed(
                    column=stretch.column + 1,
                    first_row=stretch.rows[0] + 1,
                    last_row=stretch.rows[-1] + 1,
                    direction=stretch.direction,
                    correlation=stretch.correlation,
                )
                for stretch in self._stretches
            ],
        )
