"""The operator's choices, other than the limits."""

from fastapi import APIRouter
from pydantic import Field

from rig.emg.methods import LiveMethod
from rig.station.station import Station
from vibrig_base.strict import Strict


class Choices(Strict):
    canceller: LiveMethod | None = Field(default=None, description="The live canceller's method")
    trim: bool | None = Field(default=None, description="Correct the force from the load cell")


def build(station: Station) -> APIRouter:
    router = APIRouter(tags=["settings"])

    @router.get("/settings", summary="The live canceller and the force trim")
    def get_settings() -> Choices:
        return Choices.model_validate(station.settings.model_dump(include={"canceller", "trim"}))

    @router.put("/settings", summary="Choose the live canceller, or switch the force trim")
    def set_settings(choices: Choices) -> Choices:
        """Change the settings, while idle. What is left out stays as it is."""
        if choices.canceller is not None:
            station.set_canceller(choices.canceller)
        if choices.trim is not None:
            station.set_trim(choices.trim)
        return get_settings()

    return router
