"""What the doctor finds, and how it judges the signals that it has seen."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from rig.config import RigConfig
from rig.config.emg import MAX_AXES
from rig.devices.base import DeviceError
from rig.store.commissioning import Finding
from vibrig_base.arrays import Array
from vibrig_base.errors import VibrigError
from vibrig_base.notice import Notice

WATCH_S = 2.0
RAIL_MARGIN = 0.002  # of the input's range
ENCODER_TOLERANCE = 0.1
RATE_TOLERANCE = 0.25  # a short look at a stream that comes in chunks
GRAVITY_M_S2 = (7.0, 13.0)
EMG_RMS_V = (0.2e-6, 5e-3)
ENCODER_REMEDY = (
    "Check its supply, its A and B wires, and encoder.counter, a_terminal and b_terminal."
)


class Checkup(BaseModel):
    ok: bool = Field(description="Nothing failed. There may be warnings")
    findings: list[Finding]

    @classmethod
    def of(cls, findings: Sequence[Finding]) -> Self:
        return cls(ok=not failures(findings), findings=list(findings))


def passed(check: str, text: str) -> Finding:
    return Finding(check=check, level="ok", text=text)


def warning(check: str, text: str, remedy: str) -> Finding:
    return Finding(check=check, level="warning", text=text, remedy=remedy)


def failed(check: str, text: str, remedy: str) -> Finding:
    return Finding(check=check, level="failed", text=text, remedy=remedy)


def failures(found: Sequence[Finding]) -> list[str]:
    return list(dict.fromkeys(item.check for item in found if item.level == "failed"))


@contextmanager
def checking(check: str, found: list[Finding]) -> Iterator[None]:
    """A failure becomes a finding, and skips the checks that depend on this one."""
    try:
        yield
    except DeviceError as error:
        found.append(failed(check, error.fault.cause, error.fault.remedy))
    except VibrigError as error:
        found.append(failed(check, "The check could not be made.", str(error)))


def judge_guards(config: RigConfig) -> list[Finding]:
    remedy = "Use a card with a watchdog and wire the enable line. Until then, test the hard stop."
    return [warning("watchdog", text, remedy) for text in config.daq.missing_guards]


def judge_stop_button(is_open: bool) -> Finding:
    if is_open:
        remedy = "Release the button. If it is released, check its wires and daq.stop_button_line."
        return failed("stop_button", "Its circuit is open, which means stop.", remedy)
    return passed("stop_button", "Its circuit is closed.")


def judge_load_cell(volts: Array, config: RigConfig) -> Finding:
    cell = config.load_cell
    margin_v = RAIL_MARGIN * (cell.max_v - cell.min_v)
    text = f"{cell.channel} reads {volts.mean():.3f} V, with {1000 * volts.std():.1f} mV of noise."
    if volts.min() <= cell.min_v + margin_v or volts.max() >= cell.max_v - margin_v:
        remedy = "Check its cable and supply, or widen load_cell.min_v and max_v."
        return failed("load_cell", f"{text} That touches the end of its range.", remedy)
    if not np.ptp(volts):
        remedy = "Press on the handle and check again. If it stays, check load_cell.channel."
        return warning("load_cell", f"{text} It does not move at all.", remedy)
    return passed("load_cell", text)


def judge_turn(angle_deg: Array, turned_deg: float, config: RigConfig) -> Finding:
    span_deg = float(np.ptp(angle_deg))
    text = f"Turned through {turned_deg:g} degrees, it counted {span_deg:.1f}."
    if abs(span_deg / turned_deg - 1) <= ENCODER_TOLERANCE:
        return passed("encoder", text)
    if span_deg <= 2 * config.encoder.step_deg:
        return failed("encoder", text, ENCODER_REMEDY)
    step_deg = config.encoder.step_deg * turned_deg / span_deg
    return failed("encoder", text, f"If the turn was true, set encoder.step_deg = {step_deg:.3g}.")


def judge_timing(passes_s: Sequence[float], config: RigConfig) -> Finding:
    """Judge the loop's timing, from the times `passes_s` at which it came round."""
    daq, pauses_ms = config.daq, 1000 * np.diff(passes_s)
    allowed_ms = 1000 * min(daq.lead_s, daq.watchdog_s)
    text = (
        f"A pass takes {np.median(pauses_ms):.0f} ms, and at worst {pauses_ms.max():.0f} ms. "
        f"One of {allowed_ms:.0f} ms would cut a load."
    )
    remedy = "Close other programs, choose the high-performance power plan, or raise daq.lead_s."
    if pauses_ms.max() >= allowed_ms:
        return failed("loop_timing", text, remedy)
    if pauses_ms.max() >= (allowed_ms + 1000 * daq.block_s) / 2:
        return warning("loop_timing", text, remedy)
    return passed("loop_timing", text)


