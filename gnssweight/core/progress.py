"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done (0 to 1) and the step's name. It may raise to cancel the work."""


def silent(share: float, step: str) -> None:
    """Report nowhere."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Progress of a step that takes the stretch from `start` to `end` of the whole."""
    return lambda share, step: progress(start + share * (end - start), step)
