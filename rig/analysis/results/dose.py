"""The day's hand-arm vibration dose A(8), after ISO 5349-1."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field

from rig.store.ids import made_on
from rig.store.record_folder import FileProblem
from rig.store.run_record import SIGNALS_FILE, RunRecord
from rig.store.runs import RunStore, StoredRun, is_run
from vibrig_base.arrays import Array
from vibrig_base.errors import VibrigError
from vibrig_base.json_files import Stored, read_json, write_json
from vibrig_base.notice import Notice

ACTION_M_S2 = 2.5
LIMIT_M_S2 = 5.0
NEAR_SHARE = 0.8
WORKING_DAY_S = 8 * 3600
SENSOR = "The accelerometer on the EMG grid, which reads less than one at the hand."
EXPOSURE_FILE = "exposure.json"


class Exposure(Stored):
    """One run's share of the dose."""

    a_hv_m_s2: float
    duration_s: float
    axes: int = 3


class Dose(BaseModel):
    subject: str
    day: date
    a8_m_s2: float
    action_m_s2: float = ACTION_M_S2
    limit_m_s2: float = LIMIT_M_S2
    duration_s: float = Field(description="Under load")
    unmeasured_runs: list[str] = Field(description="Loads without acceleration, and so not counted")
    unreadable: list[FileProblem] = Field(
        default_factory=list, description="Runs that are not counted, and may be this subject's"
    )
    sensor: str = SENSOR
    warning: str | None


def hand_arm_weight(frequency_hz: ArrayLike) -> Array:
    """The magnitude of the weighting Wh."""
    s = 1j * np.asarray(frequency_hz, float)

    def second_order(corner_hz: float, quality: float) -> Array:
        return np.asarray(np.abs(1 + s / (quality * corner_hz) + (s / corner_hz) ** 2))

    high_pass = np.abs(s / 6.310) ** 2 / second_order(6.310, 0.5**0.5)
    transition = np.abs(1 + s / 15.915) / second_order(15.915, 0.64)
    return np.asarray(high_pass * transition / second_order(1258.9, 0.5**0.5))


def weighted_acceleration(accel_m_s2: Array, rate_hz: float) -> float:
    """a_hv: the root sum of squares of each axis's weighted RMS."""
    samples = accel_m_s2.shape[1]
    weights = hand_arm_weight(np.fft.rfftfreq(samples, 1 / rate_hz))
    weighted = np.fft.irfft(np.fft.rfft(accel_m_s2) * weights, samples)
    return float(np.sqrt(np.mean(weighted**2, axis=1).sum()))


def daily_a8(exposures: Sequence[Exposure]) -> float:
    return math.sqrt(sum(part.a_hv_m_s2**2 * part.duration_s for part in exposures) / WORKING_DAY_S)


def measure_dose(runs: RunStore, subject: str, day: date, *, simulated: bool) -> Dose:
    """Add up the dose of a subject's finished loads, on one day of this computer's calendar.

    An excluded or archived run counts too: the arm was shaken all the same.
    """

    def counts(run: RunRecord) -> bool:
        own = (run.subject, run.simulated) == (subject, simulated)
        return bool(own and run.load and run.outcome and run.started_at.astimezone().date() == day)

    stored = runs.files.listing(lambda run: run.id if counts(run) else None)
    unreadable = [problem for problem in stored.unreadable if _may_be_of(problem, day)]
    exposures = {run_id: _exposure(runs.folder(run_id)) for run_id in stored.records}
    measured = [exposure for exposure in exposures.values() if exposure]
    a8_m_s2 = daily_a8(measured)
    partly = " It had fewer than three axes, so the dose is at least this."
    return Dose(
        subject=subject,
        day=day,
        a8_m_s2=a8_m_s2,
        duration_s=sum(exposure.duration_s for exposure in measured),
        unmeasured_runs=[run_id for run_id, exposure in exposures.items() if not exposure],
        unreadable=unreadable,
        sensor=SENSOR + (partly if any(exposure.axes < 3 for exposure in measured) else ""),
        warning=" ".join(filter(None, (_warning(subject, a8_m_s2), _undercounted(unreadable))))
        or None,
    )


def dose_notice(runs: RunStore, subject: str, day: date, *, simulated: bool) -> Notice | None:
    try:
        warning = measure_dose(runs, subject, day, simulated=simulated).warning
    except (VibrigError, OSError) as error:
        warning = f"The vibration dose of {subject} could not be measured. {error}"
    return Notice("dose", warning, (subject,)) if warning else None


def _exposure(folder: Path) -> Exposure | None:
    with suppress(VibrigError):  # it is only a cache
        return read_json(folder / EXPOSURE_FILE, Exposure)
    try:
        run = StoredRun(folder)
        accel = run.signals("accel")
    except VibrigError:
        return None
    whole = np.isfinite(accel.values).all(axis=0)
    if not whole.any():
        return None
    exposure = Exposure(
        a_hv_m_s2=weighted_acceleration(accel.values[:, whole], accel.rate_hz),
        duration_s=whole.size / accel.rate_hz,  # the arm shook during a gap too
        axes=len(accel.names),
    )
    if SIGNALS_FILE in run.damage() and run.record.ended_at:  # and during what was lost
        lasted_s = (run.record.ended_at - run.record.started_at).total_seconds()
        exposure.duration_s = max(exposure.duration_s, lasted_s)
    elif is_run(folder):
        with suppress(OSError, VibrigError):
            write_json(folder / EXPOSURE_FILE, exposure)
    return exposure


def _may_be_of(problem: FileProblem, day: date) -> bool:
    """A run's id tells the day on which it began, give or take the time zone."""
    began = made_on(problem.path.split("/")[1])
    return began is None or abs(began - day).days <= 1


def _undercounted(unreadable: Sequence[FileProblem]) -> str | None:
    lost = ", ".join(problem.path for problem in unreadable if problem.code != "copy")
    return f"The dose may be too low: {lost} cannot be read. Run vibrig check." if lost else None


def _warning(subject: str, a8_m_s2: float) -> str | None:
    for from_m_s2, verdict in (
        (LIMIT_M_S2, f"over the limit value of {LIMIT_M_S2:g}"),
        (ACTION_M_S2, f"over the action value of {ACTION_M_S2:g}"),
        (NEAR_SHARE * ACTION_M_S2, f"near the action value of {ACTION_M_S2:g}"),
    ):
        if a8_m_s2 >= from_m_s2:
            return f"The day's vibration dose A(8) of {subject} is {a8_m_s2:.2f} m/s^2, {verdict}."
    return None
