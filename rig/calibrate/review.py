"""Whether a calibration can still be trusted: drift against the last one, and age."""

from datetime import datetime, timedelta

from calibration.actuator import ActuatorModel
from calibration.load_cell import LoadCellModel
from rig.store.calibrations import CalibrationRecord, CalibrationStore, Drift
from vibrig_base.errors import Refused

NOTABLE_DRIFT_PERCENT = 5.0
NOTABLE_GAIN_CHANGE = 0.01
FRESH_CHECK = timedelta(hours=12)
SUSPICIOUSLY_WEAK = 0.48  # of the strongest motor that rig.toml allows
USUAL_LOAD_N = 200.0


def with_drift(record: CalibrationRecord, previous: CalibrationRecord | None) -> CalibrationRecord:
    if previous is None:
        return record
    before, drift, warnings = previous.model.headline(), {}, list(record.warnings)
    for name, value in record.model.headline().items():
        percent = None if name == "offset_v" else 100 * (value / before[name] - 1)
        drift[name] = Drift(previous=before[name], current=value, change_percent=percent)
        if percent and abs(percent) > NOTABLE_DRIFT_PERCENT:
            warnings.append(
                f"{name} has moved {percent:+.1f}% since {previous.created_at:%Y-%m-%d}. "
                "If the rig was not changed, find out why before accepting."
            )
    changes = {"previous_id": previous.id, "drift": drift, "warnings": warnings}
    return record.model_copy(update=changes)


def settle_sensitivity(
    found_n_per_v: float, store: CalibrationStore, now: datetime, strongest_n_per_v: float
) -> float | None:
    """Refuse a changed sensitivity, unless the load cell has just been checked by known forces.

    The cell measured the motor, so a cell that reads low looks just like a motor that has
    weakened. Even a fresh check came before this measurement. So return the earlier, higher
    sensitivity, if there is one, which then bounds loads until the cell is checked once more.
    """
    before, cell = store.in_force().actuator, store.current("load_cell")
    record = store.current("actuator")
    if not (before and record and cell):
        weak = found_n_per_v < SUSPICIOUSLY_WEAK * strongest_n_per_v
        return strongest_n_per_v if weak else None
    earlier_n_per_v = before.unconfirmed_from_n_per_v or before.sensitivity_n_per_v
    # Small steps must not add up unseen, so the strongest unconfirmed value counts too.
    change = max(
        found_n_per_v / before.sensitivity_n_per_v - 1, found_n_per_v / earlier_n_per_v - 1, key=abs
    )
    checked = cell.measured_at > max(record.measured_at, now - FRESH_CHECK)
    if abs(change) > NOTABLE_DRIFT_PERCENT / 100 and not checked:
        raise Refused(
            f"The motor now seems to give {found_n_per_v:.1f} N/V, a change of {change:+.0%}. "
            "Either the drive or the load cell has changed, and only known forces can tell which. "
            "Calibrate the load cell, and then the actuator again."
        )
    return earlier_n_per_v if earlier_n_per_v > found_n_per_v else None


def unconfirmed(model: ActuatorModel) -> str | None:
    if model.gain_margin == 1:
        return None
    return (
        f"The motor measures {1 - 1 / model.gain_margin:.0%} weaker than expected, "
        "which a load cell "
        "that reads low would explain too. Loads are kept that much under the force limit until "
        "the load cell is calibrated once more."
    )


def age_days(record: CalibrationRecord, now: datetime) -> float:
    return (now - record.measured_at).total_seconds() / 86_400


def calibration_warnings(store: CalibrationStore, now: datetime, max_age_days: float) -> list[str]:
    """What the operator should know about the calibrations in force."""
    cell, actuator = store.current("load_cell"), store.current("actuator")
    found = []
    for name, record in (("load cell", cell), ("actuator", actuator)):
        if record is None:
            found.append(f"The {name} is not calibrated.")
        elif (days := age_days(record, now)) > max_age_days:
            found.append(f"The {name}'s calibration is {days:.0f} days old. Calibrate it again.")
    models = store.in_force()
    if models.load_cell and (short := models.load_cell.beyond_span(USUAL_LOAD_N)):
        found.append(short)
    if models.actuator and (warning := unconfirmed(models.actuator)):
        found.append(warning)
    if cell and actuator and actuator.load_cell and isinstance(cell.model, LoadCellModel):
        change = cell.model.gain_v_per_n / actuator.load_cell.gain_v_per_n - 1
        if abs(change) > NOTABLE_GAIN_CHANGE:
            found.append(
                f"The load cell's gain has changed {change:+.1%} since it measured the actuator. "
                "Calibrate the actuator again."
            )
    return found
