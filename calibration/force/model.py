"""One interface to every form: fit, predict, validate, save and load."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, FiniteFloat, model_validator

from calibration.force import duque, keir_mogk, ullah
from calibration.force.form import Columns, Form, Parameters, muscles
from calibration.force.recipe import Recipe
from calibration.force.score import Score, score
from vibrig_base.arrays import Array
from vibrig_base.charts import Axis, Dots, Figure, Plot, Polyline
from vibrig_base.charts.palette import BLUE, VERMILION
from vibrig_base.errors import Refused
from vibrig_base.json_files import Stored, read_json, write_json
from vibrig_base.shown import Shown

FORMS: dict[str, Form] = {**ullah.CURVES, "duque": duque.Duque(), "keir-mogk": keir_mogk.KeirMogk()}
RANGE_SLACK = 0.02  # of the fitted span, so that rest a little quieter than before is not flagged
POOR_R2 = 0.5


class ForceModel(Shown, Stored):
    model: str = Field(description="ullah, duque, keir-mogk, or another curve")
    parameters: dict[str, FiniteFloat]
    unit: str = Field(description="Of the estimate; % is of the maximal force")
    valid: dict[str, tuple[FiniteFloat, FiniteFloat]] = Field(
        description="The range of each input that it was fitted on"
    )
    recipe: Recipe = Recipe()
    fit: Score | None = Field(default=None, description="On the data that it was fitted to")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        try:
            form_named(self.model).evaluate(self.parameters, self._middle(1))
        except (KeyError, StopIteration):
            raise ValueError(f"the parameters and inputs are not those of {self.model}") from None
        return self

    @property
    def inputs(self) -> list[str]:
        return FORMS[self.model].needs(self.parameters)

    def turning_points(self) -> dict[str, float]:
        """The EMG past which the estimate falls again, for each muscle that has one."""
        found = {}
        for name in set(muscles(self.valid)) & set(self.inputs):
            levels = np.linspace(0, 3 * self.valid[name][1], 3001)
            inputs = self._middle(len(levels)) | {name: levels}
            rising = np.diff(FORMS[self.model].evaluate(self.parameters, inputs)) > 0
            peaks = np.flatnonzero(rising[:-1] & ~rising[1:]) + 1
            if peaks.size:
                found[name] = float(levels[peaks[0]])
        return found

    def _middle(self, rows: int) -> dict[str, Array]:
        return {name: np.full(rows, sum(span) / 2) for name, span in self.valid.items()}

    def _headline(self) -> dict[str, object]:
        about = {"model": self.model, "unit": self.unit, "inputs": " ".join(self.inputs)}
        return about | ({"r2": self.fit.r2, "rmse": self.fit.rmse} if self.fit else {})

    def _columns(self) -> dict[str, Any]:
        return {"parameter": list(self.parameters), "value": list(self.parameters.values())}

    def _figure(self) -> Figure:
        """Each input over its range, with the others in the middle of theirs."""
        plots, up = [], Axis(f"Estimate ({self.unit})")
        for name in self.inputs:
            levels = np.linspace(*self.valid[name], 200)
            inputs = self._middle(len(levels)) | {name: levels}
            curve = Polyline(levels, FORMS[self.model].evaluate(self.parameters, inputs), BLUE)
            plots.append(Plot([curve], Axis(name), up))
        return Figure([plots])


@dataclass(frozen=True, repr=False)
class Prediction(Shown):
    values: Array  # NaN where an input is missing
    unit: str
    outside_range: NDArray[np.bool_]
    past_turning_point: NDArray[np.bool_]
    warnings: list[str]
    time_s: Array | None = None  # for a recording

    def as_json(self) -> dict[str, Any]:
        return {
            "values": [value if np.isfinite(value) else None for value in self.values.tolist()],
            "unit": self.unit,
            "time_s": None if self.time_s is None else self.time_s.tolist(),
            "outside_range": self.outside_range.tolist(),
            "past_turning_point": self.past_turning_point.tolist(),
            "warnings": self.warnings,
        }

    def _headline(self) -> dict[str, object]:
        outside = int(self.outside_range.sum())
        return {"rows": len(self.values), "unit": self.unit, "outside_range": outside}

    def _columns(self) -> dict[str, Any]:
        plain = self.as_json()
        names = ("time_s", "values", "outside_range", "past_turning_point")
        return {name: plain[name] for name in names if plain[name] is not None}

    def _figure(self) -> Figure:
        timed, outside = self.time_s is not None, self.outside_range
        at = np.arange(len(self.values)) + 1 if self.time_s is None else self.time_s
        estimate = (Polyline if timed else Dots)(at, self.values, BLUE)
        marks = [estimate, Dots(at[outside], self.values[outside], VERMILION, marker="D")]
        across = Axis("Time (s)" if timed else "Row")
        return Figure([[Plot(marks, across, Axis(f"Estimate ({self.unit})"))]])


def form_named(name: str) -> Form:
    if name not in FORMS:
        raise Refused(f"The model must be one of {', '.join(FORMS)}, not {name[:60]!r}.", "model")
    return FORMS[name]


def fit(form: str, inputs: Columns, force: Array, unit: str) -> ForceModel:
    if not len(force) or not np.ptp(force):
        raise Refused("The force never changes, so there is nothing to fit. Use graded efforts.")
    trends = [np.cov(inputs[name], force)[0, 1] for name in muscles(inputs)]
    if max(trends) <= 0:
        raise Refused("The force does not rise with the EMG. Check the columns and its sign.")
    parameters = form_named(form).fit(inputs, force)
    if not np.isfinite(FORMS[form].evaluate(parameters, inputs)).all():
        raise Refused(f"{form} does not fit these data.")
    valid = {name: (values.min(), values.max()) for name, values in inputs.items()}
    model = ForceModel(model=form, parameters=parameters, unit=unit, valid=valid)
    model.fit = validate(model, inputs, force)
    if (model.fit.r2 or 0) < POOR_R2:
        model.fit.warnings.append(f"The fit is poor: it explains under {POOR_R2:.0%} of the force.")
    return model


def predict(model: ForceModel, inputs: Columns) -> Prediction:
    require_inputs(model, inputs)
    values = FORMS[model.model].evaluate(model.parameters, inputs)
    outside, past = np.zeros((2, len(values)), bool)
    warnings = _count(np.isnan(values), "an input is missing, so there is no estimate")
    for name, (low, high) in model.valid.items():
        if name in inputs:
            slack = RANGE_SLACK * (high - low)
            rows = (inputs[name] < low - slack) | (inputs[name] > high + slack)
            outside |= rows
            warnings += _count(rows, f"{name} is outside the model's {low:.3g} to {high:.3g}")
    for name, turn in sorted(model.turning_points().items()):
        rows = inputs[name] > turn
        past |= rows
        warnings += _count(rows, f"{name} is past {turn:.3g}, where the curve turns down")
    return Prediction(values, model.unit, outside, past, warnings)


def validate(model: ForceModel, inputs: Columns, force: Array) -> Score:
    estimate = predict(model, inputs)
    if not len(force) or not np.isfinite(estimate.values).all():
        raise Refused(f"The {model.model} model has no finite estimate for these data.")
    result = score(force, estimate.values, model.unit)
    result.warnings += estimate.warnings
    return result


def require_inputs(model: ForceModel, given: Mapping[str, object]) -> None:
    if missing := [name for name in model.inputs if name not in given]:
        raise Refused(
            f"This {model.model} model needs {', '.join(model.inputs)}, and the data have no "
            f"{' or '.join(missing)}."
        )


def save(model: ForceModel, path: Path | str) -> None:
    """Write a model as JSON."""
    write_json(Path(path), model)


def load(name: Path | str) -> ForceModel:
    """A published model by its name, or a saved one by its path."""
    if model := published().get(str(name).lower()):
        return model
    if not Path(name).is_file():
        raise Refused(
            f"{str(name)[:200]!r} is neither a saved model nor one of {', '.join(published())}.",
            "model",
        )
    return read_json(Path(name), ForceModel)


def published() -> dict[str, ForceModel]:
    """The papers give no ranges, so these are valid from rest to a maximal effort."""
    angles = {"flex": (-100.0, 100.0), "dev": (-100.0, 100.0)}
    # Duque's own table goes to 179%: a flexed wrist takes more EMG than the neutral MVC.
    models = {"duque": _known("duque", duque.PUBLISHED, "%", {"emg": (0, 180), **angles})}
    for subject, values in enumerate(ullah.PUBLISHED, 1):
        parameters = dict(zip("abc", values, strict=True))
        models[f"ullah-{subject}"] = _known("ullah", parameters, "Nm", {"emg": (0, 1)})
    for name, parameters in keir_mogk.PUBLISHED.items():
        valid = {part: (1.0, 3.0) if part == "wrist" else (0.0, 100.0) for part in name.split("-")}
        models[f"keir-mogk-{name}"] = _known("keir-mogk", parameters, "%", valid)
    return models


def _known(
    form: str, parameters: Parameters, unit: str, valid: dict[str, tuple[float, float]]
) -> ForceModel:
    return ForceModel(model=form, parameters=parameters, unit=unit, valid=valid)


def _count(rows: NDArray[np.bool_], what: str) -> list[str]:
    return [f"In {rows.sum()} of {len(rows)} rows, {what}."] if rows.any() else []
