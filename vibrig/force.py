"""Force from EMG: fit, predict, validate, compare, save and load. See docs/force.md.

`data` is a path, a recording from `vibrig.read`, or columns by name (a dict or a DataFrame).
Columns are rows of envelopes or, with `rate_hz=`, raw samples. `mvc` is one or more maximal
efforts, given likewise. Other options are the fields of `Recipe`, or those of `vibrig.read`.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, Unpack

from calibration.force.compare import Candidate
from calibration.force.envelope import envelope
from calibration.force.model import ForceModel, Prediction, load, published, save
from calibration.force.recipe import Recipe
from calibration.force.score import Score
from calibration.force.ullah import torque_nm
from rig.analysis.force import estimate
from rig.analysis.force.data import Data, from_source
from rig.analysis.readers.sources import Recordable
from rig.emg.options import ReadingOptions, RecipeOptions, given
from vibrig.python_face import public
from vibrig_base.strict import from_options

__all__ = [
    "Candidate",
    "ForceModel",
    "Prediction",
    "Recipe",
    "Score",
    "compare",
    "emg_for",
    "envelope",
    "fit",
    "load",
    "predict",
    "published",
    "save",
    "torque_nm",
    "validate",
]

_Source: TypeAlias = Recordable
_Efforts: TypeAlias = _Source | Sequence[_Source]
_Model: TypeAlias = ForceModel | str | Path


@public
def fit(
    data: _Source, model: str = "ullah", *, mvc: _Efforts = (), **options: Unpack[RecipeOptions]
) -> ForceModel:
    """Fit `ullah`, `duque`, `keir-mogk`, or one of the curves that `compare` ranks.

    >>> model = fit({"emg": [0, 0.2, 0.4, 0.7, 1], "torque_nm": [0, 7, 12, 17, 20]}, "ullah")
    >>> predict(model, {"emg": [0.5, 1.3]}).outside_range.tolist()
    [False, True]
    """
    opener = _Opener(model.lower(), options)
    return estimate.fit(opener.open(data), model.lower(), opener.recipe, opener.all(mvc))


@public
def predict(
    model: _Model, data: _Source, *, mvc: _Efforts = (), **options: Unpack[RecipeOptions]
) -> Prediction:
    """Estimate the force with a model, a saved model's path, or a published model's name."""
    model, opener = _opened(model, options)
    return estimate.predict(model, opener.open(data), opener.recipe, opener.all(mvc))


@public
def validate(
    model: _Model, data: _Source, *, mvc: _Efforts = (), **options: Unpack[RecipeOptions]
) -> Score:
    """Score a model against the force measured in `data`."""
    model, opener = _opened(model, options)
    return estimate.validate(model, opener.open(data), opener.recipe, opener.all(mvc))


@public
def emg_for(model: _Model, data: _Source, **options: Unpack[RecipeOptions]) -> Prediction:
    """The inverse of a duque model: the EMG, in %, that each row's force takes."""
    model, opener = _opened(model, options)
    return estimate.emg_for(model, opener.open(data), opener.recipe)


@public
def compare(
    data: _Source,
    held_out: _Source | None = None,
    *,
    mvc: _Efforts = (),
    **options: Unpack[RecipeOptions],
) -> list[Candidate]:
    """Rank the one-channel curves, best first: on `held_out`, or else by cross-validation."""
    opener = _Opener("ullah", options)
    other = None if held_out is None else opener.open(held_out)
    return estimate.compare(opener.open(data), other, opener.recipe, opener.all(mvc))


class _Opener:
    def __init__(self, form: str, options: Mapping[str, Any], muscles: list[str] | None = None):
        self._reading = given(options, ReadingOptions)
        self.recipe = from_options(Recipe, given(options, RecipeOptions, without=ReadingOptions))
        self._muscles, self._several = self.recipe.muscles or muscles or [], form == "keir-mogk"

    def open(self, source: _Source) -> Data:
        return from_source(source, self._muscles, self._several, self._reading)

    def all(self, sources: _Efforts) -> list[Data]:
        many = isinstance(sources, Sequence) and not isinstance(sources, str)
        return [self.open(source) for source in (sources if many else [sources])]  # type: ignore[arg-type,union-attr]


def _opened(model: _Model, options: Mapping[str, Any]) -> tuple[ForceModel, _Opener]:
    model = model if isinstance(model, ForceModel) else load(model)
    return model, _Opener(model.model, options, model.recipe.muscles)
