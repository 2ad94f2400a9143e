"""Where each electrode sits."""

import re
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from rig.config.emg import GridConfig
from vibrig_base.errors import Refused
from vibrig_base.strict import Strict

_SPEC = re.compile(r"(\d{1,3})x(\d{1,3}):(\d{1,3}(?:\.\d+)?)(?:mm)?(?::(rows|columns|snake))?")


class Grid(Strict):
    """The fibres run down the columns."""

    layout: list[list[int | None]] = Field(
        description="Rows of channel numbers, from 1. Null where there is no electrode"
    )
    spacing_mm: float = Field(gt=0, description="Between rows")

    @model_validator(mode="after")
    def _check(self) -> Self:
        numbers = [number for row in self.layout for number in row if number is not None]
        if len({len(row) for row in self.layout}) != 1 or not numbers:
            raise ValueError("the layout needs rows of equal length, and at least one channel")
        if min(numbers) < 1 or len(set(numbers)) < len(numbers):
            raise ValueError("the layout numbers its channels from 1, and holds each only once")
        return self

    @classmethod
    def of(cls, config: GridConfig) -> Self:
        """The rig's own grid."""
        return cls.regular(config.rows, config.columns, config.spacing_mm)

    @classmethod
    def regular(cls, rows: int, columns: int, spacing_mm: float) -> Self:
        """A full grid, numbered row by row."""
        layout = np.arange(1, rows * columns + 1).reshape(rows, columns)
        return cls(layout=layout.tolist(), spacing_mm=spacing_mm)

    @classmethod
    def parse(cls, text: str, channels: int) -> Self:
        """Read `8x8:4` (rows x columns : mm), then optionally `:rows`, `:columns` or `:snake`.

        A snake runs down the first column and up the next. With one channel fewer than places,
        the first corner is empty.
        """
        match = _SPEC.fullmatch("".join(text.lower().split()).replace(",", "."))
        if not match or not float(match[3]):
            raise Refused(
                f"{text[:80]!r} is not a grid. Give ROWSxCOLUMNS:SPACING_MM, such as 8x8:4, and "
                "add :columns or :snake unless the channels are numbered row by row.",
                "grid",
            )
        rows, columns = int(match[1]), int(match[2])
        empty = rows * columns - channels
        if empty not in (0, 1):
            raise Refused(f"A {rows} x {columns} grid does not fit {channels} channels.", "grid")
        numbers = np.arange(rows * columns) + 1 - empty
        layout = numbers.reshape(
            rows, columns, order="F" if match[4] in ("columns", "snake") else "C"
        )
        if match[4] == "snake":
            layout[:, 1::2] = layout[::-1, 1::2]
        return cls(
            layout=[[number or None for number in row] for row in layout.tolist()],
            spacing_mm=float(match[3]),
        )

    def places(self, usable: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The channels' indices as (rows, columns), and -1 where no electrode is usable."""
        indices = np.array([[(number or 0) - 1 for number in row] for row in self.layout])
        if indices.max() >= len(usable):
            raise Refused(
                f"The grid has a channel {indices.max() + 1}, and the EMG only {len(usable)}.",
                "grid",
            )
        return np.where((indices >= 0) & usable[indices], indices, -1)
