"""The operator's terminal during a session: progress and prompts out, answers in."""

import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import get_args

from rich.console import Console
from rich.live import Live
from rich.text import Text

from rig.sessions.progress import Progress
from rig.store.sessions import Action
from vibrig.cli.terminal.tables import clock_time
from vibrig_base.errors import VibrigError

POLL_S = 0.1
TYPED: dict[str, Action] = {
    "": "confirm",
    **{action: action for action in get_args(Action) if action != "resume"},
}
HELP = "Enter confirms a prompt. Or type pause, skip, repeat or abort. Ctrl-C stops the rig."


class Keyboard:
    """Lines from standard input, read without blocking: the panel may answer a prompt too."""

    def __init__(self) -> None:
        self._live = sys.stdin is not None and sys.stdin.isatty()
        self._lines: queue.Queue[str] = queue.Queue(0 if self._live else 1)
        threading.Thread(target=self._read, name="keyboard", daemon=True).start()

    def line(self, *, prompting: bool) -> str | None:
        """A pipe's lines are kept for the prompts. A person's count when they are typed."""
        if self._live or prompting:
            with suppress(queue.Empty):
                return self._lines.get_nowait()
        return None

    def _read(self) -> None:
        pending = b""
        # Not sys.stdin: a thread that waits in it makes the interpreter abort on exit.
        with suppress(OSError):
            while chunk := os.read(0, 1024):
                *lines, pending = (pending[-1024:] + chunk).split(b"\n")
                for line in lines:
                    self._lines.put(line.decode(errors="replace").strip().lower())


def attend(
    look: Callable[[], Progress],
    command: Callable[[Action, int | None], object],
    keyboard: Keyboard | None,
) -> Progress:
    """Follow a session until it stops running, on stderr, which leaves stdout to the result."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    shown: Progress | None = None
    if keyboard:
        console.print(HELP)
    with Live(console=console, transient=True, auto_refresh=False) as live:
        while shown is None or shown.state == "running":
            # Read before looking: a line can only be an answer to what was on the screen.
            if keyboard and shown:
                line = keyboard.line(prompting=shown.prompt is not None)
                if line is not None and (complaint := _obey(line, shown, command)):
                    console.print(complaint)
            progress = look()
            for news in _news(shown, progress, asks=keyboard is not None):
                console.print(news)
            live.update(Text(_status_line(progress)), refresh=True)
            shown = progress
            time.sleep(POLL_S)
    return shown


def _obey(line: str, shown: Progress, command: Callable[[Action, int | None], object]) -> str:
    action = TYPED.get(line)
    if action is None or (action == "confirm" and not shown.prompt):
        return HELP
    try:
        command(action, shown.step if action in ("confirm", "skip") else None)
    except VibrigError as error:
        return str(error)
    return ""


def _news(before: Progress | None, now: Progress, *, asks: bool) -> list[Text]:
    known = len(before.warnings) if before else 0
    news = [Text(f"Warning: {warning}", "yellow") for warning in now.warnings[known:]]
    if now.mvc_n and now.mvc_n != (before and before.mvc_n):
        news.append(Text(f"  MVC {now.mvc_n:.0f} N"))
    if now.state == "running" and now.step and now.step != (before and before.step):
        label = "Prompt" if now.type == "prompt" and asks else now.label
        news.append(Text(f"Step {now.step} of {now.step_count}: {label}"))
    if asks and now.prompt and not (before and now.same_prompt(before)):
        news.append(Text(f"  {now.prompt} Then press Enter.", "bold"))
    return news


def _status_line(progress: Progress) -> str:
    parts = [progress.instruction or ""]
    if target := progress.target:
        parts.append(f"{target.low_n:.0f}-{target.high_n:.0f} N")
    if pacer := progress.pacer:
        parts.append(f"{pacer.sign} {pacer.count}/{pacer.of}")
    elif progress.phase_left_s is not None:
        parts.append(clock_time(progress.phase_left_s))
    return f"  {', '.join(parts)} ({clock_time(progress.time_left_s)} left in all)"
