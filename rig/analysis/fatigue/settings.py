"""The options of an analysis once they are checked, with their defaults filled in."""

from typing import Literal, Self

from pydantic import Field, PositiveInt, model_validator

from rig.emg.methods import DEFAULT_METHODS, METHODS, Method
from rig.emg.options import BAND_HZ, HOP_S, WINDOW_S, Epochs
from rig.emg.tuning import Tuning
from rig.emg.vibration import HIGHEST_HZ, LOWEST_HZ
from vibrig_base.errors import Refused
from vibrig_base.notice import Text


class AnalysisSettings(Tuning):
    """The keywords of `vibrig.analyze`. What is null is found from the recording."""

    method: Method = DEFAULT_METHODS["analyze"]
    compare: tuple[Method, ...] = METHODS
    montage: str = "auto"
    band_hz: tuple[float, float] = BAND_HZ
    window_s: float = Field(default=WINDOW_S, ge=0.25, le=60)
    hop_s: float = Field(default=HOP_S, ge=0.1, le=600)
    epochs: Epochs | None = None
    contractions_s: list[tuple[float, float]] | None = Field(default=None, min_length=1)
    bad_channels: tuple[PositiveInt, ...] = ()
    vibration_hz: float | None = Field(default=None, ge=LOWEST_HZ, le=HIGHEST_HZ)
    mains_hz: Literal[50, 60] | None = None
    remove_mains: bool = False
    spatial: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        edges = [edge for span in self.contractions_s or [] for edge in span]
        if edges != sorted(edges):
            raise Refused(Text("{contractions_s} must be (start, end) pairs, in order and apart"))
        if self.remove_mains and self.mains_hz is None:
            raise Refused(Text("{remove_mains} needs {mains_hz}, 50 or 60"))
        return self
