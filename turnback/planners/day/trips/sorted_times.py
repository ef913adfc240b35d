"""Binary search for compiled code."""

from turnback.support.arrays import Int32s
from turnback.support.compiled import kernel_helper


@kernel_helper
def first_at_or_after(times_s: Int32s, count: int, time_s: int) -> int:
    """Returns the first index among `count` sorted times whose time is at least `time_s`, or `count` if none is."""
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if times_s[middle] < time_s else (low, middle)
    return low
