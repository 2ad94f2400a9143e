"""The table of trials, as files for a statistics package, with its data dictionary."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from rig.analysis.results.measures import label_of, unit_of
from rig.analysis.results.trial_row import TrialRow, VisitRow
from rig.store.record_folder import FileProblem
from vibrig_base.charts import Axis, Dots, Figure, Plot
from vibrig_base.charts.palette import series
from vibrig_base.csv_rows import write_rows
from vibrig_base.errors import Refused
from vibrig_base.files import replacing
from vibrig_base.outputs import writing
from vibrig_base.shown import Columns, Shown

Rows = Sequence[Mapping[str, Any]]

COLUMNS = tuple(TrialRow.model_fields)
KINDS = {"string": "text", "boolean": "TRUE or FALSE", "integer": "whole number"}
WIDEST = 60
_ENTRY = ("column", "unit", "values", "meaning")


class TrialTable(Shown, BaseModel):
    """A row for each attempt at a trial. For statistics, keep those that are not `excluded`."""

    rows: list[TrialRow]
    visits: list[VisitRow] = Field(description="A row for each, also if it had no trial")
    unreadable: list[FileProblem] = Field(description="What may be missing from the rows, and why")

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Save it, also as .xlsx, which holds the data dictionary. A CSV has that beside it."""
        if (path := Path(path)).suffix.lower() not in (".csv", ".xlsx"):
            return super().save(path, overwrite=overwrite)
        with writing("study", [], *table_files(path).values(), overwrite=overwrite):
            return self.write(path)[0]

    def write(self, path: str | Path) -> list[Path]:
        """A workbook has more sheets, and a CSV more files beside it. Returns what was written.

        The visits come along if one of them had no trial, and so is missing from the rows.
        """
        path = Path(path)
        sheets: dict[str, tuple[Sequence[str], Rows]] = {
            "trials": (COLUMNS, [*map(dict, self.rows)]),
            "dictionary": (_ENTRY, dictionary()),
        }
        if {visit.session_id for visit in self.visits} - {row.session_id for row in self.rows}:
            sheets["visits"] = tuple(VisitRow.model_fields), [*map(dict, self.visits)]
        if path.suffix.lower() == ".xlsx":
            if self.unreadable:
                sheets["not read"] = tuple(FileProblem.model_fields), [*map(dict, self.unreadable)]
            _write_workbook(path, sheets)
            return [path]
        if path.suffix.lower() != ".csv":
            raise Refused(f"{path} must end in .csv or .xlsx, which sets its format.")
        files = table_files(path)
        for name, (header, rows) in sheets.items():
            write_rows(files[name], rows, header)
        return [files[name] for name in sheets]

    def _headline(self) -> dict[str, object]:
        return {
            "trials": len(self.rows),
            "excluded": sum(bool(row.excluded) for row in self.rows),
            "subjects": len({row.subject for row in self.rows}),
        }

    def _cautions(self) -> list[str]:
        return list(map(str, self.unreadable))

    def _columns(self) -> Columns:
        return {name: [getattr(row, name) for row in self.rows] for name in COLUMNS}

    def _figure(self) -> Figure:
        counted = [r for r in self.rows if not r.excluded and r.mf_slope_hz_per_s is not None]
        conditions = sorted({str(row.condition) for row in counted})
        marks = []
        for code, (colour, marker) in zip(
            sorted({r.subject for r in counted}), series(), strict=False
        ):
            own = [row for row in counted if row.subject == code]
            places = [conditions.index(str(row.condition)) for row in own]
            slopes = [row.mf_slope_hz_per_s for row in own]
            marks.append(Dots(places, slopes, colour, marker=marker, label=code, radius=3))
        across = Axis("Condition", ticks=dict(enumerate(conditions)))
        return Figure([[Plot(marks, across, Axis(label_of("mf_slope_hz_per_s")), zero_line=True)]])


def table_files(path: Path) -> dict[str, Path]:
    """What saving to `path` may write, by the name of its sheet."""
    beside = ("dictionary", "visits") if path.suffix.lower() == ".csv" else ()
    return {"trials": path} | {name: path.with_name(f"{path.stem}-{name}.csv") for name in beside}


def dictionary() -> list[dict[str, Any]]:
    entries = []
    for name, column in TrialRow.model_json_schema()["properties"].items():
        kind = column.get("anyOf", [column])[0]
        values = ", ".join(kind.get("enum", [])) or kind.get("format")
        values = values or KINDS.get(kind["type"], "number")
        entry = name, unit_of(name), values, column["description"]
        entries.append(dict(zip(_ENTRY, entry, strict=True)))
    return entries


def _write_workbook(path: Path, sheets: Mapping[str, tuple[Sequence[str], Rows]]) -> None:
    import xlsxwriter  # slow to import

    with replacing(path) as draft, draft.open("wb") as file, xlsxwriter.Workbook(file) as book:
        bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
        for name, (header, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, header, bold)
            sheet.freeze_panes(1, 0)
            for across, column in enumerate(header):
                cells = [row[column] for row in rows]
                texts = [column, *(cell for cell in cells if isinstance(cell, str))]
                sheet.set_column(across, across, min(max(9, *map(len, texts)), WIDEST) + 2)
                for down, cell in enumerate(cells, 1):
                    if isinstance(cell, str):  # never a formula, a link or a number
                        sheet.write_string(down, across, cell)
                    elif cell is not None:
                        sheet.write(down, across, cell, day if isinstance(cell, date) else None)
