"""vibrig study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vibrig.cli.options.batch import OverwriteOption, progress_bar, require_suffix, say, warn
from vibrig.cli.options.common import DataOption, JsonOption, data_dir, print_json
from vibrig_base.errors import NotFound, Refused

if TYPE_CHECKING:
    from rig.analysis.results.archive import SessionChoice
    from rig.store.directory import DataDirectory
    from rig.store.record_folder import FileProblem


def study(
    sessions: Annotated[
        list[str] | None, typer.Argument(metavar="[SESSION]...", help="Ids; by default all.")
    ] = None,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only sessions of this protocol.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="STUDY", help="Only this study, by its name or id.")
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a row for each trial, as .csv or .xlsx."),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For the table's slopes. Default: the study's or run's."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="OUT.html", help="Write the study's report.")
    ] = None,
    backup: Annotated[
        Path | None, typer.Option(metavar="OUT.zip", help="Back the study up to one file.")
    ] = None,
    restore: Annotated[
        Path | None, typer.Option(metavar="FILE.zip", help="Add a backed-up study to the data.")
    ] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Use the simulated sessions.")] = False,
    data: DataOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Results across sessions: a table of trials, or a study's report or backup.

    Without a file to write, it correlates the fall in MVC with the MF slope.

    \b
    Examples:
      vibrig study --sim
      vibrig study --table trials.xlsx
      vibrig study --name Frequencies --report study.html --backup study.zip
    """
    from rig.analysis.export.trial_table import table_files
    from rig.analysis.results.archive import SessionChoice
    from rig.store.directory import DataDirectory
    from vibrig_base.outputs import writing

    folder = data_dir(data, simulated=sim)
    require_suffix("--table", table, ".csv", ".xlsx")
    require_suffix("--report", report, ".html", ".htm")
    require_suffix("--backup", backup, ".zip")
    if method and not table:
        raise Refused("--method sets the slopes of --table. Give that too.")
    if (report or backup) and (not name or sessions or protocol):
        raise Refused("--report and --backup are of one whole study. Give its --name alone.")
    if restore and (table or name or sessions or protocol):
        raise Refused("--restore takes no other choice than --data or --sim.")
    if restore:
        return _restore(folder, restore, as_json)
    stored = DataDirectory(folder)
    study_id = stored.studies.named(name).id if name else None
    choice = SessionChoice(sessions or (), study_id, protocol, simulated=sim or None)
    if not (table or report or backup):
        return _correlate(stored, choice, as_json)
    tables = table_files(table).values() if table else ()
    with writing("study", [], *tables, report, backup, overwrite=overwrite):
        return _write(stored, choice, method, table, report, backup, as_json)


def _correlate(data: "DataDirectory", choice: "SessionChoice", as_json: bool) -> None:
    from rig.analysis.jobs.studies import correlation
    from vibrig.cli.terminal.tables import print_study

    with progress_bar("Analysing the trials") as progress:
        found = correlation(data, choice, progress)
    if not found.trials:
        warn(map(str, found.unreadable))
        raise NotFound(
            f"{data.path} has no finished vibration trial with an MVC test before and after it "
            f"(sessions searched: {len(found.session_ids)}). Try --data or --sim. "
            "--table FILE lists trials of every kind."
        )
    if as_json:
        print_json(found.model_dump(mode="json"))
    else:
        print_study(found)


def _write(
    data: "DataDirectory",
    choice: "SessionChoice",
    method: str | None,
    table: Path | None,
    report: Path | None,
    backup: Path | None,
    as_json: bool,
) -> None:
    from rig.analysis.jobs.studies import study_html, table_of
    from rig.store.backup import back_up
    from vibrig_base.files import write_text

    written: list[Path] = []
    problems: list[FileProblem] = []
    counts = {}
    if table:
        with progress_bar("Making the table") as progress:
            trials = table_of(data, choice, method, progress)
        problems += trials.unreadable
        if not trials.visits:
            warn(map(str, problems))
            raise NotFound(f"{data.path} has no such trial. Try --data or --sim.")
        written += trials.write(table)
        counts = {"rows": len(trials.rows), "excluded": sum(row.excluded for row in trials.rows)}
    if report:
        with progress_bar("Writing the report") as progress:
            write_text(report, study_html(data, str(choice.study_id), progress))
        written.append(report)
    if backup:
        with progress_bar("Backing up") as progress:
            problems += back_up(data.path, str(choice.study_id), backup, progress).left_out
        written.append(backup)
    if as_json:
        unreadable = [problem.model_dump() for problem in problems]
        print_json({"out": list(map(str, written)), **counts, "unreadable": unreadable})
        return
    say("Wrote", map(str, written))
    if counts:
        print(
            "The table has {rows} rows, of which {excluded} are marked excluded.".format(**counts)
        )
    warn(dict.fromkeys(map(str, problems)))


def _restore(folder: Path, path: Path, as_json: bool) -> None:
    from rig.store.backup import restore

    with progress_bar("Restoring") as progress:
        done = restore(folder, path, progress)
    if as_json:
        print_json(done.model_dump(mode="json"))
        return
    say("Restored", [f"{done.name} (subjects: {done.subjects}, sessions: {done.sessions})"])
    warn(map(str, done.left_out))


def register(app: typer.Typer) -> None:
    app.command()(study)
