"""How long work tells its caller how far it has come."""

from collections.abc import Callable

Progress = Callable[[float], object]  # takes the share that is done


def unwatched(share: float) -> None:
    """The progress of work that nobody follows."""


def share_of(progress: Progress, place: int, count: int) -> Progress:
    """The progress of one of `count` equal parts of the work, counted from 0."""
    return lambda share: progress((place + share) / count)
