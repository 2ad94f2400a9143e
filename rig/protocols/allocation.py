"""Which group a new subject joins, and in which order they meet the conditions."""

import random
from collections.abc import Sequence

from rig.protocols.study_design import StudyDesign


def balanced_latin_square(size: int) -> list[list[int]]:
    """Williams's square: each item takes each place, and follows each other, equally often.

    An odd number of items needs the mirror image of every row too.
    """
    zigzag = [(n + 1) // 2 if n % 2 else -(n // 2) for n in range(size)]
    rows = [[(first + step) % size for step in zigzag] for first in range(size)]
    return rows + [row[::-1] for row in rows if size % 2 and size > 1]


def choose_order(design: StudyDesign, number: int, taken: Sequence[Sequence[str]]) -> list[str]:
    """Choose the `number`th subject's order. `taken` are those of the others in their group.

    The square's least used row comes next, so a subject who withdrew is replaced in their row.
    """
    names = [condition.name for condition in design.conditions]
    if not design.counterbalanced:
        return []
    if design.ordering == "shuffled":
        chance = _chance(design, "order", number)
        return sorted(names, key=lambda _: chance.random())
    rows = [[names[n] for n in row] for row in balanced_latin_square(len(names))]
    return min(rows, key=[list(order) for order in taken].count)


def choose_group(design: StudyDesign, number: int, taken: Sequence[str | None]) -> str | None:
    """Choose at random among the smallest groups."""
    chance = _chance(design, "group", number)
    names = [group.name for group in design.groups]
    return min(names, key=lambda name: (taken.count(name), chance.random()), default=None)


def visit_seed(design: StudyDesign, number: int, visit: int) -> int:
    """The seed for whatever else a protocol shuffles. A visit that is begun again keeps it."""
    return int(1_000_000 * _chance(design, f"visit {visit}", number).random())


def _chance(design: StudyDesign, purpose: str, number: int) -> random.Random:
    # Python promises that a seed repeats random() in every version, but not its other methods.
    return random.Random(f"{design.seed} {purpose} {number}")
