"""Scales rows of measurements to a model's inputs, and refuses what is plainly not normalised."""

import numpy as np

from calibration.force.duque import pct_of_range
from calibration.force.model import form_named
from calibration.force.recipe import Recipe
from calibration.force.ullah import torque_nm
from rig.analysis.force.data import Data, column_name
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.notice import Option, Text
from vibrig_base.units import find_unit

# The largest value of a normalised signal is believable between these, by its full scale.
BELIEVABLE = {1.0: (0.005, 10.0), 100.0: (1.5, 250.0)}
NEGATIVE_SLACK = 0.05  # of the largest value: what subtracting rest may leave below zero
POSTURE_RANGES = {"flex": (-150, 150), "dev": (-150, 150), "wrist": (1, 3), "forearm": (1, 3)}


def scaled_emg(rows: Data, names: list[str], form: str, recipe: Recipe) -> dict[str, Array]:
    full_scale, scaled = form_named(form).full_scale, {}
    for name in names:
        values, unit = rows.columns[name], rows.units[name]
        if np.any(values < -NEGATIVE_SLACK * np.fmax.reduce(np.abs(values))):
            raise Refused(
                f"{name} goes below zero, so it is no envelope. For raw EMG, give its rate."
            )
        maximum = _of(recipe.mvc_emg, name)
        if unit == "%":
            values = values * full_scale / 100
        elif maximum is not None:
            rest = _of(recipe.rest_emg, name) or 0.0
            if maximum <= rest:
                raise Refused(f"The MVC of {name} must be above its rest.", "mvc_emg")
            values = in_unit(name, values, unit, recipe.emg_unit)
            values = full_scale * (values - rest) / (maximum - rest)
        elif unit or "time" in rows.columns:
            raise _unnormalised(f"{name} is in {unit or 'raw units'}", full_scale, "emg")
        scaled[name] = np.maximum(values, 0)  # quieter than rest is rest
    least, most = BELIEVABLE[full_scale]
    top = float(np.fmax.reduce(np.ravel(list(scaled.values()))))
    declared = recipe.mvc_emg is not None or all(rows.units[name] == "%" for name in names)
    if top > most or (0 < top < least and not declared):
        raise _unnormalised(f"The largest EMG is {top:.3g}", full_scale, "emg")
    return scaled


def postures(rows: Data, names: tuple[str, ...], recipe: Recipe) -> dict[str, Array]:
    """The postures among `names` that the rows or the recipe give."""
    found = {}
    for name in names:
        if name in rows.columns:
            found[name] = _posture(name, rows.columns[name], rows.units[name], recipe)
        elif name in recipe.posture:
            held = np.full(len(next(iter(rows.columns.values()))), dict(recipe.posture)[name])
            found[name] = _posture(name, held, "", recipe)
    return found


def measured_force(rows: Data, recipe: Recipe) -> tuple[Array, str]:
    """The force as measured, with its unit, or the torque of a load at an angle."""
    if "force" in rows.columns:
        unit = rows.units["force"]
        wanted = unit if unit == "%" else recipe.force_unit
        return in_unit("force", rows.columns["force"], unit, wanted), wanted or unit
    if not {"load", "angle"} <= rows.columns.keys():
        raise Refused(
            "The data have no force. Name a column torque_nm, force_n or force_pct, or give "
            + Text("load_kg and angle_deg; in a recording, choose it with {force}."),
            "force",
        )
    if recipe.lever_m is None or not rows.units["load"]:
        raise Refused(Text("Torque needs {lever_m}, and a column load_n or load_kg."), "lever_m")
    load_n = in_unit("load", rows.columns["load"], rows.units["load"], "N")
    angle_deg = in_unit("angle", rows.columns["angle"], rows.units["angle"], "deg")
    return torque_nm(load_n, angle_deg, recipe.lever_m), "Nm"


def scaled_force(rows: Data, form: str, recipe: Recipe) -> tuple[Array, str]:
    force, unit = measured_force(rows, recipe)
    if unit != "%":
        force = force - (recipe.rest_force or 0)
    if form_named(form).full_scale == 1:
        return force, unit
    if unit != "%" and recipe.mvc_force:
        force = 100 * force / recipe.mvc_force
    elif unit != "%" and (unit or "time" in rows.columns):
        raise _unnormalised(f"The force is in {unit or 'raw units'}", 100, "force")
    least, most = BELIEVABLE[100]
    top = float(np.fmax.reduce(force))
    if top > most or (0 < top < least and unit != "%" and not recipe.mvc_force):
        raise _unnormalised(f"The largest force is {top:.3g}", 100, "force")
    return force, "%"


def in_unit(name: str, values: Array, unit: str, wanted: str | None) -> Array:
    if not unit or not wanted or unit == wanted:
        return values
    own, other = find_unit(unit), find_unit(wanted)
    if not (own and other and own.si == other.si):
        raise Refused(f"{name} is in {unit}, and must be in {wanted}.")
    return values * own.factor / other.factor


def _posture(name: str, values: Array, unit: str, recipe: Recipe) -> Array:
    if name in ("flex", "dev") and unit not in ("", "%"):
        if not recipe.range_of_motion_deg:
            raise Refused(
                f"{name} is in {unit}. Give it in % of the subject's range, or give that range "
                + Text("with {range_of_motion_deg}."),
                "range_of_motion_deg",
            )
        sides = recipe.range_of_motion_deg[:2] if name == "flex" else recipe.range_of_motion_deg[2:]
        values = pct_of_range(in_unit(name, values, unit, "deg"), *sides)
    low, high = POSTURE_RANGES[name]
    if np.any((values < low) | (values > high)):
        raise Refused(f"{name} must be from {low} to {high}.", name)
    return values


def _of(values: float | dict[str, float] | None, muscle: str) -> float | None:
    if not isinstance(values, dict):
        return values
    return {column_name(name)[0]: value for name, value in values.items()}.get(muscle)


def _unnormalised(finding: str, full_scale: float, what: str) -> Refused:
    return Refused(
        f"{finding}, but this model needs it normalised, with {full_scale:g} for a maximal effort. "
        + Text("Normalise it, or give the maximum with {own} or {mvc}.", own=Option(f"mvc_{what}")),
        f"mvc_{what}",
    )
