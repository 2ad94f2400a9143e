"""vibrig: controller and EMG analysis for a vibration-exercise rig.

Start with `read` and `analyze` for recordings, and with `Client` for a running rig. The names in
`__all__` are the public interface. They load on first use, which keeps the command line quick.
"""

from importlib import import_module
from types import FunctionType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rig.analysis.export.trial_table import TrialTable
    from rig.analysis.jobs.analyses import Analyses
    from rig.analysis.jobs.analyze import analyze, analyze_many
    from rig.analysis.jobs.calibration_fits import fit_actuator, fit_load_cell
    from rig.analysis.jobs.clean_inputs import clean
    from rig.analysis.jobs.export import export, report
    from rig.analysis.jobs.studies import trial_table
    from rig.analysis.jobs.trend import trend
    from rig.analysis.readers.channel import Channel
    from rig.analysis.readers.read import read
    from rig.analysis.readers.recording import Recording
    from rig.analysis.results.findings import Findings
    from rig.emg.cancel import CancelWarning, cancel
    from vibrig import force
    from vibrig.client import Client
    from vibrig.client.frames import Frame
    from vibrig.simulated.rehearsal import rehearse
    from vibrig_base.errors import Conflict, NotFound, Refused, VibrigError

__all__ = [
    "Analyses",
    "CancelWarning",
    "Channel",
    "Client",
    "Conflict",
    "Findings",
    "Frame",
    "NotFound",
    "Recording",
    "Refused",
    "TrialTable",
    "VibrigError",
    "analyze",
    "analyze_many",
    "cancel",
    "clean",
    "export",
    "fit_actuator",
    "fit_load_cell",
    "force",
    "read",
    "rehearse",
    "report",
    "trend",
    "trial_table",
]

_HOMES = {
    "rig.analysis.export.trial_table": ["TrialTable"],
    "rig.analysis.jobs.analyses": ["Analyses"],
    "rig.analysis.jobs.analyze": ["analyze", "analyze_many"],
    "rig.analysis.jobs.calibration_fits": ["fit_actuator", "fit_load_cell"],
    "rig.analysis.jobs.clean_inputs": ["clean"],
    "rig.analysis.jobs.export": ["export", "report"],
    "rig.analysis.jobs.studies": ["trial_table"],
    "rig.analysis.jobs.trend": ["trend"],
    "rig.analysis.readers.read": ["read"],
    "rig.analysis.readers.recording": ["Channel", "Recording"],
    "rig.analysis.results.findings": ["Findings"],
    "rig.emg.cancel": ["CancelWarning", "cancel"],
    "vibrig.client": ["Client"],
    "vibrig.client.frames": ["Frame"],
    "vibrig.simulated.rehearsal": ["rehearse"],
    "vibrig_base.errors": ["Conflict", "NotFound", "Refused", "VibrigError"],
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("vibrig")
    if name in ("force", "testing"):
        return import_module(f"vibrig.{name}")
    if not (home := next((home for home, names in _HOMES.items() if name in names), None)):
        raise AttributeError(f"module 'vibrig' has no attribute {name!r}")
    value = getattr(import_module(home), name)
    if isinstance(value, FunctionType):
        value = import_module("vibrig.python_face").public(value)
        value.__module__ = __name__  # where pickle must look for it
    return globals().setdefault(name, value)


def __dir__() -> list[str]:
    return [*__all__, "testing", "__version__"]
