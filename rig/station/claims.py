"""Who holds the rig."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from safety.state import Fault


@dataclass
class Claim:
    """Sole use of the rig by a calibration or a session.

    A stop or a fault sets `stop_requested`, and nothing more starts under the claim. `review` is
    called after each change to the records, and raises if the holder may no longer go on.
    """

    activity: str
    review: Callable[[], None] = lambda: None
    stop_reason: str | None = None  # why the review failed
    fault: Fault | None = None
    stop_requested: threading.Event = field(default_factory=threading.Event)
    released: threading.Event = field(default_factory=threading.Event)
