"""The indices of the montage's signals, window by window, and the lines through them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rig.analysis.fatigue.activity import STEPS, Activity, within
from rig.analysis.fatigue.result import Spectrum, Trend
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.emg.contraction import SHORTEST_REPETITION_S
from rig.emg.indices import INDICES, IndexMeter, shared_error
from rig.emg.options import Epochs
from rig.emg.quality import MAINS_HZ, line_share, near
from rig.emg.regression import MIN_POINTS, correlations, fit_line
from rig.emg.screening.waveform import NotRaw
from rig.emg.source import Source
from vibrig_base.arrays import Array

EPOCH_S = 0.5  # 512 samples at 1024 Hz
SUSTAINED_S = (1, 10)  # the first epoch, and the spacing of the rest
PULSE_S = 20
PULSE_EPOCHS_S = (3, 7)
SHORT_SHARE = 0.2  # of the contractions: less may be left out, as a false start or a last twitch


@dataclass(frozen=True)
class Measured:
    trend: Trend
    windows: list[range]  # of samples, one for each of the trend's points
    spectrum: Spectrum | None
    power: float
    mains_shares: dict[int, Array]  # in each window, for each mains frequency looked for


class Trends:
    """Measures signals that cover `span` of the source, the same way for every treatment."""

    def __init__(
        self,
        source: Source,
        span: range,
        activity: Activity,
        settings: AnalysisSettings,
        not_raw: NotRaw | None = None,
    ):
        self._source, self._span, self._settings = source, span, settings
        self._activity, self._not_raw = activity, not_raw
        self.meter = IndexMeter(source.rate_hz, settings.window_s, settings.band_hz)
        self.start_s = source.time_s(activity.stretches[0].start)
        self.endurance_s = source.time_s(activity.stretches[-1].stop) - self.start_s

    def windows(self, signals: Array) -> Measured:
        """Where much of the work is in stretches shorter than a window, each of those is one."""
        stretches = self._activity.stretches
        short = self._short(stretches)
        if len(short) < MIN_POINTS or _length(short) < SHORT_SHARE * _length(stretches):
            short = []
        windows = sorted(self._sliding(stretches) + short, key=lambda window: window.start)
        return self._measure(signals, self.meter, windows)

    def epochs(self, signals: Array, kind: Epochs) -> Trend:
        meter = IndexMeter(self._source.rate_hz, EPOCH_S, self._settings.band_hz)
        windows = self._scheduled(self._activity.stretches, meter, partial(_epochs_s, kind))
        return self._measure(signals, meter, windows).trend

    def repetitions(self, signals: Array) -> Trend | None:
        """A point for each contraction: the mean of the windows in it, or it alone as one."""
        contractions = self._activity.contractions
        if len(contractions) < 2:
            return None
        windows = self._sliding(contractions) + self._short(contractions)
        measured = self._measure(signals, self.meter, windows)
        starts = np.array([window.start for window in measured.windows])
        members = {c: own for c in contractions if (own := within(starts, [c])).any()}
        values = {
            name: [float(np.mean(series, where=own)) for own in members.values()]
            for name, series in measured.trend.values.items()
        }
        time_s = np.array([self._centre_s(contraction) for contraction in members])
        length_s = float(np.median([len(c) for c in contractions])) / self._source.rate_hz
        return self._trend(time_s, values, length_s, overlapping=False)

    def _sliding(self, spans: list[range]) -> list[range]:
        hop_s = self._settings.hop_s
        return self._scheduled(spans, self.meter, lambda length_s: np.arange(0.0, length_s, hop_s))

    def _short(self, spans: list[range]) -> list[range]:
        shortest = SHORTEST_REPETITION_S * self._source.rate_hz - STEPS  # less what rounding takes
        return [span for span in spans if shortest <= len(span) < self.meter.samples]

    def _scheduled(
        self, spans: list[range], meter: IndexMeter, schedule: Callable[[float], Array]
    ) -> list[range]:
        """The scheduled windows that lie wholly within a span."""
        rate_hz = self._source.rate_hz
        return [
            span[offset : offset + meter.samples]
            for span in spans
            for time_s in schedule(len(span) / rate_hz)
            if (offset := round(time_s * rate_hz)) + meter.samples <= len(span)
        ]

    def _measure(self, signals: Array, meter: IndexMeter, windows: list[range]) -> Measured:
        kept, rows = list[range](), []
        densities = np.empty((len(windows), len(meter.frequency_hz)))
        for window in windows:
            start = window.start - self._span.start
            if found := meter.measure(signals, start, len(window)):
                if self._not_raw:
                    found.indices.update(
                        self._not_raw.amplitudes(signals[:, start:][:, : len(window)])
                    )
                densities[len(kept)] = found.density
                kept.append(window)
                rows.append(found.indices)
        densities = densities[: len(kept)]
        values: dict[str, list[float]] = {name: [row[name] for row in rows] for name in INDICES}
        if force_n := self._source.force_n:
            forces_n = [force_n(*map(self._source.time_s, (w.start, w.stop))) for w in kept]
            if np.isfinite(forces_n).all():
                values["force_n"] = forces_n
        time_s = np.array([self._centre_s(window) for window in kept])
        trend = self._trend(time_s, values, meter.samples / self._source.rate_hz)
        if not kept:
            return Measured(trend, kept, None, 0.0, {})
        density = densities.mean(axis=0)
        shares = self._mains_shares(meter.frequency_hz, densities, kept)
        return Measured(
            trend, kept, _thinned(meter.frequency_hz, density), float(density.sum()), shares
        )

    def _centre_s(self, span: range) -> float:
        return self._source.time_s(span.start + len(span) / 2)

    def _mains_shares(
        self, frequency_hz: Array, densities: Array, windows: list[range]
    ) -> dict[int, Array]:
        width_hz = max(1.0, 2 * self._source.rate_hz / float(np.median([len(w) for w in windows])))
        share = partial(line_share, frequency_hz, densities, width_hz=width_hz)
        return {
            hz: sum(map(share, self._mains_lines(hz, width_hz)), np.zeros(len(windows)))
            for hz in self._mains_candidates()
        }

    def _mains_candidates(self) -> tuple[int, ...]:
        return (self._settings.mains_hz,) if self._settings.mains_hz else MAINS_HZ

    def _mains_lines(self, mains_hz: int, width_hz: float) -> Array:
        """The harmonics of the mains that the vibration does not share."""
        lines_hz = np.arange(mains_hz, self._settings.band_hz[1], mains_hz, dtype=float)
        return lines_hz[~near(lines_hz, self._settings.vibration_hz, 2 * width_hz)]

    def _trend(
        self,
        time_s: Array,
        values: dict[str, list[float]],
        window_s: float,
        *,
        overlapping: bool = True,
    ) -> Trend:
        elapsed_s = time_s - self.start_s
        fits = {
            name: fit_line(
                elapsed_s, series, partial(shared_error, name, window_s) if overlapping else None
            )
            for name, series in values.items()
            if len(time_s) >= MIN_POINTS
        }
        return Trend(
            window_s=window_s,
            time_s=time_s.tolist(),
            time_pct=(100 * elapsed_s / self.endurance_s).tolist(),
            values=values,
            fits=fits,
            fits_pct={name: fit.per(self.endurance_s / 100) for name, fit in fits.items()},
            correlation=correlations(values) if fits else {},
        )


def _length(spans: list[range]) -> int:
    return sum(map(len, spans))


def _epochs_s(kind: Epochs, length_s: float) -> Array:
    if kind == "sustained":
        first_s, step_s = SUSTAINED_S
        return np.append(first_s, np.arange(step_s, length_s, step_s, dtype=float))
    return np.ravel(np.add.outer(np.arange(0.0, length_s, PULSE_S), PULSE_EPOCHS_S))


def _thinned(frequency_hz: Array, density: Array) -> Spectrum:
    """Thin a spectrum to about 1 Hz, which is fine enough to plot, and keeps the power."""
    group = max(round(1 / frequency_hz[1]), 1)
    first = group - group // 2
    last = first + (len(density) - first) // group * group
    return Spectrum(
        frequency_hz=frequency_hz[first:last].reshape(-1, group).mean(axis=1).round(3).tolist(),
        density=density[first:last].reshape(-1, group).mean(axis=1).tolist(),
    )
