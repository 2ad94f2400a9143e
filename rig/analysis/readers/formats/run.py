"""The signals of one of our own runs."""

from functools import partial

from rig.analysis.readers.channel import Channel, Kind, Row
from rig.analysis.readers.request import ReadRequest
from rig.store.runs import StoredRun
from rig.store.signal_groups import StoredGroup, open_groups
from vibrig_base.units import tidy_unit


def read(request: ReadRequest) -> list[Channel]:
    request.format = "vibrig run"
    for notice in StoredRun(request.path.parent).damage_warnings():
        request.warn(notice.text, "damaged")
    groups = request.open_files.enter_context(open_groups(request.path))
    groups.sort(key=lambda group: (group.name != "emg", group.name == "cleaned"))
    return [channel for group in groups for channel in _channels(group)]


def _channels(group: StoredGroup) -> list[Channel]:
    is_accel = group.name == "accel" and group.holds_values()  # it may have been off
    kind: Kind = "emg" if group.name == "emg" else "accel" if is_accel else "other"
    return [
        Channel(
            name=f"cleaned/{name}" if group.name == "cleaned" else name,
            group=group.name,
            kind="force" if name == "force_n" else kind,
            unit=tidy_unit(group.units[row]),
            rate_hz=float(f"{group.rate_hz:.13g}"),  # it is stored as a period
            start_s=group.start_s,
            late_s=group.late_s[row],
            samples=group.samples,
            fetch=Row(group, row, partial(group.row, row)),
        )
        for row, name in enumerate(group.names)
    ]
