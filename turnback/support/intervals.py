"""Counts the intervals of time that are open at once."""

import numpy as np
from numpy.typing import ArrayLike


def most_at_once(starts_s: ArrayLike, ends_s: ArrayLike) -> tuple[int, float]:
    """Returns the most intervals that are open at once, and the first time at which that many are.

    An interval is open from its start until just before its end. Without intervals, both results are 0.
    """
    starts_s = np.sort(starts_s)
    if not len(starts_s):
        return 0, 0
    open_after = np.arange(1, len(starts_s) + 1) - np.sort(ends_s).searchsorted(starts_s, "right")
    return int(open_after.max()), float(starts_s[open_after.argmax()])
