"""The callback by which long work reports its progress."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the share of it that is finished."""


def silent(activity: str, share: float) -> None:
    """Shows nothing."""


def part_of(progress: Progress, number: int, count: int) -> Progress:
    """Returns the callback for step `number` of `count` equal steps."""
    return lambda activity, share: progress(activity, (number + share) / count)
