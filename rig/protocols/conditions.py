"""A visit's protocol, with a subject's conditions written into its steps."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from rig.protocols.files import validate_protocol
from rig.protocols.protocol import MAX_STEPS, Entry, Protocol, Repeat, Shuffle, expand
from rig.protocols.steps import HoldStep, LoadStep, PulsedStep, RestStep, Step, SweepStep
from rig.protocols.study_design import Condition, StudyDesign, Visit
from vibrig_base.errors import Refused

Marked = tuple[Step, str | None]  # with the name of its condition


class WrittenVisit(NamedTuple):
    protocol: Protocol  # a plain list of steps
    conditions: dict[int, str]  # by the step's number


def conditions_at(
    design: StudyDesign, number: int, order: Sequence[str], group: str | None
) -> list[str]:
    """What a subject with this order and group does at visit `number`, from 1."""
    sharings = [design.sharing(visit) for visit in design.visits[:number]]
    if sharings[-1] == "all":
        return list(order)
    if sharings[-1] == "next" and order:
        return [order[(sharings.count("next") - 1) % len(order)]]
    own = (each.condition for each in design.groups if each.name == group)
    return [name for name in own if name and sharings[-1] == "group"]


def write_visit(design: StudyDesign, visit: Visit, names: Sequence[str], seed: int) -> WrittenVisit:
    """One condition reaches every vibrating load. Several take turns in the protocol's repeat."""
    if not names:
        return WrittenVisit(visit.protocol, {})
    conditions = [design.condition(name) for name in names]
    entries = [_without(entry, _replaced(design)) for entry in visit.protocol.steps]
    marked = list(_marked(entries, conditions, seed))
    if not any(name for _, name in marked):
        raise Refused(f"{visit.protocol.name} has no vibrating load for a condition to change.")
    if len(marked) > MAX_STEPS:
        raise Refused(f"With the conditions, it has over {MAX_STEPS} steps.")
    content = visit.protocol.model_dump() | {"steps": [step.model_dump() for step, _ in marked]}
    by_step = {number: name for number, (_, name) in enumerate(marked, 1) if name}
    return WrittenVisit(validate_protocol(content), by_step)


def check_design(design: StudyDesign) -> None:
    """Refuse now what would otherwise fail with a subject in the chair."""
    if flaw := design.flaw():
        raise Refused(*flaw)
    names = [condition.name for condition in design.conditions]
    tried = []
    for visit in design.visits:
        if (kind := (visit.protocol, sharing := design.sharing(visit))) in tried:
            continue
        tried.append(kind)
        try:
            for given in {"all": [names], "none": []}.get(sharing, [[name] for name in names]):
                write_visit(design, visit, given, 0)
        except Refused as error:
            raise Refused(f"{visit.name}: {error}", "visits") from None


def _marked(entries: list[Entry], conditions: list[Condition], seed: int) -> Iterator[Marked]:
    if len(conditions) == 1:
        yield from _under(conditions[0], _steps(entries, seed))
        return
    blocks = [n for n, entry in enumerate(entries) if any(map(_vibrates, _steps([entry], seed)))]
    if not blocks:
        return
    place, block = blocks[0], entries[blocks[0]]
    if blocks[1:] or not isinstance(block, Repeat):
        raise Refused(
            "For several conditions in one visit, the protocol's vibrating loads must all be "
            "inside one repeat, which is then done for each condition."
        )
    yield from ((step, None) for step in _steps(entries[:place], seed))
    for turn, condition in enumerate(conditions * block.times):
        if turn and block.rest_between_s:
            yield RestStep(type="rest", duration_s=block.rest_between_s), None
        once = _steps([block.model_copy(update={"times": 1})], seed + turn)
        yield from _under(condition, once)
    yield from ((step, None) for step in _steps(entries[place + 1 :], seed))


def _steps(entries: list[Entry], seed: int) -> list[Step]:
    return expand(Protocol.model_construct(name="", steps=entries), seed)


def _vibrates(step: Step) -> bool:
    return isinstance(step, LoadStep | SweepStep) and step.vibrates


def _under(condition: Condition, steps: list[Step]) -> Iterator[Marked]:
    """A hold that follows the changed load tests its effect, and so belongs to the condition."""
    applied = False
    for step in steps:
        if _vibrates(step):
            applied = True
            yield _changed(step, condition), condition.name
        else:
            tests = applied and isinstance(step, HoldStep | PulsedStep)
            yield step, condition.name if tests else None


def _changed(step: Step, condition: Condition) -> Step:
    if isinstance(step, SweepStep):
        raise Refused("A sweep has no single frequency, so a condition cannot change it.")
    changed = set(map(_quantity, condition.values))
    changed |= {"frequency", "amplitude"} if condition.sham else set()
    cleared = {field: None for field in type(step).model_fields if _quantity(field) in changed}
    return step.model_copy(update=cleared | condition.values)


def _quantity(field: str) -> str:
    """The quantity that a key sets: amplitude_n and amplitude_pct_mvc are the same one."""
    return field.partition("_")[0]


def _replaced(design: StudyDesign) -> set[str]:
    """The quantities that every vibrating condition sets, so that a protocol need not vary them."""
    given = [set(map(_quantity, each.values)) for each in design.conditions if not each.sham]
    return set.intersection(*given) if given else {"frequency", "amplitude"}


def _without(entry: Entry, quantities: set[str]) -> Entry:
    """Each such list in `vary` shrinks to one value, which a condition then overwrites."""
    if not isinstance(entry, Repeat | Shuffle):
        return entry
    update: dict[str, Any] = {"steps": [_without(inner, quantities) for inner in entry.steps]}
    if isinstance(entry, Repeat):
        kept = {key: row for key, row in entry.vary.items() if _quantity(key) not in quantities}
        passes = max(map(len, kept.values()), default=1)
        update["vary"] = {key: [max(row)] * passes for key, row in entry.vary.items()} | kept
    return entry.model_copy(update=update)
