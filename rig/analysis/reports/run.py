"""The report of one run."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from rig.analysis.fatigue.result import Analysis
from rig.analysis.reports import wording
from rig.analysis.reports.emg import emg_sections, headline
from rig.analysis.reports.methods import emg_methods, load_methods, parameters
from rig.analysis.reports.page import Block, Fact, Facts, Report, ReportTable, Section
from rig.analysis.reports.wording import fixed, percent
from rig.analysis.results.delivered import Delivery
from rig.analysis.results.run_warnings import run_warnings
from rig.analysis.results.summary import Results
from rig.analysis.results.timeline import describe, timeline
from rig.store.corrections import Annotation, Move, SubjectsRecord
from rig.store.run_record import RunRecord
from rig.store.runs import StoredRun
from rig.store.signals import Signals
from vibrig_base.charts import Axis, Figure, Mark, Plot, Polyline, Ribbon, Shading
from vibrig_base.charts.palette import BLUE, INK
from vibrig_base.errors import NotFound

CYCLES_SHOWN = 4
MOST_EVENTS = 100
UNDRIVEN = {"mvc": "MVC effort", "hold": "Hold", "pulsed": "Pulsed hold", "resting": "Resting EMG"}


def run_report(
    run: StoredRun, results: Results, *, names: Sequence[str] = (), brief: bool = False
) -> Report:
    """Build a run's report. `names` are the EMG channels', if only some were analysed.

    `brief` is for a session's chapters, which share one methods section.
    """
    record, fatigue, events = run.record, results.fatigue, timeline(run)
    skipped = results.skipped | (fatigue.skipped if fatigue else {})
    if not record.load:  # nothing was commanded, so nothing is amiss
        skipped = {name: why for name, why in skipped.items() if name not in ("force", "verdict")}
    facts = [*(headline(fatigue) if fatigue else []), *_delivered_fact(results.force)]
    sections = [
        Section("Summary", [Facts(facts)]) if facts else None,
        _force(run, results, events),
        *(emg_sections(fatigue) if fatigue else []),
    ]
    if not brief:
        sections += [_methods(record, fatigue, events, names), _events(events)]
    elif fatigue:
        sections.append(Section("Parameters", [parameters(fatigue)]))
    return Report(
        title=_title(record),
        about=_about(record),
        simulated=record.simulated,
        warnings=warning_texts(run, results),
        notes=[*correction_notes(record), *wording.skipped_lines(skipped)],
        sections=sections,
    )


def warning_texts(run: StoredRun, results: Results) -> list[str]:
    notices = run_warnings(run, results.force) + (
        results.fatigue.warnings if results.fatigue else []
    )
    return list(dict.fromkeys(notice.text for notice in notices))


def correction_notes(record: SubjectsRecord) -> list[str]:
    """The operator's notes, and a move to another subject."""
    notes = []
    for each in (each for each in record.corrections if not each.undone_at):
        day = f"{each.made_at.astimezone():%Y-%m-%d}"
        if isinstance(each.change, Annotation):
            notes.append(f"Note of {day}: {each.change.text}")
        elif isinstance(each.change, Move):
            notes.append(f"It was moved to {each.change.subject} on {day}.")
    return notes


def _title(record: RunRecord) -> str:
    kind, load = str(record.context.get("type")), record.load
    what = UNDRIVEN.get(kind, "Recording")
    if load:
        what = f"{load.baseline_n:.0f} N"
        rate = "in a sweep" if kind == "sweep" else f"at {load.frequency_hz:g} Hz"
        what += f" ± {load.amplitude_n:.3g} N {rate}" if load.amplitude_n else ", no vibration"
    return f"{record.subject}: {what}" if record.subject else what


def _about(record: RunRecord) -> list[str]:
    context = record.context
    step = f"{context.get('protocol')}, step {context.get('step')}"
    return [
        wording.moment(record.started_at),
        step if "step" in context else "",
        record.outcome or "not ended",
        f"run {record.id}",
    ]


def _delivered_fact(force: Delivery | None) -> list[Fact]:
    if not force:
        return []
    commanded, delivered = wording.force(force.commanded), wording.force(force.delivered)
    return [Fact("Force, baseline ± amplitude", f"{delivered} N", f"commanded {commanded} N")]


def _force(run: StoredRun, results: Results, events: list[dict[str, Any]]) -> Section | None:
    with suppress(NotFound):
        rig = run.signals("rig")
        if len(rig.time_s) > 1:
            spans_s = results.fatigue.contractions_s if results.fatigue else []
            plot = _force_plot(rig, run.record, results.force, spans_s, events)
            table = _force_table(results.force) if results.force else None
            return Section("Force", [plot, table])
    return None


