"""What went wrong in a run itself, whatever its EMG shows."""

from collections import defaultdict

from rig.analysis.results.delivered import Delivery
from rig.store.events import Gap, NoticeGiven
from rig.store.runs import StoredRun
from vibrig_base.notice import Notice

_ENDINGS = {
    None: "The run has not ended, or its service was killed.",
    "stopped": "The run was stopped before its end.",
    "faulted": "The run ended in a fault.",
    "interrupted": "The run was interrupted: the service ended while it ran.",
}


def run_warnings(run: StoredRun, force: Delivery | None) -> list[Notice]:
    record, found = run.record, run.damage_warnings()
    if ending := _ENDINGS.get(record.outcome):
        found.append(
            Notice("cut_short", f"{ending} {record.fault.cause}" if record.fault else ending)
        )
    if record.excluded:
        found.append(Notice("excluded", f"The run is excluded from results: {record.excluded}"))
    if force and force.warning:
        found.append(Notice("force_off_target", force.warning))
    lost_s: dict[str, float] = defaultdict(float)
    for gap in run.events(Gap):
        lost_s["force" if gap.signals == "rig" else "EMG"] += gap.duration_s
    found += [Notice(told.event, told.text) for told in run.events(NoticeGiven)]
    found += [Notice("lost", f"{s:.2f} s of {name} were lost.") for name, s in lost_s.items()]
    return list(dict.fromkeys(found))
