"""The analysis, in two passes over the source: one to survey it, and one to measure it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from rig.analysis.fatigue import notices
from rig.analysis.fatigue.frames import Framer
from rig.analysis.fatigue.headline import Headline
from rig.analysis.fatigue.peaks import Peaks, overall_verdict, peak_shares
from rig.analysis.fatigue.result import Analysis, Parameters
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.fatigue.spatial import Conduction, Powers
from rig.analysis.fatigue.survey import Survey, survey
from rig.analysis.fatigue.treatments import choose_methods, compare_treatments
from rig.analysis.fatigue.trends import Trends
from rig.analysis.fatigue.verdict import Judgement, Peak, judge
from rig.analysis.fatigue.vibration import ALIASED, FoundVibration, find_vibration
from rig.analysis.fatigue.withholding import withhold_frequencies
from rig.emg.indices import usable_band
from rig.emg.mains import mains_overlap
from rig.emg.methods import ADAPTIVE_METHODS
from rig.emg.source import Source
from rig.emg.treatment import BlockTreatment
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.progress import Progress, unwatched

LEARNING_S = 10.0  # before the first contraction, where a canceller may already learn
# Cleaning a whole grid is slow, so from more than the first, only about the second is sampled.
WHOLE_GRID_S, SAMPLED_GRID_S = 600.0, 270.0

_WITHHELD = {
    "not_raw_emg": "The signal is not raw EMG, so its frequencies mean nothing.",
    "ecg": "The signal is mostly heartbeat, so its frequencies are not the muscle's.",
}
_NO_GRID = "That needs an electrode grid."
_NOT_ASKED = "It was not asked for."


def analyze(
    source: Source,
    settings: AnalysisSettings | None = None,
    progress: Progress = unwatched,
) -> Analysis:
    """Measure fatigue. What the recording cannot give is null, with the reason in `skipped`."""
    asked = settings or AnalysisSettings()
    settings = asked.model_copy(update={"band_hz": usable_band(asked.band_hz, source.rate_hz)})
    found = survey(source, settings, lambda share: progress(0.2 * share))
    flags = notices.channel_flags(found, settings.band_hz)
    contractions, unmeasurable = found.activity.contractions, any(f.withholds for f in flags)
    if unmeasurable:  # there is no artifact to treat, and nothing travels
        vibration = FoundVibration(replace(found.source, accel=None), None, [])
        settings = settings.model_copy(update={"method": "none", "compare": (), "spatial": False})
    else:
        vibration = find_vibration(found.source, found.activity.bouts, found.usable, settings)
    methods, skipped = choose_methods(vibration.source, settings, vibration.vibration_hz)
    if source.accel and not vibration.source.accel:
        skipped |= {method: ALIASED for method in ADAPTIVE_METHODS if method in skipped}
    used = {
        "method": methods[0],
        "compare": tuple(methods),
        "montage": found.montage.name,
        "vibration_hz": vibration.vibration_hz,
    }
    source, settings = vibration.source.without_skew(), settings.model_copy(update=used)
    first = min(contractions[0].start, found.activity.bouts[0].start)
    last = max(contractions[-1].stop, found.activity.bouts[-1].stop)
    span = range(source.sample(source.time_s(first) - LEARNING_S), last)

    channels = _AllChannels(source, found, settings)
    signals = channels.read(span, lambda share: progress(0.2 + 0.5 * share))
    trends = Trends(source, span, found.activity, settings, found.not_raw if unmeasurable else None)
    headline = Headline(source, span, found.activity, trends, settings)
    compared = compare_treatments(
        signals,
        source,
        span,
        contractions,
        trends,
        settings,
        lambda share: progress(0.7 + 0.3 * share),
        headline.inspect,
    )
    flags = headline.with_flags(flags)
    treatments, locking = compared.treatments, compared.phase_locking
    skipped |= compared.skipped
    slope = treatments[settings.method].mf_slope_hz_per_s
    if slope is None:
        needed_s = settings.window_s + 2 * settings.hop_s
        skipped["mf_slope_hz_per_s"] = (
            f"A slope needs three windows: {needed_s:g} s of contraction, not flat and with no gap."
        )

    maps = velocity = None
    with _skipping(skipped, "maps"):
        maps = channels.powers.maps(channels.on_grid()[0])
    with _skipping(skipped, "velocity"):
        velocity = channels.on_grid()[1].result(trends.start_s)
    harmonics = []
    if channels.peaks and channels.powers.sums.any():
        harmonics = channels.peaks.harmonics(
            channels.powers.sums.sum(axis=1), channels.judge, locking
        )
    with _skipping(skipped, "verdict"):
        channels.on_grid()
        if not harmonics:
            raise Refused("No steady vibration was found.")

    verdict = None if "verdict" in skipped else overall_verdict(harmonics, locking)
    if verdict == "muscle" and settings.method != "none":  # what is left of a reflex is no fault
        flags = [flag for flag in flags if flag.notice.code != "vibration_untreated"]

    warnings = [
        *(flag.notice for flag in flags),
        *vibration.notices,
        *([] if unmeasurable else compared.warnings),
        notices.reflex_notice(harmonics),
        notices.band_notice(asked.band_hz[1], settings.band_hz[1]),
        mains_overlap(settings.vibration_hz, settings.mains_hz),
    ]
    muscle_share, artifact_share = peak_shares(harmonics, verdict)
    progress(1.0)
    analysis = Analysis(
        mf_slope_hz_per_s=slope,
        method=settings.method,
        warnings=list(dict.fromkeys(notice for notice in warnings if notice)),
        skipped=skipped,
        unit=source.unit,
        rate_hz=source.rate_hz,
        channels=source.channels,
        duration_s=source.samples / source.rate_hz,
        grid=source.grid,
        bad_channels=found.bad,
        contractions_s=_in_seconds(source, contractions),
        measured_s=_in_seconds(source, headline.measured),
        repetitions=headline.repetitions,
        start_s=trends.start_s,
        endurance_s=trends.endurance_s,
        vibration_hz=settings.vibration_hz,
        power_removed=channels.powers.removed(),
        treatments=treatments,
        maps=maps,
        velocity=velocity,
        verdict=verdict,
        harmonics=harmonics,
        phase_locking=locking,
        muscle_share=muscle_share,
        artifact_share=artifact_share,
        parameters=Parameters(
            **dict(settings),
            montage_description=found.montage.description,
            fir_taps=len(trends.meter.taps),
            downsampled_hz=trends.meter.slow_hz,
            frame_s=channels.framer.frame_s,
            grid_share=1 / channels.every,
        ),
    )
    if grave := next((flag for flag in flags if flag.withholds), None):
        withhold_frequencies(analysis, _WITHHELD[grave.notice.code])
    return analysis


def _in_seconds(source: Source, spans: list[range]) -> list[tuple[float, float]]:
    return [(source.time_s(span.start), source.time_s(span.stop)) for span in spans]


class _AllChannels:
    """The second pass: cleans every channel, a block at a time, and keeps only sums."""

    def __init__(self, source: Source, found: Survey, settings: AnalysisSettings):
        self._source, self._montage, self._settings = source, found.montage, settings
        self.framer = Framer(source, found.activity.bouts, found.usable, settings.band_hz[1])
        frequency_hz = self.framer.frequency_hz
        self.powers = Powers(source.channels, frequency_hz, settings.band_hz[0])
        self.every = 1  # block in so many is cleaned
        self.peaks = None
        if settings.vibration_hz and settings.vibration_hz < frequency_hz[-1]:
            self.peaks = Peaks(source.channels, frequency_hz, settings.vibration_hz, settings)
        self._conduction = None
        if grid := source.grid:
            self._places = grid.places(found.usable)
            self._conduction = Conduction(self._places, grid.spacing_mm, frequency_hz, settings)

    def read(self, span: range, progress: Progress) -> Array:
        """Return the montage's signals, untreated."""
        source, settings = self._source, self._settings
        signals = np.empty((len(self._montage.weights), len(span)))
        blocks = list(source.blocks(span, self.framer.size))
        length_s = len(span) / source.rate_hz
        if source.grid and settings.spatial and length_s > WHOLE_GRID_S:
            self.every = math.ceil(length_s / SAMPLED_GRID_S)
        sampled = blocks[:: self.every]
        # A canceller sizes its effort by the samples to come, and `fit` reads them for itself.
        fed = replace(source, samples=sum(map(len, sampled)))
        clean = BlockTreatment(
            fed if settings.method in ADAPTIVE_METHODS else source,
            settings.method,
            settings.vibration_hz,
            settings.mains_hz,
            **settings.options_of(settings.method),
        )
        for block in blocks:
            emg = source.read_emg(block)
            place = slice(block.start - span.start, block.stop - span.start)
            signals[:, place] = self._montage.apply(emg)
            wanted = settings.spatial and block in sampled
            if wanted and (cut := self.framer.cut(block, emg, clean(emg, block))):
                for part in (self.powers, self._conduction, self.peaks):
                    if part:
                        part.add(cut)
            progress((block.stop - span.start) / len(span))
        return signals

    def on_grid(self) -> tuple[np.typing.NDArray[np.intp], Conduction]:
        if self._conduction is None or not self._settings.spatial:
            raise Refused(_NO_GRID if self._settings.spatial else _NOT_ASKED)
        return self._places, self._conduction

    def judge(self, peak: Peak) -> Judgement:
        if not self._source.grid or not self._conduction:
            return Judgement("undecided", _NO_GRID)
        return judge(peak, self._places, self._source.grid.spacing_mm, self._conduction.ways())


@contextmanager
def _skipping(skipped: dict[str, str], name: str) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        skipped[name] = str(refusal)
