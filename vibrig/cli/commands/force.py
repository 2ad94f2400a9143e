"""vibrig force."""

import csv
import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import vibrig
from rig.emg.options import ReadingOptions, RecipeOptions, given
from vibrig.cli.options.batch import OverwriteOption
from vibrig.cli.options.common import (
    DataOption,
    JsonOption,
    data_dir,
    print_json,
    print_table,
    print_warnings,
    working,
)
from vibrig.cli.options.declared import Options, takes
from vibrig_base.files import write_text
from vibrig_base.outputs import writing

if TYPE_CHECKING:
    from vibrig.force import ForceModel, Score

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A table, or a recording.")]
HeldOutOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Other data, such as a second day's.")
]
MvcOption = Annotated[
    list[Path] | None,
    typer.Option("--mvc-file", metavar="FILE", help="A maximal effort; several are averaged."),
]
ModelOption = Annotated[
    str, typer.Option(metavar="NAME|FILE", help="A saved model, or one from `vibrig force list`.")
]


@takes(RecipeOptions)
def fit(
    file: FileArgument,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="ullah, duque, keir-mogk, or a curve of `compare`.")
    ] = "ullah",
    held_out: HeldOutOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the model here.")] = None,
    overwrite: OverwriteOption = False,
    mvc: MvcOption = None,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """Fit a model. Example: vibrig force fit torque.csv --model ullah --out elbow.json"""
    inputs = filter(None, [file, held_out, *(mvc or ())])
    with writing("force fit", inputs, out, overwrite=overwrite), working(f"Fitting {file.name}"):
        fitted = vibrig.force.fit(file, model, mvc=mvc or (), **options)
        if out:
            vibrig.force.save(fitted, out)
        options = given(options, ReadingOptions) | {"posture": options.get("posture")}
        other = vibrig.force.validate(fitted, held_out, **options) if held_out else None
    _show_model(fitted, other, as_json)


@takes(RecipeOptions)
def predict(
    file: FileArgument,
    model: ModelOption,
    inverse: Annotated[
        bool, typer.Option("--inverse", help="duque: the EMG that each row's force takes.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the CSV here.")] = None,
    overwrite: OverwriteOption = False,
    mvc: MvcOption = None,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """Estimate force, as CSV. Example: vibrig force predict grips.csv --model duque"""
    inputs = [file, Path(model), *(mvc or ())]
    with writing("force predict", inputs, out, overwrite=overwrite):
        with working(f"Reading {file.name}"):
            estimate = vibrig.force.emg_for if inverse else vibrig.force.predict
            options |= {"mvc": mvc} if mvc else {}
            result = estimate(model, file, **options).as_json()
        if out:
            write_text(out, _as_csv(result, "emg" if inverse else "force"))
        elif not as_json:
            print(_as_csv(result, "emg" if inverse else "force"), end="")
    if as_json:
        print_json(result)
    else:
        print_warnings(result["warnings"])


@takes(RecipeOptions)
def validate(
    file: FileArgument,
    model: ModelOption,
    mvc: MvcOption = None,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """Score a model on new data. Example: vibrig force validate day2.csv --model grip.json"""
    with working(f"Reading {file.name}"):
        score = vibrig.force.validate(model, file, mvc=mvc or (), **options)
    if as_json:
        print_json(score.model_dump())
    else:
        _show_score(file.name, score)


@takes(RecipeOptions)
def compare(
    file: FileArgument,
    held_out: HeldOutOption = None,
    mvc: MvcOption = None,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """Rank ten curves on unseen data. Example: vibrig force compare a.csv --held-out b.csv"""
    with working("Fitting ten curves"):
        ranked = vibrig.force.compare(file, held_out, mvc=mvc or (), **options)
    if as_json:
        print_json({"ranking": [candidate.model_dump() for candidate in ranked]})
        return
    rows = [
        [each.model, each.equation, *map(_figure, (each.fit.rmse, new.rmse, new.r2))]
        for each in ranked
        if each.fit and (new := each.held_out)
    ]
    title = f"Best first, on {held_out.name}" if held_out else "Best first, cross-validated"
    print_table(title, ["model", "equation", "RMSE fitted", "RMSE held out", "r² held out"], rows)
    print_warnings(f"{each.model}: " + each.error for each in ranked if each.error)


def subject(
    code: Annotated[str, typer.Argument(metavar="CODE")],
    session: Annotated[
        str | None, typer.Option(metavar="ID", help="By default the latest with graded holds.")
    ] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Use the simulator's data.")] = False,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a subject's live model after emg-force. Example: vibrig force subject S01"""
    with working(f"Fitting {code}"):
        from rig.analysis.force.subject import fit_subject
        from rig.store.directory import DataDirectory

        model = fit_subject(DataDirectory(data_dir(data, simulated=sim)), code, session)
    _show_model(model, model.held_out, as_json)


def list_published(as_json: JsonOption = False) -> None:
    """List the published models, by the names that --model takes. Example: vibrig force list"""
    models = vibrig.force.published()
    if as_json:
        print_json({name: model.model_dump() for name, model in models.items()})
    else:
        rows = [[name, ", ".join(model.inputs), model.unit] for name, model in models.items()]
        print_table("Published models", ["name", "inputs", "estimate in"], rows)


def _show_model(model: "ForceModel", held_out: "Score | None", as_json: bool) -> None:
    scores = {"Fitted": model.fit, "Held out": held_out}
    if as_json:
        headline = model.fit.model_dump(include={"r2", "rmse"}) if model.fit else {}
        other = {"held_out": held_out and held_out.model_dump()}
        print_json(model.model_dump(mode="json") | headline | other)
        return
    rows = [[name, f"{value:.5g}"] for name, value in model.parameters.items()]
    print_table(model.model, ["parameter", "value"], rows)
    for title, score in scores.items():
        if score:
            _show_score(title, score)


def _show_score(title: str, score: "Score") -> None:
    parts = {"all": score} | {f"{e.from_pct:g}-{e.to_pct or 100:g}%": e for e in score.by_range}
    rows = [
        [name, e.rows, _figure(e.r2), *map(_figure, (e.rmse, e.mean_abs_difference, e.bias))]
        for name, e in parts.items()
    ]
    header = ["force", "rows", "r²", "RMSE", "mean abs. difference", "bias"]
    print_table(f"{title} (errors in {score.unit or 'units of the force'})", header, rows)
    print_warnings(score.warnings)


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value:.4g}"


def _as_csv(result: dict[str, Any], what: str) -> str:
    columns = {
        "time_s": result["time_s"],
        f"{what} ({result['unit']})" if result["unit"] else what: result["values"],
        "outside_range": list(map(int, result["outside_range"])),
        "past_turning_point": list(map(int, result["past_turning_point"])),
    }
    columns = {name: values for name, values in columns.items() if values is not None}
    text, rows = io.StringIO(), zip(*columns.values(), strict=True)
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Estimate force from EMG.")
    for command in (fit, predict, validate, compare, subject):
        group.command()(command)
    group.command("list")(list_published)
    app.add_typer(group, name="force")
