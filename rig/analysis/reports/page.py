"""What a report is made of. Everything is plain text but a figure's SVG."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from typing import NamedTuple

from rig.analysis.reports.wording import DASH
from vibrig_base.charts import Figure


@dataclass(frozen=True)
class ReportTable:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: Sequence[int] = (0,)  # the columns of words. The others are numbers

    @property
    def columns(self) -> list[int]:
        """The columns that hold anything."""
        places = range(len(self.header))
        return [place for place in places if any(row[place].strip(DASH) for row in self.rows)]


class Fact(NamedTuple):
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Facts:
    facts: Sequence[Fact]


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence["Block | None"]


Block = str | ReportTable | Figure | Facts | Section


@dataclass(frozen=True, kw_only=True)
class Report:
    """A report, or a chapter of one: a trial of a session, or one file among many."""

    title: str
    about: Sequence[str] = ()
    simulated: bool = False
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()  # what was assumed, or could not be done
    sections: Sequence[Section | None] = ()
    chapters: Sequence["Report"] = field(default_factory=list)

    def html(self) -> str:
        import jinja2  # an analysis with no report does without it

        templates = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        templates.filters["kind"] = lambda block: type(block).__name__
        page, style = (
            files(__package__).joinpath(name).read_text("utf-8")
            for name in ("page.html", "page.css")
        )
        text = templates.from_string(page).render(
            report=self, style=style, version=version("vibrig")
        )
        return text.encode(errors="replace").decode()  # a file's name need not be valid Unicode
