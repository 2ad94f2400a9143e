"""vibrig calibrate: fit a lab's table, or guide a calibration on a running service."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import quote

import typer

from rig.emg.options import TableOptions
from vibrig.cli.options.batch import OverwriteOption
from vibrig.cli.options.common import JsonOption, print_json, print_table, working
from vibrig.cli.options.declared import Options, takes
from vibrig_base.errors import Refused, VibrigError
from vibrig_base.outputs import writing

if TYPE_CHECKING:
    from calibration.fitting import Fit
    from rig.store.calibrations import CalibrationRecord
    from vibrig.client import Client

HANDLE_FREE = "The motor will move. Is wedge A fitted, and nobody holding the handle? y or n:"

TableArgument = Annotated[
    Path | None,
    typer.Argument(metavar="[TABLE]", help="A text table or a workbook. Without it: guided."),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the fit: .png, .svg, .pdf.")]
HandleFree = Annotated[
    bool, typer.Option("--handle-free", help="Wedge A is fitted and nobody holds the handle.")
]
Url = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="The service; by default this computer's."),
]
Yes = Annotated[bool, typer.Option("--yes", help="Put the result in force without asking.")]


@takes(TableOptions)
def load_cell(
    table: TableArgument = None,
    plot: Plot = None,
    overwrite: OverwriteOption = False,
    url: Url = None,
    forces: Annotated[
        str | None, typer.Option(metavar="LIST", help="In N, such as '0 50 100'. Default: 0-300.")
    ] = None,
    masses: Annotated[
        str | None, typer.Option(metavar="LIST", help="In kg, in place of --forces.")
    ] = None,
    yes: Yes = False,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """Fit columns force_n and voltage_v, or with no table take the points on the rig.

    Example: vibrig calibrate load-cell points.csv --plot fit.png
    """
    from vibrig.cli.terminal.fits import line_json, print_fits

    _check_options(table, plot, url=url, forces=forces, masses=masses, yes=yes)
    fit: Fit | None
    with writing("calibrate", [table] if table else [], plot, overwrite=overwrite):
        if table:
            from rig.analysis.jobs.calibration_fits import fit_load_cell

            fit = fit_load_cell(table, **options)
            print_json(line_json(fit)) if as_json else print_fits("Load cell", [fit])
        else:
            from vibrig.cli.terminal.calibration_guide import parse_numbers

            lists = {"forces_n": forces, "masses_kg": masses}
            body = {name: parse_numbers(text) for name, text in lists.items() if text is not None}
            fit = _guided("load-cell", body, url, yes, as_json).line
        if plot and fit:
            from rig.analysis.reports.fit_plots import line_figure
            from vibrig_base.charts.for_matplotlib import save

            save(line_figure(fit, "load_cell"), plot)


@takes(TableOptions)
def actuator(
    table: TableArgument = None,
    plot: Plot = None,
    overwrite: OverwriteOption = False,
    url: Url = None,
    method: Annotated[
        Literal["fast", "grid"] | None,
        typer.Option(help="fast (the default) takes under a minute, and the published grid 9."),
    ] = None,
    handle_free: HandleFree = False,
    yes: Yes = False,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """Fit columns frequency_hz and gain_n_per_v, or with no table measure the rig.

    Example: vibrig calibrate actuator sweep.xlsx --plot fit.png
    """
    from vibrig.cli.terminal.fits import print_fits, responses_json

    _check_options(table, plot, url=url, method=method, handle_free=handle_free, yes=yes)
    with writing("calibrate", [table] if table else [], plot, overwrite=overwrite):
        if table:
            from rig.analysis.jobs.calibration_fits import fit_actuator

            fits = fit_actuator(table, **options).fits
            print_json(responses_json(fits)) if as_json else print_fits("Actuator", fits)
        else:
            _require_handle_free(handle_free)
            body = {"method": method or "fast", "handle_free": True}
            fits = _guided("actuator", body, url, yes, as_json).responses
        if plot:
            from rig.analysis.reports.fit_plots import response_figure
            from vibrig_base.charts.for_matplotlib import save

            save(response_figure(fits), plot)


def tare(url: Url = None, yes: Yes = False, as_json: JsonOption = False) -> None:
    """Zero the load cell, with nothing pulling on it. Example: vibrig calibrate tare --yes"""
    _guided("tare", None, url, yes, as_json)


def drive_test(url: Url = None, handle_free: HandleFree = False) -> None:
    """Unlock a rig whose drive misbehaved, by a light pull. Example: vibrig calibrate drive-test"""
    _require_handle_free(handle_free)
    with _client(url) as client, working("Testing the drive"):
        client.test_drive(handle_free=True)
    print("The drive test has passed, and the rig is unlocked.")


def _require_handle_free(stated: bool) -> None:
    from vibrig.cli.terminal.calibration_guide import ask

    if not (stated or ask(HANDLE_FREE) in ("y", "yes")):
        raise VibrigError("Nothing has moved. Fit wedge A and clear the handle first.")


def list_records(url: Url = None, as_json: JsonOption = False) -> None:
    """Show the records, their drift and their age. Example: vibrig calibrate list"""
    with _client(url) as client:
        _show(client.request("GET", "calibrations"), as_json)


def activate(
    record_id: Annotated[str, typer.Argument(metavar="ID", help="From: vibrig calibrate list")],
    url: Url = None,
    as_json: JsonOption = False,
) -> None:
    """Put an earlier record in force. Example: vibrig calibrate activate 20260105-091500-3fa2c1"""
    with _client(url) as client:
        _show(client.request("POST", f"calibrations/{quote(record_id, safe='')}/activate"), as_json)


def _check_options(table: Path | None, plot: Path | None, **for_the_rig: object) -> None:
    for name, value in for_the_rig.items():
        if table and value:
            flag = name.replace("_", "-")
            raise Refused(f"--{flag} is for calibrating on the rig. Leave out either it or TABLE.")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise Refused(f"A plot's name must end in .png, .svg, .pdf, and {plot.name} does not.")


def _client(url: str | None) -> "closing[Client]":
    from vibrig.client import Client

    return closing(Client(url) if url else Client())


def _guided(
    route: str, body: dict[str, Any] | None, url: str | None, accept: bool, as_json: bool
) -> "CalibrationRecord":
    from vibrig.cli.terminal.calibration_guide import guide

    with _client(url) as client:
        record = guide(client, route, body, accept=accept)
    if as_json:
        r = min((fit.r for fit in record.responses), default=getattr(record.model, "r", None))
        print_json(record.model.headline() | {"r": r} | record.model_dump(mode="json"))
    else:
        print(f"Calibration {record.id} is in force.")
    return record


def _show(overview: dict[str, Any], as_json: bool) -> None:
    from vibrig.cli.terminal.fits import percent, print_warnings

    if as_json:
        print_json(overview)
        return
    rows = []
    for entry in overview["records"]:
        changes = [drift["change_percent"] for drift in entry["drift"].values()]
        largest = max((change for change in changes if change is not None), key=abs, default=None)
        what = f"{entry['kind'].replace('_', ' ')}, {entry['method']}"
        age = f"{entry['age_days']:.0f} days"
        rows.append([entry["id"], what, age, percent(largest), "yes" if entry["in_force"] else ""])
    print_table(overview["device"], ["id", "what", "age", "drift", "in force"], rows)
    print_warnings(overview["warnings"])


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (load_cell, actuator, tare, drive_test, activate):
        group.command()(command)
    group.command("list")(list_records)
    summary = "Calibrate the rig, or fit a table. Example: vibrig calibrate load-cell points.csv"
    app.add_typer(group, name="calibrate", help=summary)
