"""vibrig run and vibrig protocols."""

import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vibrig.cli.options.common import DataOption, JsonOption, data_dir, print_json, working
from vibrig_base.errors import Conflict, Refused

if TYPE_CHECKING:
    from vibrig.client import Client
    from vibrig.simulated.rehearsal import Rehearsal

STRONGEST_N = 2000


def run(
    protocol: Annotated[
        str | None,
        typer.Argument(
            metavar="PROTOCOL", help="A built-in or saved name, or a TOML or JSON file."
        ),
    ] = None,
    subject: Annotated[str | None, typer.Option(metavar="CODE", help="Such as S01.")] = None,
    url: Annotated[
        str | None,
        typer.Option("--url", metavar="URL", help="The service; by default this computer's."),
    ] = None,
    sim: Annotated[
        bool, typer.Option("--sim", help="Rehearse on the simulator, in virtual time.")
    ] = False,
    data: DataOption = None,
    check: Annotated[
        bool, typer.Option("--check", help="Show the timeline and any problem. Nothing moves.")
    ] = False,
    side: Annotated[
        str | None, typer.Option(metavar="right|left", help="The arm. It is kept with the subject.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, max=2**32 - 1, help="Fixes the random order.")
    ] = None,
    mvc_n: Annotated[
        float | None,
        typer.Option("--mvc", metavar="N", help="The MVC to --check or --resume with, or --sim's."),
    ] = None,
    resume: Annotated[
        str | None,
        typer.Option(metavar="SESSION", help="Go on with a paused or interrupted session."),
    ] = None,
    unattended: Annotated[
        bool, typer.Option("--unattended", help="A simulated service answers the prompts.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a protocol for a subject. Example: vibrig run vibration-fatigue --sim --subject S01"""
    from rig.protocols.files import is_file_name, load_protocol
    from rig.store.ids import ID_PATTERN

    for wrong, complaint in (
        (bool(protocol) == bool(resume), "Give a PROTOCOL (see: vibrig protocols), or --resume."),
        (sim and url, "Choose one of --sim and --url."),
        (data and not sim, "--data goes with --sim. A service keeps its own data."),
        (resume and (check or subject or side or seed), "--resume takes all from the session."),
        (not (subject or check or resume), "Name the subject by a code: --subject S01."),
        (
            subject is not None and not re.fullmatch(ID_PATTERN, subject),
            "--subject takes up to 64 letters, digits, - and _, such as S01.",
        ),
        (side not in (None, "right", "left"), "--side is right or left."),
        (
            mvc_n is not None and not (check or sim or resume),
            "--mvc needs --check, --sim or --resume.",
        ),
        (not (mvc_n is None or 0 < mvc_n <= STRONGEST_N), f"--mvc is above 0, to {STRONGEST_N}."),
    ):
        if wrong:
            raise Refused(complaint)
    if protocol and is_file_name(protocol):
        load_protocol(protocol)  # a bad file is refused before anything slow begins

    with ExitStack() as stack:
        folder = data_dir(data, simulated=True) if sim else None
        rig = _connect(stack, url, folder, mvc_n)
        if protocol and check:
            _check(rig, protocol, subject, seed, mvc_n, as_json)
            return
        if protocol and subject:
            if side:
                rig.save_subject(subject, side="left" if side == "left" else "right")
            begun = rig.start_session(protocol, subject, seed=seed, unattended=unattended)
        else:
            if mvc_n and (not sim or rig.session(str(resume)).skipped_mvc_step):
                rig.use_mvc(str(resume), mvc_n)
            begun = rig.command(str(resume), "resume")
        where = f" --sim --data {folder}" if sim else (f" --url {url}" if url else "")
        _see_through(rig, begun.session_id, where, asks=not (sim or unattended))
        _report(rig, begun.session_id, folder, as_json)


def _connect(
    stack: ExitStack, url: str | None, folder: Path | None, mvc_n: float | None
) -> "Client | Rehearsal":
    if folder is None:
        from vibrig.client import Client

        return stack.enter_context(Client(url) if url else Client())
    with working("Preparing the simulated rig"):
        from vibrig.simulated.rehearsal import rehearsing

        return stack.enter_context(rehearsing(folder, mvc_n))


def _check(
    rig: "Client | Rehearsal",
    protocol: str,
    subject: str | None,
    seed: int | None,
    mvc_n: float | None,
    as_json: bool,
) -> None:
    from vibrig.cli.terminal.tables import print_plan

    plan = rig.check(protocol, subject, seed=seed, mvc_n=mvc_n)
    if as_json:
        print_json(plan.model_dump(mode="json"))
    else:
        print_plan(plan)
    if not plan.ok:
        raise Refused(plan.problems())


def _see_through(rig: "Client | Rehearsal", session_id: str, where: str, *, asks: bool) -> None:
    from vibrig.cli.terminal.session import Keyboard, attend

    go_on = f" To go on: vibrig run --resume {session_id}{where}"
    try:
        last = attend(
            partial(rig.session, session_id),
            partial(rig.command, session_id),
            Keyboard() if asks else None,
        )
    except KeyboardInterrupt:
        raise Conflict(f"Session {session_id} was stopped with Ctrl-C.{go_on}") from None
    if last.state != "completed":
        go_on += " --mvc N" if last.skipped_mvc_step else ""
        raise Conflict(last.ending() + (go_on if last.state != "aborted" else ""))


def _report(rig: "Client | Rehearsal", session_id: str, folder: Path | None, as_json: bool) -> None:
    from vibrig.cli.terminal.tables import print_results

    with working("Analysing the trials"):
        results = rig.session_results(session_id)
        dose = rig.dose(results.subject)
    session_dir = str(folder / "sessions" / session_id) if folder else None
    if as_json:
        more = {"warnings": rig.session(session_id).warnings, "session_dir": session_dir}
        print_json(results.model_dump(mode="json") | more | {"dose": dose.model_dump(mode="json")})
        return
    print_results(results)
    print(dose.warning or f"The day's vibration dose A(8) is {dose.a8_m_s2:.2f} m/s^2.")
    print(f"Session {session_id} is complete" + (f", in {session_dir}" if folder else ""))


def protocols(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Print this one's file, to copy.")
    ] = None,
    schema: Annotated[bool, typer.Option("--schema", help="Print the JSON Schema.")] = False,
    as_json: JsonOption = False,
) -> None:
    """List the built-in protocols, or print one. Example: vibrig protocols training > mine.toml"""
    from rig.protocols.files import built_in, built_in_names, built_in_text, protocol_schema
    from vibrig.cli.options.common import print_table

    if schema:
        print_json(protocol_schema())
    elif name and as_json:
        print_json(built_in(name).model_dump(mode="json", exclude_unset=True))
    elif name:
        print(built_in_text(name), end="")
    else:
        listed = {name: built_in(name).description for name in built_in_names()}
        if as_json:
            print_json({"protocols": listed})
        else:
            print_table("Built-in protocols", ["name", "description"], listed.items())


def register(app: typer.Typer) -> None:
    for command in (run, protocols):
        app.command()(command)
