"""Turns the setting `rules.repeats` into periods of single lines."""

from dataclasses import replace
from itertools import pairwise

from turnback.errors import InputError
from turnback.model import Closure, Network, Repeat
from turnback.settings.schema import RepeatSettings
from turnback.support.files.values import format_clock, parse_clock


def read_repeats(
    settings: list[RepeatSettings], network: Network, core_hours_s: tuple[int, int], closures: tuple[Closure, ...]
) -> tuple[Repeat, ...]:
    """Returns the periods in which trips repeat, by line and time. Raises InputError if two of one line overlap."""
    repeats = []
    for entry in settings:
        lines = entry.lines or list(network.lines["line_id"])
        network.require_lines(lines, "rules.repeats")
        start_s, end_s = map(parse_clock, entry.hours) if entry.hours else core_hours_s
        repeats += [Repeat(line, start_s, end_s, 60 * entry.every_min) for line in dict.fromkeys(lines)]
    repeats.sort(key=lambda repeat: (repeat.line_id, repeat.start_s))
    for earlier, later in pairwise(repeats):
        if earlier.line_id == later.line_id and later.start_s < earlier.end_s:
            raise InputError(
                f"rules.repeats: two entries hold for line {later.line_id} at {format_clock(later.start_s)[:5]}. "
                "Give them hours or lines that do not overlap."
            )
    for closure in closures:
        repeats = [part for repeat in repeats for part in _around(repeat, closure)]
    return tuple(repeat for repeat in repeats if repeat.end_s - repeat.start_s > repeat.every_s)


def _around(repeat: Repeat, closure: Closure) -> list[Repeat]:
    """Returns the parts of a period before and after the time for which a closure excuses its line."""
    if repeat.line_id not in closure.excused_s:
        return [repeat]
    start_s, end_s = closure.excused_s[repeat.line_id]
    return [replace(repeat, end_s=min(repeat.end_s, start_s)), replace(repeat, start_s=max(repeat.start_s, end_s))]
