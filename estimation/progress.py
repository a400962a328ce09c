"""How long work tells of its progress."""

from collections.abc import Callable

#: Told what is under way, how many of its parts are done and how many there are (0 if unknown).
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """Show no progress."""
