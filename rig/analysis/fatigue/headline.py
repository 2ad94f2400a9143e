"""A closer look at the signals behind the headline slope: what else is in them, and their parts."""

from collections.abc import Iterator

import numpy as np

from rig.analysis.fatigue.activity import Activity, merged, within
from rig.analysis.fatigue.result import Trend
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.fatigue.trends import Measured, Trends
from rig.emg.screening.quality_flags import (
    EXCERPT_S,
    Excerpt,
    QualityFlag,
    contamination_flags,
    together,
)
from rig.emg.source import Source
from vibrig_base.arrays import Array

MOST_EXCERPTS = 12


class Headline:
    def __init__(
        self,
        source: Source,
        span: range,
        activity: Activity,
        trends: Trends,
        settings: AnalysisSettings,
    ):
        self._source, self._span, self._activity = source, span, activity
        self._trends, self._settings = trends, settings
        self._flags: list[QualityFlag] = []
        self.repetitions: Trend | None = None
        self.measured: list[range] = []

    def inspect(self, treated: Array, measured: Measured) -> None:
        """Screen the headline's signal for contamination. `treated` covers the span."""
        settings = self._settings
        self.repetitions = self._trends.repetitions(treated)
        self.measured = merged(measured.windows)
        self._flags = contamination_flags(
            self._excerpts(treated),
            self._source.rate_hz,
            settings.band_hz,
            settings.vibration_hz,
            settings.mains_hz,
        )

    def with_flags(self, about_channels: list[QualityFlag]) -> list[QualityFlag]:
        return together(about_channels, self._flags)

    def _excerpts(self, treated: Array) -> Iterator[Excerpt]:
        """Spread evenly over the work."""
        contractions = self._activity.contractions
        whole = range(contractions[0].start, contractions[-1].stop)
        size = len(whole) // max(round(len(whole) / self._source.rate_hz / EXCERPT_S), 1)
        starts = np.array(whole[: len(whole) - size + 1 : size])
        busy = [s for s in starts if any(c.start < s + size and s < c.stop for c in contractions)]
        for place in np.unique(np.linspace(0, len(busy) - 1, MOST_EXCERPTS).astype(int)):
            part = range(busy[place], busy[place] + size)
            yield Excerpt(
                treated[:, part.start - self._span.start :][:, :size],
                self._source.read_accel(part),
                within(np.arange(part.start, part.stop), contractions),
            )
