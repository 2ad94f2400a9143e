"""The fatigue analysis of one input, with its report."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.readers.recording import Recording
from rig.analysis.readers.sources import Recordable, as_recording
from rig.analysis.reports.page import Report
from rig.analysis.results.delivered import measure_delivery
from rig.analysis.results.findings import Findings
from rig.analysis.results.plan import plan_for, with_only
from rig.analysis.results.run_warnings import run_warnings
from rig.emg.options import AnalysisOptions, ReadingOptions, given
from rig.store.corrections import Selection
from vibrig_base.errors import Refused, VibrigError
from vibrig_base.notice import Text
from vibrig_base.progress import Progress, share_of, unwatched
from vibrig_base.strict import from_options

MOST_CHAPTERS = 40  # inputs, and channels of each, that one report shows in detail


@dataclass(frozen=True)
class Analysed:
    findings: Findings
    report: Report | None


@dataclass(frozen=True)
class AnalysisJob:
    """What to do with each input. Bad options are refused before any input is read."""

    options: Mapping[str, Any]  # AnalysisOptions
    each: bool = False  # every EMG channel by itself
    selection: Selection | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", given(self.options, AnalysisOptions))
        settings = given(self.options, AnalysisOptions, without=ReadingOptions)
        if self.each and settings.keys() & {"grid", "montage", "bad_channels"}:
            text = (
                "{each} takes the channels one by one, with no {grid}, {montage} or {bad_channels}."
            )
            raise Refused(Text(text))
        settings.pop("grid", None)
        from_options(AnalysisSettings, {"mains_hz": 50} | settings)  # a run may yet supply that

    def run(
        self, source: Recordable, reported: bool = False, progress: Progress = unwatched
    ) -> list[Analysed]:
        """One result, or with `each` one for every EMG channel."""
        with as_recording(source, **given(self.options, ReadingOptions)) as recording:
            if not self.each:
                return [self._analyze(recording, reported, progress)]
            return [
                self._analyze(
                    with_only(recording, channel, keep_accel="accel" in self.options),
                    reported and place < MOST_CHAPTERS,
                    share_of(progress, place, len(recording.emg)),
                )
                for place, channel in enumerate(recording.emg)
            ]

    def _analyze(self, recording: Recording, reported: bool, progress: Progress) -> Analysed:
        plan = plan_for(recording, self.options, self.selection)
        findings = Findings(
            **dict(plan.analyze(progress)),
            source=str(recording.path),
            emg_channels=[channel.name for channel in plan.aligned.emg],
            accel_channels=[axis.name for axis in plan.aligned.accel],
            notes=plan.notes,
        )
        if run := recording.run:
            with suppress(VibrigError):  # the drive was off
                findings.force = measure_delivery(run)
            warnings = run_warnings(run, findings.force) + findings.warnings
            findings.run, findings.warnings = run.record, list(dict.fromkeys(warnings))
        if not reported:
            return Analysed(findings, None)
        from rig.analysis.reports.files import file_report  # most analyses need no report
        from rig.analysis.reports.run import run_report
        from rig.analysis.results.summary import Results

        if run:
            results = Results(force=findings.force, fatigue=findings)
            return Analysed(findings, run_report(run, results, names=findings.emg_channels))
        return Analysed(findings, file_report(findings, plan.aligned.source, recording.format))
