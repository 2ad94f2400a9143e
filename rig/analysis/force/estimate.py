"""Fits and applies force models on measurements, by way of their envelopes and normalisation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.force import compare as ranking
from calibration.force import model as models
from calibration.force.compare import Candidate
from calibration.force.duque import Duque
from calibration.force.form import POSTURE
from calibration.force.keir_mogk import average_rest
from calibration.force.model import ForceModel, Prediction
from calibration.force.recipe import Recipe
from calibration.force.score import Score
from rig.analysis.force.amplitudes import amplitudes, force_lag_s, window_s
from rig.analysis.force.data import NOT_EMG, Data, column_name
from rig.analysis.force.normalise import in_unit, measured_force, postures, scaled_emg, scaled_force
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

POSTURES = {"duque": ("flex", "dev"), "keir-mogk": ("wrist", "forearm")}
CALIBRATED_UNITS = ("N", "kN", "kg", "kgf", "lbf", "Nm", "Nmm", "%")
QUIET_PERCENTILE = 10
REST_SHARE = 0.2  # of the largest envelope; if the quietest rows are louder, they are not rest
REST_PCT = 2.0  # of the maximal force, in a recording


def fit(data: Data, form: str, recipe: Recipe, mvc: Sequence[Data] = ()) -> ForceModel:
    rows, names, recipe = _to_fit(data, form, recipe, mvc)
    inputs, force, unit = _pairs(rows, names, form, recipe)
    model = models.fit(form, inputs, force, unit)
    if model.fit:
        model.fit.warnings[:0] = rows.warnings
    return model.model_copy(update={"recipe": recipe})


def predict(model: ForceModel, data: Data, given: Recipe, mvc: Sequence[Data] = ()) -> Prediction:
    rows, names, recipe = _to_apply(model, data, given, mvc)
    result = models.predict(model, _inputs(rows, names, model.model, recipe))
    warnings = rows.warnings + result.warnings
    return replace(result, warnings=warnings, time_s=rows.columns.get("time"))


def emg_for(model: ForceModel, data: Data, given: Recipe) -> Prediction:
    """Invert Duque's model: the EMG, in %, that each row's force takes in its posture."""
    if model.model != "duque" or data.rate_hz:
        raise Refused("The inverse is for a duque model, on a table of forces.", "inverse")
    recipe = _merged(model.recipe, given, data)
    force, angles = scaled_force(data, "duque", recipe)[0], postures(data, POSTURE[:2], recipe)
    models.require_inputs(model, {"emg": None, **angles})
    if np.any(force < 0):
        raise Refused("A grip force cannot be negative.", "force")
    emg = Duque().emg_for(model.parameters, force, angles)
    return replace(models.predict(model, {"emg": emg, **angles}), values=emg)


def validate(model: ForceModel, data: Data, given: Recipe, mvc: Sequence[Data] = ()) -> Score:
    rows, names, recipe = _to_apply(model, data, given, mvc)
    inputs, force, unit = _pairs(rows, names, model.model, recipe)
    score = models.validate(model, inputs, in_unit("The force", force, unit, model.unit))
    score.warnings[:0] = rows.warnings
    return score


def compare(
    data: Data, other: Data | None, recipe: Recipe, mvc: Sequence[Data] = ()
) -> list[Candidate]:
    rows, names, recipe = _to_fit(data, "ullah", recipe, mvc)
    inputs, force, unit = _pairs(rows, names, "ullah", recipe)
    if other is None:
        return ranking.compare(inputs, force, unit)
    recipe = _merged(recipe, Recipe(), other)
    new = _pairs(_with_muscles(amplitudes(other, "ullah", recipe), names), names, "ullah", recipe)
    return ranking.compare(inputs, force, unit, (new[0], in_unit("The force", *new[1:], unit)))


def muscle_names(recipe: Recipe) -> list[str]:
    return [column_name(entry.partition("=")[0])[0] for entry in recipe.muscles or ()]


def _to_fit(
    data: Data, form: str, recipe: Recipe, mvc: Sequence[Data]
) -> tuple[Data, list[str], Recipe]:
    """The rows, their muscles, and the recipe with all that was taken from the data filled in."""
    models.form_named(form)
    if recipe.muscles and form != "keir-mogk":
        raise Refused(f"{form} takes one EMG channel. Only keir-mogk takes muscles.", "muscles")
    present = [name for name in data.columns if name not in NOT_EMG and name != "emg"]
    names = muscle_names(recipe) or (present if form == "keir-mogk" and present else ["emg"])
    data = _with_muscles(data, names)
    if data.rate_hz and recipe.lag_s is None and "force" in data.columns:
        recipe = recipe.model_copy(update={"lag_s": force_lag_s(data, names)})
        if recipe.lag_s:
            data.warnings.append(f"The force lags by {recipe.lag_s:g} s, which is taken out.")
    rows = amplitudes(data, form, recipe)
    found: dict[str, object] = {}
    if data.rate_hz:
        found["window_s"] = window_s(form, recipe)
        force, unit = measured_force(rows, recipe)
        if recipe.rest_force is None and unit not in CALIBRATED_UNITS:
            found["rest_force"] = _rest_force(rows, names, force)
    recipe = recipe.model_copy(update=found)
    if data.rate_hz and not mvc and recipe.mvc_emg is None:
        rows.warnings.append("With no MVC given, this recording's strongest moment stands for it.")
    recipe = _with_maxima(recipe, names, form, mvc or ([data] if data.rate_hz else []))
    units = {
        "emg_unit": recipe.emg_unit or (recipe.mvc_emg and rows.units[names[0]]) or None,
        "force_unit": recipe.force_unit or rows.units.get("force", "").strip("%") or None,
    }
    return rows, names, recipe.model_copy(update=units)


def _to_apply(
    model: ForceModel, data: Data, given: Recipe, mvc: Sequence[Data]
) -> tuple[Data, list[str], Recipe]:
    names = [name for name in model.inputs if name not in POSTURE]
    recipe = _merged(model.recipe, given, data)
    models.require_inputs(model, {**data.columns, **recipe.posture})  # type: ignore[dict-item]
    if mvc:  # a new day's electrodes need a new day's maxima
        recipe = recipe.model_copy(update={"mvc_emg": given.mvc_emg, "mvc_force": given.mvc_force})
        recipe = _with_maxima(recipe, names, model.model, mvc)
    return amplitudes(data, model.model, recipe), names, recipe


def _merged(stored: Recipe, given: Recipe, data: Data) -> Recipe:
    """The scale of a recording does not carry over to a table, nor a posture to anything."""
    carries = data.rate_hz or stored.window_s is None
    kept = stored.model_dump(exclude={"posture"}) if carries else {}
    if given.mvc_emg is not None:
        kept |= {"rest_emg": None, "emg_unit": None}
    return Recipe(**kept | given.model_dump(exclude_defaults=True))


def _with_maxima(recipe: Recipe, names: list[str], form: str, efforts: Sequence[Data]) -> Recipe:
    """Fill in the mean of the efforts' peaks, where the recipe has no maximum."""
    if not efforts:
        return recipe
    each = [_with_muscles(amplitudes(effort, form, recipe), names) for effort in efforts]
    found: dict[str, object] = {}
    if recipe.mvc_emg is None:
        unit = found["emg_unit"] = each[0].units[names[0]]
        found["mvc_emg"] = {
            name: _peak(name, [in_unit(name, e.columns[name], e.units[name], unit) for e in each])
            for name in names
        }
    in_pct = models.form_named(form).full_scale == 100
    if in_pct and recipe.mvc_force is None and all("force" in e.columns for e in each):
        forces = [measured_force(effort, recipe) for effort in each]
        unit = forces[0][1]
        if unit != "%":
            above = [in_unit("force", *force, unit) - (recipe.rest_force or 0) for force in forces]
            found |= {"mvc_force": _peak("The force", above), "force_unit": unit or None}
    return recipe.model_copy(update=found)