def judge_emg(
    blocks: Sequence[tuple[Array, Array]], rate_hz: float, notices: Sequence[Notice] = ()
) -> list[Finding]:
    """Judge the EMG, from all the `blocks` of (emg_v, accel_m_s2) that came in WATCH_S."""
    samples = sum(int(np.isfinite(emg_v[0]).sum()) for emg_v, _ in blocks)
    if samples < (1 - RATE_TOLERANCE) * WATCH_S * rate_hz:
        text = f"{samples} samples came in {WATCH_S:g} s, at a stated rate of {rate_hz:g} Hz."
        return [failed("emg", text, "Check that the amplifier is on and is sampling.")]
    emg_v, accel_m_s2 = (np.hstack(parts) for parts in zip(*blocks, strict=True))
    return [_judge_electrodes(emg_v, rate_hz), _judge_accelerometer(accel_m_s2, notices)]


def _judge_electrodes(emg_v: Array, rate_hz: float) -> Finding:
    rms_v = np.nanstd(emg_v, axis=1)
    typical_v = float(np.median(rms_v))
    text = f"{len(emg_v)} channels at {rate_hz:g} Hz, typically {1e6 * typical_v:.3g} uV RMS."
    if lost := int(np.isnan(emg_v[0]).sum()):
        return warning("emg", f"{text} {lost} samples were lost.", "Use a wired connection.")
    if not EMG_RMS_V[0] < typical_v < EMG_RMS_V[1]:
        remedy = "Check the reference electrode, and emg.unit or emg.amplifier_gain."
        return warning("emg", f"{text} That is not the size of EMG.", remedy)
    if flat := ", ".join(str(n + 1) for n in np.flatnonzero(~(rms_v > EMG_RMS_V[0]))):
        return warning("emg", f"{text} Flat: {flat}.", "Check the grid's connector and contact.")
    return passed("emg", text)


def _judge_accelerometer(accel_m_s2: Array, notices: Sequence[Notice]) -> Finding:
    lost = [notice.text for notice in notices if notice.code == "accel_lost"]
    if (len(accel_m_s2) and np.isnan(accel_m_s2).all()) or (lost and len(accel_m_s2) < MAX_AXES):
        remedy = "Mend that, or set emg.accel_channels to the axes that there are."
        return warning("accelerometer", lost[-1] if lost else "It gives no samples.", remedy)
    if not len(accel_m_s2):
        return passed("accelerometer", "There is none. The artifact is removed after each run.")
    size_m_s2 = float(np.linalg.norm(np.nanmean(accel_m_s2, axis=1)))
    text = f"It reads {size_m_s2:.1f} m/s^2, where gravity is 9.8."
    least_m_s2 = GRAVITY_M_S2[0] if len(accel_m_s2) == MAX_AXES else 0  # the rest may be elsewhere
    if least_m_s2 <= size_m_s2 < GRAVITY_M_S2[1]:
        return passed("accelerometer", text)
    remedy = (
        "Check its cable, and emg.accel_v_per_g or emg.accel_unit. "
        "A sensor that blocks gravity or adds an offset reads so too, and does no harm."
    )
    return warning("accelerometer", text, remedy)