def _force_plot(
    rig: Signals,
    record: RunRecord,
    force: Delivery | None,
    spans_s: list[tuple[float, float]],
    events: list[dict[str, Any]],
) -> Figure:
    time_s, load = rig.time_s, record.load
    middle = force.windows[len(force.windows) // 2] if force else None
    frequency_hz = middle.commanded.frequency_hz if middle else None
    cycle = int(np.ceil(2 * rig.rate_hz / frequency_hz)) if frequency_hz else 1
    ranges = partial(Ribbon.envelope, time_s, colour=BLUE, shortest=cycle, opacity=0.6)
    asked = partial(Polyline, colour=INK, dashed=True, width=0.9)
    marks: list[Mark] = [
        Shading.over(spans_s, "EMG analysed"),
        ranges(rig["force_n"], label="Delivered" if load else "Measured"),
    ]
    if load:
        commanded = ranges(rig["commanded_n"])
        marks += [asked(commanded.x, edge_n, label="Commanded") for edge_n in np.array(commanded.y)]
    for event in (event for event in events if "target_n" in event):
        ends_s = [event["time_s"], event["time_s"] + event["duration_s"]]
        marks.append(asked(ends_s, [event["target_n"]] * 2, label="Target"))
    whole_s, newtons, heights_pt = (0, time_s[-1]), Axis("Force (N)"), (150, 85)
    whole = Plot(marks, Axis(limits=whole_s), newtons)
    angle = Plot([ranges(rig["angle_deg"])], Axis("Time (s)", whole_s), Axis("Angle (°)"))
    shown = "range of the force and of the bar's angle through the run."
    if not (middle and frequency_hz):
        return Figure([[whole], [angle]], f"The {shown}", heights_pt)
    near = (time_s >= middle.start_s) & (time_s <= middle.start_s + CYCLES_SHOWN / frequency_hz)
    time_ms = 1000 * (time_s[near] - middle.start_s)
    lines = [
        Polyline(time_ms, rig["force_n"][near], BLUE),
        asked(time_ms, rig["commanded_n"][near]),
    ]
    cycles = Plot(lines, Axis(f"Time from {middle.start_s:.1f} s (ms)"), newtons)
    caption = f"Left: the {shown} Right: {CYCLES_SHOWN} cycles from its middle."
    return Figure([[whole, cycles], [angle, None]], caption, heights_pt, widths=(5, 2))


def _force_table(force: Delivery) -> ReportTable:
    rows = [
        [
            name,
            fixed(summary.baseline_n, 1),
            fixed(summary.amplitude_n, 1),
            fixed(summary.frequency_hz, 2),
            percent(summary.harmonic_distortion, 1),
        ]
        for name, summary in (("Commanded", force.commanded), ("Delivered", force.delivered))
    ]
    worst = f"{fixed(force.baseline_error_n, 2, 'N', signed=True)} in baseline"
    if force.amplitude_error_percent is not None:
        worst += f" and {fixed(force.amplitude_error_percent, 1, signed=True)}% in amplitude"
    caption = (
        f"Means over the time at full load{'' if force.steady else ', during which it changed'}. "
        f"Once settled, the largest error in any window was {worst}."
    )
    header = ["Force", "Baseline (N)", "Amplitude (N)", "Frequency (Hz)", "Harmonic distortion"]
    return ReportTable(caption, header, rows)


def _methods(
    record: RunRecord, fatigue: Analysis | None, events: list[dict[str, Any]], names: Sequence[str]
) -> Section:
    load = load_methods(record)
    if any(event["event"] == "load_changed" for event in events):
        load += " The load was changed during the run: see the events."
    provenance = {
        "Recorded with": f"vibrig {record.software_version}",
        "Rig": str(record.rig.get("name")),
        "Calibrations": describe(record.calibration) or "none",  # type: ignore[arg-type]
        "Limits": describe(record.limits.model_dump()),
        "Session": str(record.context.get("session_id") or "none"),
    }
    blocks: list[Block] = [load]
    if fatigue:
        signal = wording.signal_name(fatigue.parameters.montage, names)
        blocks += [*emg_methods(fatigue, signal), parameters(fatigue)]
    blocks.append(
        ReportTable("The rig.", ["Item", "Value"], list(provenance.items()), prose=(0, 1))
    )
    return Section("Methods", blocks)


def _events(events: list[dict[str, Any]]) -> Section:
    shown = ("time_s", "duration_s", "event")
    rows = [
        [
            event["event"].replace("_", " "),
            fixed(event["time_s"], 2),
            fixed(event["duration_s"] or None, 2),
            describe({name: value for name, value in event.items() if name not in shown}),
        ]
        for event in events[:MOST_EVENTS]
    ]
    caption = f"The first {len(rows)} of {len(events)}." if len(rows) < len(events) else ""
    header = ["Event", "Time (s)", "Duration (s)", "Details"]
    return Section("Events", [ReportTable(caption, header, rows, prose=(0, 3))])
