"""The commissioning test as a page to print and file."""

import json

from rig.analysis.reports.page import Fact, Facts, Report, ReportTable, Section
from rig.store.commissioning import CommissioningRecord

TIMES = {
    "cut_s": "Cut",
    "watchdog_starved_s": "Watchdog, starved",
    "watchdog_killed_s": "Watchdog, process killed",
    "lead_s": "Lead",
}
BY_HAND = (
    "With the computer off, while it boots, and with the card's cable out, the drive is disabled.",
    "The drive's own limits of torque and speed are set just above what the study needs.",
    "A known weight reads right, and the load cell has range left at the force ceiling.",
    "Under load, the hard-wired stop cuts the motor.",
    "Under load, the panel's emergency stop cuts the motor, and a reset does not restart it.",
    "Under load, pulling a wire of the stop button's circuit latches a fault.",
    "Under load, unplugging the load cell cuts the motor, and so does unplugging the card.",
    "Under load, killing the service ramps the force down within 1.5 s.",
    "The longest load ends without a fault while the computer does its usual work.",
    "A tap on the handle shows at the same time in the recorded force and acceleration.",
    "Touching each corner electrode disturbs the channel that it should.",
)


def commissioning_html(record: CommissioningRecord) -> str:
    verdict = "passed" if record.ok else "FAILED"
    times = [
        Fact(label, f"{1000 * record.measured[name]:.0f} ms")
        for name, label in TIMES.items()
        if name in record.measured
    ]
    rows = [(item.check.replace("_", " "), item.level, item.text) for item in record.findings]
    settings = [
        (key, json.dumps(value, ensure_ascii=False)) for key, value in record.settings.items()
    ]
    return Report(
        title=f"Commissioning of {record.rig}: {verdict}",
        about=[f"{record.tested_at.astimezone():%Y-%m-%d %H:%M}", record.computer, record.id],
        simulated=record.simulated,
        warnings=[f"{item.text} {item.remedy}" for item in record.findings if item.remedy],
        notes=[] if record.ok else ["The test ends at the first stage that fails."],
        sections=[
            Section(
                "What was measured",
                [
                    Facts(times) if times else None,
                    ReportTable("", ("Check", "Result", "Finding"), rows, prose=(0, 1, 2)),
                ],
            ),
            Section(
                "To check by hand, after calibration",
                [
                    "Fit the wedge, and keep everybody off the handle.",
                    ReportTable("", ("Done", "Check"), [("☐", text) for text in BY_HAND], (0, 1)),
                    "Checked by: ______________________   Date: ______________",
                ],
            ),
            Section("The settings tested", [ReportTable("", ("Key", "Value"), settings, (0, 1))]),
        ],
    ).html()
