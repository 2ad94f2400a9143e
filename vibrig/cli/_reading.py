"""The options that settle how a recording is read, for every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from safety.errors import Refused

Reading = dict[str, Any]  # keyword arguments for `vibrig.read`


def _many(flag: str, metavar: str, text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(flag, metavar=metavar, help=text)]


def _one(flag: str, metavar: str, text: str) -> Any:
    return Annotated[str | None, typer.Option(flag, metavar=metavar, help=text)]


_OPTIONS = {
    "emg": _many("--emg", "NAME", "EMG channels by name or number: biceps, 3, 1-8 or 'EMG*'."),
    "accel": _many("--accel", "NAME", "Accelerometer axes, chosen likewise, or none."),
    "force": _many("--force", "NAME", "The force channel, chosen likewise, or none."),
    "rate_hz": _many("--rate", "[NAME=]HZ", "The EMG's sample rate, or a named channel's."),
    "unit": _many("--unit", "[NAME=]UNIT", "The EMG's unit (V, mV, uV), or a named channel's."),
    "sheet": _one("--sheet", "NAME", "One sheet of a workbook, by name or number."),
    "encoding": _one("--encoding", "NAME", "Of text that is not Unicode, such as cp1250."),
    "separator": _one("--separator", "MARK", "Between a table's cells: , ; tab or space."),
    "decimal": _one("--decimal", "MARK", "The decimal mark: . or ,"),
}


def reads_recordings(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's keyword parameter `reading: Reading` with the options themselves."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = {name: value for name in _OPTIONS if (value := arguments.pop(name))}
        if "rate_hz" in reading:
            reading["rate_hz"] = {k: _hertz(v) for k, v in _by_name(reading["rate_hz"]).items()}
        if "unit" in reading:
            reading["unit"] = _by_name(reading["unit"])
        command(**arguments, reading=reading)

    signature = inspect.signature(command)
    parameters = [each for each in signature.parameters.values() if each.name != "reading"] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in _OPTIONS.items()
    ]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _by_name(given: list[str]) -> dict[str, str]:
    return {name.strip(): value for name, _, value in (text.rpartition("=") for text in given)}


def _hertz(text: str) -> float:
    try:
        return float(text.lower().removesuffix("hz"))
    except ValueError:
        raise Refused(f"--rate takes a number of Hz, such as 2048.5, not {text!r}.") from None
