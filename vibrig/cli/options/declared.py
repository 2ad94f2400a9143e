"""The declared options as flags, and messages in terms of those flags."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

from rig.emg.options import About, AnalysisOptions, RecipeOptions, declared
from vibrig_base.errors import Refused
from vibrig_base.notice import Option, Text

Options = dict[str, Any]  # keyword arguments for the library
Command = Callable[..., None]

_FLAGS = {"mvc": "--mvc-file"} | {
    name: about.usage.split()[0]
    for name, about in (declared(AnalysisOptions) | declared(RecipeOptions)).items()
    if about.usage
}


def in_flags(text: str) -> str:
    return text.worded(_as_typed) if isinstance(text, Text) else text


def _as_typed(option: Option) -> str:
    flag, value = _FLAGS.get(option.name, f"--{option.name}"), option.value
    if isinstance(value, tuple):
        return f"{flag} {value[0]}-{value[1]}"
    if isinstance(value, dict):
        return " ".join(f"{flag} {name}={each}" for name, each in value.items())
    return flag if value is None or value is True else f"{flag} {value}"


def takes(group: type) -> Callable[[Command], Command]:
    """Give a command a group's flags. It gets those that were typed as its `options`."""
    flags = {name: about for name, about in declared(group).items() if about.usage}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            typed = {name: arguments.pop(name) for name in flags}
            typed = {name: value for name, value in typed.items() if value not in (None, [], "")}
            options = {name: _parsed(flags[name], value) for name, value in typed.items()}
            command(**arguments, options=options)

        signature = inspect.signature(command)
        own = [each for each in signature.parameters.values() if each.name != "options"]
        parameters = own + [_parameter(name, about) for name, about in flags.items()]
        wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate


def _parameter(name: str, about: About) -> inspect.Parameter:
    flag, _, metavar = about.usage.removesuffix("...").partition(" ")
    kind: Any = _TYPES.get(metavar, str)
    kind = list[kind] if about.usage.endswith("...") else kind
    option = Annotated[kind | None, typer.Option(flag, metavar=metavar or None, help=about.help)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)


def _parsed(about: About, value: Any) -> Any:
    flag, _, metavar = about.usage.partition(" ")
    try:
        return _PARSERS[metavar](value) if metavar in _PARSERS else value
    except ValueError:
        typed = " ".join(value) if isinstance(value, list) else value
        raise Refused(f"{flag} takes {metavar.removesuffix('...')}, not {typed!r}.") from None


def _span(text: str) -> tuple[float, float]:
    if not (match := re.fullmatch(r"(-?\d*\.?\d+)[-:](-?\d*\.?\d+)", text.replace(" ", ""))):
        raise ValueError
    return float(match[1]), float(match[2])


def _by_name(texts: list[str], parse: Callable[[str], Any] = str) -> dict[str, Any]:
    return {name.strip(): parse(value) for name, _, value in (t.rpartition("=") for t in texts)}


def _numbers(texts: list[str], *, named: bool = False) -> float | dict[str, float]:
    values = _by_name([text.lower() for text in texts], float)
    if "" in values and (named or len(values) > 1):
        raise ValueError
    return values.get("", values)  # type: ignore[no-any-return]


# Both are by the placeholder in an option's usage.
_TYPES: dict[str, Any] = {"": bool, ".|,": Literal[".", ","]}
_TYPES |= dict.fromkeys(["HZ", "S", "M", "VALUE"], float)
_TYPES |= dict.fromkeys(["N", "50|60", "50|60|0"], int)
_PARSERS: dict[str, Callable[[Any], Any]] = {
    "KIND": str.lower,
    "LOW-HIGH": _span,
    "START-END...": lambda texts: list(map(_span, texts)),
    "[NAME=]HZ...": lambda texts: _by_name(texts, lambda t: float(t.lower().removesuffix("hz"))),
    "[NAME=]UNIT...": _by_name,
    "[NAME=]VALUE...": _numbers,
    "NAME=VALUE...": functools.partial(_numbers, named=True),
    "NAME[=CHANNEL]...": lambda texts: [name.strip() for t in texts for name in t.split(",")],
    "DEG,DEG,DEG,DEG": lambda text: [abs(float(angle)) for angle in text.split(",")],
}
