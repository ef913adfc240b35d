"""Reads a period of the day from a cell or a heading, such as 7, H07, 0730, 10H-11H or "AM Peak (Open-9:30am)"."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from turnback.counts.words import LONGEST_TEXT, UNKNOWN, meanings
from turnback.support.files.values import DAY_S

HOUR_S = 3600
OPENS_S, CLOSES_S = 5 * HOUR_S, DAY_S
"""The ends that are assumed for a period such as "before 06:00" or "19:00 to close". Either lasts at least an hour."""
_LATEST_START_S = 30 * HOUR_S

_CLOCK = re.compile(
    r"""(?<![\d.:,]) (?P<hours>\d\d?)
    (?: [:.h時时시] (?P<minutes>\d\d) (?:[:.] (?P<seconds>\d\d) (?:[.,]\d+)?)? [分분]?
      | (?P<joined_minutes>\d\d) (?P<joined_seconds>\d\d)?? )?
    (?!\d) (?: \s? (?P<half>[ap]) \.? \s? m \b \.? )?""",
    re.VERBOSE,
)
_RANGE_THEN_NAME = re.compile(r"(\d\d?:\d\d\W+\d\d?:\d\d)\W+[^\W\d]{3}\D*\d?\W*")
"""Matches hours before a name that may end in a digit, as in "09:00-11:59 Off-peak 1"."""
_FRACTION_OF_DAY = re.compile(r"0[.,]\d{3,}")
"""Matches a time of day as a spreadsheet stores it."""
_BESIDE_A_BARE_HOUR = {
    *("time", "before", "after", "range", "origin", "destination", "end", "count", "filler", "period_name"),
    *("entry", "exit", "entry_at_edge", "exit_at_edge"),
}
"""The meanings of the words beside which a bare number is an hour. So "zone 7" is no period."""


class DayPeriod(NamedTuple):
    start_s: int
    span_s: int
    """The period's length, or 0 if the text does not give it."""
    has_assumed_end: bool = False
    """Whether it starts at the opening or ends at the close, whose time the text does not give."""

    def as_setting(self) -> str:
        """Returns the period as params.yaml writes it: 07:00-08:00, or 07:00 if its length is not known."""
        ends_s = (self.start_s, self.start_s + self.span_s) if self.span_s else (self.start_s,)
        clocks = (f"{at // 3600:02}:{at // 60 % 60:02}:{at % 60:02}" for at in ends_s)
        return "-".join(clock.removesuffix(":00") for clock in clocks)


WHOLE_DAY = DayPeriod(0, DAY_S)


@lru_cache(2**17)
def period_of(text: str) -> DayPeriod | None:
    """Returns the period that the text names, or None."""
    if len(text) > LONGEST_TEXT:
        return None
    plain = unicodedata.normalize("NFKC", text).lower().strip()
    if _FRACTION_OF_DAY.fullmatch(plain):
        return DayPeriod(round(float(plain.replace(",", ".")) * DAY_S), 0)
    plain = re.sub(r"(?:12 ?)?\bnoon\b", "12pm", re.sub(r"(?:12 ?)?\bmidnight\b", "12am", plain))
    plain = re.sub(r"[.,]0$", "", plain)
    if (hours := _RANGE_THEN_NAME.fullmatch(plain)) is not None:
        plain = hours[1]
    clocks, rest = list(_CLOCK.finditer(plain)), _CLOCK.sub(" ", plain)
    words = meanings(rest)
    if not clocks:
        return WHOLE_DAY if "all_day" in words else None
    is_bare = not any(clock["minutes"] or clock["half"] for clock in clocks)
    if len(clocks) > 2 or re.search(r"\d", rest) or (is_bare and words - _BESIDE_A_BARE_HOUR):
        return None
    period = _between(plain, *clocks) if len(clocks) == 2 else _at(plain, clocks[0], words)
    return period if period and period.start_s < _LATEST_START_S else None


def whole_period_s(length_s: int) -> int:
    """Returns the true length of a period whose end may be written as its last minute or second.

    So 07:00 to 07:59, and 07:00:00 to 07:59:59, are both an hour.
    """
    for missing_s in (0, 1, 60):
        if length_s and (length_s + missing_s) % 300 == 0:
            return length_s + missing_s
    return 60 if length_s == 59 else length_s


def _between(text: str, first: re.Match[str], last: re.Match[str]) -> DayPeriod | None:
    """Returns the period from one clock time to another, or None if the text between them joins no range."""
    joint = text[first.end() : last.start()]
    if not joint.strip() or UNKNOWN in meanings(joint) or bool(first["joined_minutes"]) != bool(last["joined_minutes"]):
        return None
    end_s = _seconds(last, last["half"])
    # In "7-9am" the start takes the half of the day that makes the period shortest.
    halves = "ap" if last["half"] and not first["half"] else [first["half"]]
    starts_s = [start_s for half in halves if (start_s := _seconds(first, half)) is not None]
    if end_s is None or not starts_s:
        return None
    start_s = min(starts_s, key=lambda start_s: (end_s - start_s - 1) % DAY_S)
    length_s = (end_s - start_s) % DAY_S or abs(end_s - start_s)
    # 07:01 to 08:00 is the hour from 07:00, like 07:00 to 07:59.
    is_late_start = start_s % 300 == 60 and end_s % 300 == 0
    return DayPeriod(start_s - 60 * is_late_start, whole_period_s(length_s))


def _at(text: str, clock: re.Match[str], words: frozenset[str]) -> DayPeriod | None:
    """Returns the period that starts at one clock time, or runs from the opening to it, or from it to the close."""
    time_s = _seconds(clock, clock["half"])
    if time_s is None or text.startswith("-"):
        return None
    if "before" in words or text.startswith(("~", "<")):
        start_s = max(min(OPENS_S, time_s - HOUR_S), 0)
        return DayPeriod(start_s, time_s - start_s, has_assumed_end=True)
    if "after" in words or text.endswith(("~", "+")):
        start_s = time_s + DAY_S * (time_s < OPENS_S)
        return DayPeriod(start_s, max(CLOSES_S - start_s, HOUR_S), has_assumed_end=True)
    return DayPeriod(time_s, 0)


def _seconds(clock: re.Match[str], half: str | None) -> int | None:
    """Returns the seconds after midnight of a clock time, or None if there is no such time. `half` is a or p."""
    hours, seconds = int(clock["hours"]), int(clock["seconds"] or clock["joined_seconds"] or 0)
    minutes = int(clock["minutes"] or clock["joined_minutes"] or 0)
    if minutes >= 60 or seconds >= 60 or (half and hours > 12):
        return None
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    return hours * HOUR_S + minutes * 60 + seconds
