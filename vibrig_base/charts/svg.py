"""SVG's elements as text. Lengths are in points, and y runs down the page."""

from html import escape
from typing import NamedTuple

from vibrig_base.charts.palette import INK

FONT_PT = 9
LETTER_PT = 5.4  # a letter's mean width. The browser's font draws it, so this is a guess


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


def element(name: str, inner: str = "", /, **attributes: object) -> str:
    """An underscore in an attribute's name is a hyphen, and None leaves the attribute out."""
    pairs = "".join(
        f' {key.replace("_", "-")}="{_value(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{pairs}>{inner}</{name}>" if inner else f"<{name}{pairs}/>"


def rectangle(box: Box, fill: str, **style: object) -> str:
    place = {"x": box.left, "y": box.top, "width": box.width, "height": box.height}
    return element("rect", "", **place, fill=fill, **style)


def text(words: str, x: float, y: float, anchor: str = "middle", **style: object) -> str:
    """Write lines of text. `y` is the middle of the first."""
    return "".join(
        element("text", escape(line), x=x, y=y + 3 + 11 * n, text_anchor=anchor, **style)
        for n, line in enumerate(words.split("\n"))
        if line
    )


def upright(words: str, x: float, y: float) -> str:
    return text(words, x, y, transform=f"rotate(-90 {x:.1f} {y:.1f})")


def picture(inner: str, width: float, height: float) -> str:
    font = {"font_family": "Segoe UI, Helvetica, Arial, sans-serif", "font_size": FONT_PT}
    return element("svg", inner, viewBox=f"0 0 {width:.0f} {height:.0f}", fill=INK, **font)


def _value(value: object) -> str:
    return f"{round(value, 2):g}" if isinstance(value, float) else escape(str(value))
