"""vibrig: controller and EMG analysis for a vibration-exercise rig.

The names in `__all__` are the public Python interface. They load on first use, which keeps the
command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rig.emg.cancel import cancel
    from safety.errors import Conflict, NotFound, Refused, VibrigError
    from vibrig.client import Client

__all__ = ["Client", "Conflict", "NotFound", "Refused", "VibrigError", "cancel"]

_HOMES = {
    "Client": "vibrig.client",
    "cancel": "rig.emg.cancel",
    "Conflict": "safety.errors",
    "NotFound": "safety.errors",
    "Refused": "safety.errors",
    "VibrigError": "safety.errors",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("vibrig")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'vibrig' has no attribute {name!r}")
