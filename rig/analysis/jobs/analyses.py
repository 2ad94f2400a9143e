"""What the analysis of many inputs found, and its table and report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rig.analysis.jobs.analysis_job import Analysed
from rig.analysis.jobs.batch import Failure
from rig.analysis.jobs.inputs import short_names
from rig.analysis.reports import wording
from rig.analysis.results.findings import Findings, analysis_row, run_row
from rig.analysis.results.measures import label_of
from vibrig_base.charts import Figure
from vibrig_base.csv_rows import write_rows
from vibrig_base.files import write_text
from vibrig_base.shown import Columns, Shown, by_label, columns_of


class Analyses(Shown):
    """The results of `analyze_many`.

    Attributes:
        findings: One for each input, or with `each` for each of its EMG channels.
        names: A short name for each of those.
        failures: Why an input has no result, by its short name.
        inputs: How many files and runs there were.
        single: Whether one file or run was named, and gave one result.
    """

    def __init__(
        self, paths: Sequence[Path], done: Sequence[list[Analysed] | Failure], *, single: bool
    ):
        self.inputs = len(paths)
        self.names: list[str] = []
        self.failures: dict[str, str] = {}
        self._results: list[Analysed] = []
        self._failed: list[dict[str, Any]] = []
        for path, name, results in zip(paths, short_names(paths), done, strict=True):
            if isinstance(results, Failure):
                self.failures[name] = results.error
                self._failed.append({"source": str(path), "error": results.error})
                continue
            for result in results:
                channel = f": {result.findings.emg_channels[0]}" if len(results) > 1 else ""
                self.names.append(name + _kind(result.findings) + channel)
                self._results.append(result)
        self.findings = [result.findings for result in self._results]
        self.single = single and not self.failures

    def rows(self) -> list[dict[str, Any]]:
        """The table: a row for each result, and then one with the `error` of each failure."""
        return [*map(_row, self.findings), *self._failed]

    def as_json(self) -> dict[str, Any]:
        results = [one.model_dump(mode="json") for one in self.findings]
        return results[0] if self.single else {"results": results, "failed": self._failed}

    def write(self, report: Path | None, table: Path | None) -> None:
        if table:
            write_rows(table, self.rows())
        if report and self.single and (own := self._results[0].report):
            write_text(report, own.html())
        elif report:
            from rig.analysis.reports.files import batch_report  # most analyses need no report

            chapters = (result.report for result in self._results)
            named = list(zip(self.names, self.findings, chapters, strict=True))
            write_text(report, batch_report(named, self.failures).html())

    def _headline(self) -> dict[str, object]:
        return {"findings": len(self.findings), "failures": len(self.failures)}

    def _cautions(self) -> list[str]:
        named = zip(self.names, self.findings, strict=True)
        warned = [f"{name}: " + text for name, found in named for text in found._cautions()]
        return [f"{name}: {why}" for name, why in self.failures.items()] + warned

    def _columns(self) -> Columns:
        return columns_of(self.rows())

    def _figure(self) -> Figure:
        slopes = [found.mf_slope_hz_per_s for found in self.findings]
        return by_label(self.names, slopes, label_of("mf_slope_hz_per_s"))

    def _whole(self) -> object:
        return self.as_json()


def signal_of(findings: Findings) -> str:
    named = wording.signal_name(findings.parameters.montage, findings.emg_channels)
    return named or f"{findings.parameters.montage} montage"


def _row(findings: Findings) -> dict[str, Any]:
    run = run_row(findings.run, findings.force) if findings.run else {}
    about = {"source": findings.source, "signal": signal_of(findings)}
    return about | analysis_row(findings, findings.run) | run


def _kind(findings: Findings) -> str:
    if not (run := findings.run):
        return ""
    words = [run.subject, run.context.get("type"), "simulated" if run.simulated else ""]
    return f" ({', '.join(map(str, filter(None, words)))})" if any(words) else ""
