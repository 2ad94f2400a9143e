"""The treatments of the vibration artifact, by name."""

from typing import Any, Literal, get_args

from vibrig_base.notice import Option

Method = Literal["none", "bandstop", "nlms", "rls", "fit"]
LiveMethod = Literal["none", "nlms", "rls"]

METHODS: tuple[Method, ...] = get_args(Method)
LIVE_METHODS: tuple[LiveMethod, ...] = get_args(LiveMethod)
FIT = Option("method", "fit")  # which messages often advise
ADAPTIVE_METHODS = ("nlms", "rls")  # these need an accelerometer
NLMS_STILL_G = 0.03  # motion well below this share of gravity is sensor noise, and is not learned

LABELS = {"none": "Untreated", "bandstop": "Band-stop", "nlms": "NLMS", "rls": "RLS", "fit": "Fit"}
OPTIONS = {
    "none": (),
    "bandstop": ("frequency_hz", "half_width_hz"),
    "nlms": ("taps", "step", "epsilon", "remove_offsets"),
    "rls": ("memory_s", "harmonics", "remove_offsets"),
    "fit": ("frequency_hz",),
}

# They differ by entry point, and stay as they were released. A run goes by its live canceller.
DEFAULT_METHODS: dict[str, Any] = {
    "analyze": "nlms",
    "analyze, with no vibration": "none",
    "run, with no accelerometer": "fit",
    "clean": "nlms",
    "clean, with no accelerometer": "bandstop",
    "cancel": "nlms",
    "live": "nlms",
    "study": "fit",
}
