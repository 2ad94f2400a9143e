"""Okabe and Ito's colours, which stay apart under each colour blindness. Markers differ too."""

from collections.abc import Iterator
from itertools import cycle

BLUE, VERMILION, GREEN, ORANGE, PURPLE = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7"
INK, GREY, SHADE = "#1b1f24", "#6b7280", "#eef1f4"

# By the treatment of the artifact.
COLOURS = {"none": GREY, "bandstop": ORANGE, "nlms": BLUE, "rls": PURPLE, "fit": GREEN}
MARKERS = {"none": "o", "bandstop": "s", "nlms": "^", "rls": "D", "fit": "v"}


def series() -> Iterator[tuple[str, str]]:
    """A colour and a marker for each series of a plot, without end."""
    return cycle([(BLUE, "o"), (VERMILION, "s"), (GREEN, "^"), (PURPLE, "D"), (ORANGE, "v")])
