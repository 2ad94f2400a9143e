"""run.json: everything needed to understand a run's signals."""

from importlib.metadata import version
from pathlib import Path

from pydantic import AwareDatetime, ConfigDict, Field, JsonValue, with_config
from typing_extensions import TypedDict

from rig.config.emg import GridConfig
from rig.runtime.messages import Outcome
from rig.store.calibrations import Kind
from rig.store.corrections import Selection, SubjectsRecord
from rig.store.ids import ID_PATTERN
from safety.limits import Limits, Load
from safety.state import Fault
from vibrig_base.json_files import Stored, write_json

RECORD_FILE = "run.json"
SIGNALS_FILE = "signals.tdms"


@with_config(ConfigDict(extra="allow", json_schema_extra={"additionalProperties": {}}))
class RunContext(TypedDict, total=False):
    """The step of a session that a run belongs to. Empty for a load that was started by hand."""

    session_id: str
    protocol: str
    step: int
    type: str
    until_failure: bool


class RecordedRun(Stored):
    """A run as it was recorded. Only this is ever written to run.json."""

    software_version: str = Field(default_factory=lambda: version("vibrig"))
    id: str = Field(pattern=ID_PATTERN)
    started_at: AwareDatetime
    ended_at: AwareDatetime | None = None
    outcome: Outcome | None = Field(default=None, description="Null while the run lasts")
    fault: Fault | None = None
    subject: str | None
    load: Load | None = Field(description="As started. Null where the drive stayed off")
    limits: Limits
    calibration: dict[Kind, str]
    canceller: str
    trim: bool
    simulated: bool
    grid: GridConfig
    mains_hz: int
    rig: dict[str, JsonValue] = Field(description="The whole of rig.toml, defaults filled in")
    context: RunContext = Field(default_factory=lambda: RunContext())

    @property
    def session_id(self) -> str | None:
        return self.context.get("session_id")


class RunRecord(RecordedRun, SubjectsRecord):
    """A run with its corrections applied."""

    selection: Selection = Field(default=Selection(), description="What was chosen for analysis")


def write_run(folder: Path, record: RecordedRun) -> None:
    if isinstance(record, RunRecord):
        raise TypeError("Corrections have a file of their own, and never go into run.json.")
    write_json(folder / RECORD_FILE, record)
