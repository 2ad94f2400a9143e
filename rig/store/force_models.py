"""A subject's own model of force from EMG, kept beside the subject."""

from datetime import datetime
from pathlib import Path

from pydantic import Field

from calibration.force.model import ForceModel
from calibration.force.score import Score
from rig.store.record_folder import RecordFolder


class SubjectForceModel(ForceModel):
    subject: str
    session_id: str
    recorded_at: datetime
    simulated: bool
    montage: str
    weights: dict[int, float] = Field(description="Of each channel, numbered from 1")
    mvc_emg_v: float = Field(gt=0, description="The largest envelope of the session")
    delay_s: float = Field(description="How far the live estimate lags the force")
    held_out: Score = Field(description="Each level estimated by a model fitted on the others")


def force_model_files(data_dir: Path) -> RecordFolder[SubjectForceModel]:
    return RecordFolder(
        data_dir / "subjects" / "force-models",
        SubjectForceModel,
        "force model of",
        key="subject",
        remedy="Delete it, and fit the model again.",
        depth=2,
    )
