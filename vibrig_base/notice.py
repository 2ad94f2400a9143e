"""What vibrig tells people, as data that each front end puts into its own words."""

from collections.abc import Callable
from dataclasses import dataclass, field
from string import Formatter
from typing import Self


@dataclass(frozen=True)
class Option:
    """An option that a message mentions, with the value that it suggests, if any."""

    name: str  # the Python keyword, which is also the HTTP field
    value: object = None

    def __str__(self) -> str:
        if self.value is not None:
            return f"{self.name}={self.value!r}".replace("'", '"')
        return f"`{self.name}`" if self.name.isalpha() else self.name  # or it reads as a plain word


Parts = tuple[str | Option, ...]


class Text(str):
    """A message that knows which options it mentions. As a string, it names them as Python does.

    A field that is not given a value is the option of that name. Joining with `+` keeps the
    options, while an f-string leaves plain text.

    >>> text = "No {x}. " + Text("Give {rate_hz}, or use {fit}.", fit=Option("method", "fit"))
    >>> text
    'No {x}. Give rate_hz, or use method="fit".'
    >>> text.worded(lambda option: option.name.upper())
    'No {x}. Give RATE_HZ, or use METHOD.'
    """

    parts: Parts

    def __new__(cls, template: str, /, **fields: object) -> Self:
        parts: list[object] = []
        for literal, name, spec, _ in Formatter().parse(template):
            value = fields.get(name, Option(name)) if name else ""
            parts += [literal, format(value, spec) if spec else value]
        return cls.of(*parts)

    @classmethod
    def of(cls, *parts: object) -> Self:
        """Join texts and options."""
        flat = [
            part for each in parts for part in (each.parts if isinstance(each, cls) else [each])
        ]
        message = super().__new__(cls, "".join(map(str, flat)))
        message.parts = tuple(p if isinstance(p, Option) else str(p) for p in flat if p != "")
        return message

    def worded(self, word: Callable[[Option], str]) -> str:
        return "".join(word(part) if isinstance(part, Option) else part for part in self.parts)

    def __add__(self, other: str) -> Self:
        return self.of(self, other)

    def __radd__(self, other: str) -> Self:
        return self.of(other, self)

    def __str__(self) -> str:
        return self  # so that str(error) keeps the options

    def __reduce__(self) -> tuple[Callable[..., Self], tuple[object, ...]]:
        return self.of, self.parts


def options_in(text: str) -> list[str]:
    return [part.name for part in Text.of(text).parts if isinstance(part, Option)]


def parts_of(text: str) -> Parts:
    """What a front end needs to word the text itself. Empty if it mentions no option."""
    return Text.of(text).parts if options_in(text) else ()


@dataclass(frozen=True)
class Notice:
    """A warning that stops nothing: a code for programs, and a sentence for people."""

    code: str
    text: str
    subjects: tuple[str, ...] = ()  # the codes of the people whom it is about
    parts: Parts = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", self.parts or parts_of(self.text))
