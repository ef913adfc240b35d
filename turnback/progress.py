"""How long work tells its caller where it stands."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the share of it that is finished."""


def silent(activity: str, share: float) -> None:
    """Show nothing."""


def part_of(progress: Progress, number: int, count: int) -> Progress:
    """Shows one of several like steps."""
    return lambda activity, share: progress(activity, (number + share) / count)
