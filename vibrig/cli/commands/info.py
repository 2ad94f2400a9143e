"""vibrig info."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rig.emg.options import ReadingOptions
from vibrig.cli.options.common import JsonOption, print_json, print_table, print_warnings, working
from vibrig.cli.options.declared import Options, takes


@takes(ReadingOptions)
def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or a run's folder.")],
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """List a recording's channels, rates and units. Example: vibrig info trial.csv"""
    with working(f"Reading {file.name}"):
        from rig.analysis.readers.channel import measure
        from rig.analysis.readers.read import read

        with read(file, **options) as recording:
            measured = measure(recording.channels)
    channels: list[dict[str, Any]] = [
        {
            "number": channel.number,
            "name": channel.name,
            "kind": channel.kind,
            "unit": channel.unit,
            "rate_hz": channel.rate_hz,
            "samples": channel.samples,
            "gap_samples": gap_samples,
            "start_s": channel.start_s,
            "rms": rms,
        }
        for channel, (rms, gap_samples) in zip(recording.channels, measured, strict=True)
    ]
    if as_json:
        print_json(
            {"format": recording.format, "channels": channels, "warnings": recording.warnings}
        )
        return
    header = ["#", "name", "kind", "rate (Hz)", "samples", "RMS", "unit"]
    print_table(f"{recording.path.name}: {recording.format}", header, map(_row, channels))
    print_warnings(recording.warnings)


def _row(channel: dict[str, Any]) -> list[object]:
    gaps = f" ({channel['gap_samples']} empty)" if channel["gap_samples"] else ""
    return [
        channel["number"],
        channel["name"],
        "" if channel["kind"] == "other" else channel["kind"],
        f"{channel['rate_hz']:.7g}" if channel["rate_hz"] else "unknown",
        f"{channel['samples']}{gaps}",
        "" if channel["rms"] is None else f"{channel['rms']:.4g}",
        channel["unit"],
    ]


def register(app: typer.Typer) -> None:
    app.command()(info)
