"""Force from EMG: models on data sent with the request, and each subject's own."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from api.offline import Offline
from calibration.force.compare import Candidate
from calibration.force.model import ForceModel, published
from calibration.force.recipe import Recipe
from calibration.force.score import Score
from rig.analysis.force import estimate
from rig.analysis.force.data import Data, from_columns
from rig.analysis.force.subject import fit_subject
from rig.store.force_models import SubjectForceModel
from vibrig_base.errors import Refused
from vibrig_base.strict import Strict


class Measurements(Strict):
    columns: dict[str, list[float | None] | list[str]] = Field(
        max_length=64, examples=[{"emg": [0, 0.2, 0.4, 0.7, 1], "torque_nm": [0, 7, 12, 17, 20]}]
    )
    rate_hz: float | None = Field(default=None, description="Given for raw samples alone")

    def opened(self) -> Data:
        return from_columns(self.columns, self.rate_hz)  # type: ignore[arg-type]


class ForceInput(Strict):
    data: Measurements
    mvc: list[Measurements] = Field(default=[], max_length=10, description="Maximal efforts")
    recipe: Recipe = Recipe()

    def efforts(self) -> list[Data]:
        return [effort.opened() for effort in self.mvc]


class ForceFit(ForceInput):
    model: str = "ullah"


class ForceUse(ForceInput):
    model: str | ForceModel = Field(description="A published model's name, or a fitted model")

    def chosen(self) -> ForceModel:
        if isinstance(self.model, ForceModel):
            return self.model
        if self.model not in published():  # never a path: the caller may be on another machine
            raise Refused(f"The model must be one of {', '.join(published())}.", "model")
        return published()[self.model]


class ForcePredict(ForceUse):
    inverse: bool = Field(default=False, description="duque: the EMG that each force takes")


class ForceCompare(ForceInput):
    held_out: Measurements | None = Field(default=None, description="Or else cross-validation")


class Estimates(BaseModel):
    values: list[float | None]
    unit: str
    time_s: list[float] | None
    outside_range: list[bool]
    past_turning_point: list[bool]
    warnings: list[str]


class SubjectFit(Strict):
    session_id: str | None = Field(default=None, description="By default the latest that suits")


def build_offline(offline: Offline) -> APIRouter:
    router = APIRouter(tags=["force"])
    run = offline.analyst.run

    @router.get("/force/models")
    def list_published_force_models() -> dict[str, ForceModel]:
        return published()

    @router.post("/force/fit")
    def fit_force_model(ask: ForceFit) -> ForceModel:
        """Fit a model. Nothing is stored: keep the answer, and send it to predict."""
        return run(estimate.fit, ask.data.opened(), ask.model, ask.recipe, ask.efforts())

    @router.post("/force/predict")
    def predict_force(ask: ForcePredict) -> Estimates:
        given = (ask.chosen(), ask.data.opened(), ask.recipe)
        found = (
            run(estimate.emg_for, *given)
            if ask.inverse
            else run(estimate.predict, *given, ask.efforts())
        )
        return Estimates(**found.as_json())

    @router.post("/force/validate")
    def validate_force_model(ask: ForceUse) -> Score:
        return run(estimate.validate, ask.chosen(), ask.data.opened(), ask.recipe, ask.efforts())

    @router.post("/force/compare")
    def compare_force_models(ask: ForceCompare) -> list[Candidate]:
        """The one-channel curves, best first on data that they were not fitted to."""
        other = ask.held_out.opened() if ask.held_out else None
        return run(estimate.compare, ask.data.opened(), other, ask.recipe, ask.efforts())

    @router.get("/subjects/{code}/force-model")
    def get_subject_force_model(code: str) -> SubjectForceModel:
        return offline.data.force_model(code)

    @router.post("/subjects/{code}/force-model")
    def fit_subject_force_model(code: str, ask: SubjectFit | None = None) -> SubjectForceModel:
        """Fit it from an emg-force session. Later runs stream the `force_estimate` topic."""
        offline.data.subject(code)
        return run(fit_subject, offline.data, code, ask.session_id if ask else None)

    return router
