"""vibrig: controller and EMG analysis for a vibration-exercise rig.

The names in `__all__` are the public Python interface. They load on first use, which keeps the
command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rig.emg.cancel import CancelWarning, cancel
    from rig.files.read import read
    from rig.files.recording import Channel, Recording
    from rig.offline.analysis import analyze
    from rig.results.findings import Findings
    from safety.errors import Conflict, NotFound, Refused, VibrigError
    from vibrig import force
    from vibrig.client import Client

__all__ = [
    "CancelWarning",
    "Channel",
    "Client",
    "Conflict",
    "Findings",
    "NotFound",
    "Recording",
    "Refused",
    "VibrigError",
    "analyze",
    "cancel",
    "force",
    "read",
]

_HOMES = {
    "analyze": "rig.offline.analysis",
    "Findings": "rig.results.findings",
    "Client": "vibrig.client",
    "cancel": "rig.emg.cancel",
    "CancelWarning": "rig.emg.cancel",
    "read": "rig.files.read",
    "Channel": "rig.files.recording",
    "Recording": "rig.files.recording",
    "Conflict": "safety.errors",
    "NotFound": "safety.errors",
    "Refused": "safety.errors",
    "VibrigError": "safety.errors",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("vibrig")
    if name == "force":
        return import_module("vibrig.force")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'vibrig' has no attribute {name!r}")
