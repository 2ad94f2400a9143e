"""The report's section on phase locking."""

import numpy as np

from rig.analysis.fatigue.locking import PhaseLocking
from rig.analysis.reports.page import Fact, Section
from vibrig_base.charts import Axis, Dots, Figure, Plot, Polyline, Ribbon
from vibrig_base.charts.palette import COLOURS, GREY

_ZERO = {
    "accelerometer": "the acceleration peaks",
    "emg": "the EMG's own line at the vibration's frequency peaks",
    "clock": "a cycle of the stated frequency begins, counted from an arbitrary start",
}


def locking_fact(found: PhaseLocking) -> Fact:
    reading = "in step with the vibration" if found.significant else "no more than chance"
    return Fact("Phase locking", f"{found.depth:.2f}", f"{_p(found)}, {reading}")


def locking_section(found: PhaseLocking | None) -> Section | None:
    if not found:
        return None
    text = (
        "The muscle's power does not swing with the vibration by more than chance would make it "
        f"(depth {found.depth:.2f}, {_p(found)}). A depth over {found.chance_depth:.2f} would have "
        "been significant."
    )
    if found.significant:
        text = (
            f"The muscle's power swings in step with the vibration, by {found.depth:.0%} of its "
            f"mean ({_p(found)}), and peaks at {found.phase_deg:.0f}°. A reflex does this. So "
            "would an electrode whose contact, and so its gain, swings with the vibration."
        )
    return Section("Phase locking", [text, _cycle(found)])


def _p(found: PhaseLocking) -> str:
    return "p < 0.001" if found.p < 0.001 else f"p = {found.p:.3f}"


def _cycle(found: PhaseLocking) -> Figure:
    angle_deg = np.linspace(0, 360, 73)
    swing = 1 + found.depth * np.cos(np.radians(angle_deg - found.phase_deg))
    chance = 1 + found.chance_depth * np.array([[-1, -1], [1, 1]])
    marks = [
        Ribbon([0, 360], chance, GREY, label="Within chance", opacity=0.2),
        Polyline(angle_deg, swing, COLOURS["fit"], label="Fitted swing"),
        Dots(found.cycle_deg, found.cycle_power, COLOURS["fit"], label="Measured"),
    ]
    axis = f" on axis {found.axis}" if found.axis else ""
    caption = (
        f"The EMG's power over the vibration's cycle, in {found.duration_s:.0f} s of contraction, "
        f"after the fit removed the artifact. At 0°, {_ZERO[found.reference]}{axis}."
    )
    plot = Plot(
        marks,
        Axis("Phase of the vibration", (0, 360), ticks={d: f"{d}°" for d in range(0, 361, 90)}),
        Axis("Power over its mean"),
    )
    return Figure([[plot]], caption, 150)
