"""How long work tells its caller how far it has come."""

from collections.abc import Callable

Progress = Callable[[float], object]  # takes the share that is done


def unwatched(share: float) -> None:
    """The progress of work that nobody follows."""
