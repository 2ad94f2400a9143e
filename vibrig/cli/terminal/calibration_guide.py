"""A service's guided calibration, as a dialogue in the terminal. Questions go to stderr."""

import re
import sys
import time
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from typing import Any

from rich.console import Console
from rich.progress import Progress

from rig.store.calibrations import CalibrationRecord
from vibrig.cli.terminal.fits import print_record
from vibrig.client import Client
from vibrig_base.errors import Refused, VibrigError

POLL_S = 0.1
PROCEDURE = "calibrations/procedure"
CANCELLED = "Cancelled. The calibration in force stays."
POINT_HELP = """\
Enter       take the point at the force shown
98, 10 kg   take it at the force or mass that you applied
r 3         retake point 3 (or: r 3 20.5 N)
f           fit the points taken so far
q           cancel"""
_ANSWER = re.compile(r"(?:r\s*(\d+)(?:\s+|$))?(?:(\d*[.,]?\d+)\s*(n|kg)?)?")

Procedure = dict[str, Any]


def guide(
    client: Client, route: str, body: dict[str, Any] | None, *, accept: bool
) -> CalibrationRecord:
    """Return the record once it is in force. Any other way out cancels the procedure."""
    path = f"calibrations/{route}"
    moves = route == "actuator"  # so it must end if this program is killed
    procedure = client._set_going(path, body or {}) if moves else client.request("POST", path, body)
    try:
        if procedure["method"] == "points":
            _say(POINT_HELP)
        while procedure["state"] != "accepted":
            procedure = _next(client, procedure, accept)
    except BaseException as error:
        with suppress(VibrigError):
            client.request("POST", f"{PROCEDURE}/cancel")
        if isinstance(error, KeyboardInterrupt):
            raise VibrigError(CANCELLED) from None
        raise
    return CalibrationRecord.model_validate(procedure["proposal"])


def ask(question: str) -> str:
    _say(question, end=" ")
    if not (answer := sys.stdin.readline()):
        raise VibrigError(f"The input ended with no answer. {CANCELLED}")
    return answer.strip().lower()


def parse_numbers(text: str) -> list[float]:
    """Parse a list: `0,50,100`, `0, 50, 100`, or `0 2,5 5` with its decimal comma."""
    text = text.strip()
    items = re.split(r",?\s+|;\s*", text) if re.search(r"[\s;]", text) else text.split(",")
    if not all(re.fullmatch(r"\d*[.,]?\d+", item) for item in items):
        raise Refused(f"{text[:60]!r} is not a list of numbers, such as '0 50 100'.")
    return [float(item.replace(",", ".")) for item in items]


def _next(client: Client, procedure: Procedure, accept: bool) -> Procedure:
    state = procedure["state"]
    if state == "running":
        return _follow(client, procedure)
    if state == "waiting":
        if procedure["problem"]:
            _say(procedure["problem"])
        place, count = procedure["next_index"], len(procedure["points"])
        where = "" if place is None else f"Point {place + 1} of {count}. "
        return _take(client, procedure, ask(where + procedure["prompt"]))
    if state != "proposed":
        raise VibrigError(" ".join(filter(None, [procedure["problem"], procedure["prompt"]])))
    with redirect_stdout(sys.stderr):
        print_record(CalibrationRecord.model_validate(procedure["proposal"]))
    retake = procedure["method"] == "points"
    while not accept:
        answer = ask(f"Put it in force? y or n{', or r N to retake a point' if retake else ''}:")
        if answer in ("n", "no", "q"):
            raise VibrigError(CANCELLED)
        if retake and answer.startswith("r"):
            return _take(client, procedure, answer)
        accept = answer in ("y", "yes")
    return dict(client.request("POST", f"{PROCEDURE}/accept"))


def _follow(client: Client, procedure: Procedure) -> Procedure:
    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("", total=1)
        while procedure["state"] == "running":
            progress.update(task, description=procedure["prompt"], completed=procedure["progress"])
            time.sleep(POLL_S)
            procedure = client.request("GET", PROCEDURE)
    return procedure


def _take(client: Client, procedure: Procedure, answer: str) -> Procedure:
    """A slip of the operator's is told, and loses no point."""
    if answer == "q":
        raise VibrigError(CANCELLED)
    try:
        if answer == "f":
            return dict(client.request("POST", f"{PROCEDURE}/fit"))
        point = _point(answer, len(procedure["points"]))
        return dict(client.request("POST", f"{PROCEDURE}/points", point))
    except Refused as error:
        _say(str(error))
        return procedure


def _point(answer: str, count: int) -> Mapping[str, float]:
    if not (match := _ANSWER.fullmatch(answer)):
        raise Refused(POINT_HELP)
    number, amount, unit = match.groups()
    if number and not 1 <= int(number) <= count:
        raise Refused(f"The points are numbered from 1 to {count}.")
    point: dict[str, float] = {"index": int(number) - 1} if number else {}
    if amount:
        point["mass_kg" if unit == "kg" else "force_n"] = float(amount.replace(",", "."))
    return point


def _say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)
