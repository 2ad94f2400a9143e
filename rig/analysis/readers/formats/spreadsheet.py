"""Workbooks. Each sheet is read as a text file would be."""

from dataclasses import replace

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.text import channels_in
from rig.analysis.readers.names import listed
from rig.analysis.readers.request import ReadRequest
from rig.analysis.readers.workbook import read_sheets
from vibrig_base.errors import Refused
from vibrig_base.notice import Text


def read(request: ReadRequest) -> list[Channel]:
    found: dict[str, list[Channel]] = {}
    refusals: list[Refused] = []
    for name, lines in read_sheets(request.path, request.take_part()).items():
        if not "".join(lines).strip():
            continue
        try:
            found[name] = channels_in(lines, replace(request, sheet=name, separator="\t"))
        except Refused as error:
            refusals.append(error)
    # A sheet of notes or of subjects' details is no recording.
    longest = max((c.samples for channels in found.values() for c in channels), default=0)
    found = {n: each for n, each in found.items() if any(c.samples * 50 > longest for c in each)}
    mistyped = [refusal for refusal in refusals if ", line " in str(refusal)]
    if refusals and (not found or (mistyped and longest < 100)):
        raise (mistyped or refusals)[0]
    for refusal in mistyped:
        request.warn(f"A sheet was left out. {refusal}")
    if len(found) < 2:
        return next(iter(found.values()), [])
    request.warn(
        f"The sheets {listed(list(found), 6)} were read as if recorded together. If they are "
        + Text("separate trials, choose one with {sheet}.")
    )
    return [
        replace(channel, name=f"{name} {channel.name}", group=channel.group or name, number=0)
        for name, channels in found.items()
        for channel in channels
    ]
