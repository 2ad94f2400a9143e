"""How every result shows itself to a Python user: in print, in a notebook, as a frame or a plot."""

import os
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic_core import to_json

from vibrig_base.charts import Axis, Dots, Figure, Plot
from vibrig_base.charts.axis import around
from vibrig_base.charts.palette import BLUE
from vibrig_base.csv_rows import write_rows
from vibrig_base.errors import Refused
from vibrig_base.extras import require
from vibrig_base.files import replacing
from vibrig_base.outputs import writing

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

Columns = Mapping[str, Sequence[Any]]

PICTURES = (".png", ".svg", ".pdf")
SHOWN_WARNINGS = 5
LONGEST_VALUE = 60  # characters


class Shown:
    """A result says what its headline, its columns and its picture are, and gets the rest."""

    def _headline(self) -> Mapping[str, object]:
        raise NotImplementedError

    def _columns(self) -> Columns:
        raise NotImplementedError

    def _figure(self) -> Figure:
        raise NotImplementedError

    def _whole(self) -> object:
        return self

    def _cautions(self) -> list[str]:
        return [getattr(each, "text", each) for each in getattr(self, "warnings", [])]

    def to_frame(self) -> Any:
        """The result's table, as a pandas DataFrame."""
        return require("pandas", "pandas").DataFrame(self._columns())

    def plot(self) -> "Canvas":
        """The result's picture, as a matplotlib figure."""
        from matplotlib import pyplot

        from vibrig_base.charts.for_matplotlib import draw

        return draw(self._figure(), pyplot.figure)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write it all as .json, the table as .csv, or the picture as .png, .svg or .pdf.

        Without `overwrite`, only a file that an earlier `save` wrote is replaced.
        """
        path = Path(path)
        if (suffix := path.suffix.lower()) not in (".json", ".csv", *PICTURES):
            raise Refused(f"{path} must end in .json, .csv, {', '.join(PICTURES)}.", "path")
        with writing("save()", [], path, overwrite=overwrite):
            self._write(path, suffix)
        return path

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={_brief(value)}" for name, value in self._headline().items())
        count = len(self._cautions())
        warned = f"; {count} warning{'s' if count > 1 else ''}" if count else ""
        return f"<{type(self).__name__} {figures}{warned}>"

    def __str__(self) -> str:
        return "\n".join([repr(self), *self._warning_lines()])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escape(name)}</th><td>{escape(_brief(value))}</td></tr>"
            for name, value in self._headline().items()
        )
        warnings = "".join(f"<p>{escape(line)}</p>" for line in self._warning_lines())
        return f"<p><b>{type(self).__name__}</b></p><table>{rows}</table>{warnings}"

    def _warning_lines(self) -> list[str]:
        lines = [f"Warning: {text}" for text in self._cautions()]
        more = len(lines) - SHOWN_WARNINGS
        return lines[:SHOWN_WARNINGS] + ([f"And {more} more warnings."] if more > 0 else [])

    def _write(self, path: Path, suffix: str) -> None:
        if suffix == ".csv":
            columns = self._columns()
            rows = [
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            ]
            write_rows(path, rows, columns)
        elif suffix == ".json":
            plain = {"inf_nan_mode": "null", "fallback": lambda array: array.tolist()}
            with replacing(path) as draft:
                draft.write_bytes(to_json(self._whole(), indent=1, **plain))  # type: ignore[arg-type]
        else:
            from vibrig_base.charts.for_matplotlib import save

            save(self._figure(), path)


def columns_of(rows: Iterable[Mapping[str, Any]]) -> Columns:
    listed = list(rows)
    names = dict.fromkeys(name for row in listed for name in row)
    return {name: [row.get(name) for row in listed] for name in names}


def by_label(labels: Sequence[str], values: Sequence[float | None], what: str) -> Figure:
    """One point for each label, from the top down. A value of None leaves its place empty."""
    ticks = {float(-place): label[-LONGEST_VALUE:] for place, label in enumerate(labels)}
    down = Axis(limits=(0.5 - max(len(labels), 1), 0.5), ticks=ticks)
    plot = Plot(
        [Dots(values, list(ticks), BLUE, radius=3)], Axis(what, around([values, [0]])), down
    )
    return Figure([[plot]], heights_pt=min(max(16 * len(labels), 170), 2800))


def _brief(value: object) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_brief, value))})"
    if isinstance(value, str):
        return repr(value if len(value) <= LONGEST_VALUE else f"...{value[-LONGEST_VALUE:]}")
    return f"{value:.4g}" if isinstance(value, float) else str(value)