def _peak(name: str, efforts: list[Array]) -> float:
    peak = float(np.mean([np.fmax.reduce(effort) for effort in efforts]))
    if not peak > 0:
        raise Refused(f"{name} never rises above zero, so it has no maximum to scale by.")
    return peak


def _rest_force(rows: Data, names: list[str], force: Array) -> float | None:
    """A sensor with no unit may have any offset: take what it reads while the muscles rest."""
    level = np.sum([rows.columns[name] for name in names], axis=0)
    known = np.isfinite(level + force)
    level, force = level[known], force[known]
    if not known.any() or (quiet := np.percentile(level, QUIET_PERCENTILE)) > REST_SHARE * max(
        level
    ):
        return None
    rest = float(np.median(force[level <= quiet]))
    rows.warnings.append(f"The force has no unit. Its value at rest, {rest:.4g}, is taken as zero.")
    return rest


def _with_muscles(rows: Data, names: list[str]) -> Data:
    if missing := [name for name in names if name not in rows.columns]:
        raise Refused(" ".join([f"The data have no column {', '.join(missing)}.", *rows.warnings]))
    return replace(rows, warnings=list(rows.warnings))


def _inputs(rows: Data, names: list[str], form: str, recipe: Recipe) -> dict[str, Array]:
    return scaled_emg(rows, names, form, recipe) | postures(rows, POSTURES.get(form, ()), recipe)


def _pairs(
    rows: Data, names: list[str], form: str, recipe: Recipe
) -> tuple[dict[str, Array], Array, str]:
    """The inputs and the force of the rows that are complete."""
    force, unit = scaled_force(rows, form, recipe)
    columns = _inputs(rows, names, form, recipe) | {"force": force}
    complete = np.isfinite(list(columns.values())).all(axis=0)
    if not complete.any():
        raise Refused("No row has both its EMG and its force.")
    if not complete.all():
        rows.warnings.append(f"Left out {np.sum(~complete)} rows that lack EMG or force.")
    columns = {name: values[complete] for name, values in columns.items()}
    if form == "keir-mogk":
        idle = force <= (REST_PCT if "time" in rows.columns else 0)
        resting = rows.columns.get("rest", idle) > 0
        subject = rows.columns.get("subject", np.zeros(len(force)))
        columns = average_rest(columns, resting[complete], subject[complete])
    return columns, columns.pop("force"), unit
