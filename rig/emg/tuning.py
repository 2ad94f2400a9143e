"""The cancellers' options, as an analysis takes them."""

from typing import Any

from pydantic import Field

from rig.emg.methods import OPTIONS
from vibrig_base.strict import Strict


class Tuning(Strict):
    """The cancellers' options. Null is the method's default, and each checks its own ranges."""

    taps: int | None = Field(default=None, description="Of nlms")
    step: float | None = Field(default=None, description="Of nlms")
    epsilon: float | None = Field(default=None, description="Of nlms")
    memory_s: float | None = Field(default=None, description="Of rls")
    harmonics: int | None = Field(default=None, description="Of rls")
    half_width_hz: float | None = Field(default=None, description="Of bandstop")

    def options_of(self, method: str) -> dict[str, Any]:
        return self.model_dump(include=set(OPTIONS[method]), exclude_none=True)
