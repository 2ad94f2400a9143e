"""A protocol made concrete for one subject: its order, the MVC to go by, and its check."""

import secrets

from pydantic import Field

from rig.protocols.protocol import Protocol, expand
from rig.protocols.steps import needs_earlier_mvc
from rig.sessions.check import Timeline, check
from rig.station.station import Station
from rig.store.subjects import Side
from safety.reactions import why_locked


class Plan(Timeline):
    protocol: str
    subject: str | None
    seed: int = Field(description="Start with this seed to get this order")
    warnings: list[str]
    unknown_subject: str | None = Field(default=None, description="Set if the code is nobody's")


def plan(
    station: Station,
    protocol: Protocol,
    subject: str | None,
    seed: int | None = None,
    mvc_n: float | None = None,
    side: Side | None = None,
) -> Plan:
    """Check a protocol with the given MVC, or else the arm's latest. Nothing moves or is stored."""
    seed = next(s for s in (seed, protocol.seed, secrets.randbelow(1_000_000)) if s is not None)
    steps = expand(protocol, seed)
    admission = station.admission(subject, side)
    known = admission.subject
    notice = station.data.unknown_subject(subject) if subject else None
    unknown, moves = notice.text if notice else None, any(step.drives_motor for step in steps)
    warnings = list(filter(None, [unknown, why_locked(station.lockout.fault) if moves else None]))
    latest = known.latest_mvc(simulated=station.simulated, side=admission.side) if known else None
    if mvc_n is None and latest:
        mvc_n = latest.mvc_n
        if needs_earlier_mvc(steps):
            when = f"{latest.measured_at.astimezone():%Y-%m-%d}"
            warnings.append(f"Percentages refer to the MVC of {when}, {mvc_n:.0f} N.")
    timeline = check(enumerate(steps, 1), mvc_n, admission)
    return Plan(
        **dict(timeline),
        protocol=protocol.name,
        subject=subject,
        seed=seed,
        warnings=warnings,
        unknown_subject=unknown,
    )
