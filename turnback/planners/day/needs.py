"""What the rules need at the least, so that those that cannot be met are named before any search."""

import math
from typing import NoReturn

import numpy as np

from turnback.arrays import Ints
from turnback.errors import NoPlanError
from turnback.model import Rules
from turnback.planners.corridor import Corridor
from turnback.planners.day.circulation import train_km
from turnback.planners.day.line import DEPOT, Line
from turnback.planners.day.starts import sparse_service, turn_slots


def refuse_impossible_rules(lines: dict[str, Line], corridors: dict[str, Corridor], rules: Rules) -> None:
    for name, line in lines.items():
        if line.max_gap < line.min_gap:
            raise NoPlanError(
                f"rules.lines.{name}.max_headway_s: {rules.lines[name].max_headway_s} s leaves no room above the "
                f"shortest headway. Make it at least {line.min_gap * line.step_s}."
            )
        for end in (0, -1):
            if line.tracks[end] != DEPOT and line.tracks[end] * line.max_gap * line.step_s < line.turn_s:
                raise NoPlanError(
                    f"rules.lines.{name}.turnbacks: {corridors[name].turning_points[end]} cannot turn a train every "
                    f"{line.max_gap * line.step_s} s. Give it {math.ceil(line.turn_s / line.max_gap / line.step_s)} "
                    "tracks, or raise max_headway_s."
                )
        if line.trains < _fewest_trains(line):
            refuse_fleet(name, line)
    if sum(map(_fewest_km, lines.values())) > rules.limits.train_km + 1e-6:
        refuse_budget(lines, rules)


def lacks_trains(line: Line) -> bool:
    return line.trains * line.max_gap < sum(turn_slots(line))


def refuse_fleet(name: str, line: Line) -> NoReturn:
    cycle = sum(turn_slots(line))
    other_way = f", or raise its max_headway_s to {math.ceil(cycle / line.trains) * line.step_s}" if line.trains else ""
    raise NoPlanError(
        f"rules.lines.{name}.trains: {line.trains} trains cannot keep the longest headway of "
        f"{line.max_gap * line.step_s} s, as a round trip takes {cycle * line.step_s} s. "
        f"Give the line {math.ceil(cycle / line.max_gap)} trains{other_way}."
    )


def refuse_budget(lines: dict[str, Line], rules: Rules) -> NoReturn:
    least = sum(map(_fewest_km, lines.values()))
    enough = sum(train_km(line, sparse_service(line)) for line in lines.values())
    raise NoPlanError(
        f"rules.train_km: no plan was found within {rules.limits.train_km:,.0f} km. The first and last trains and the "
        f"longest headways need at least {math.floor(least):,}. Raise it to {math.ceil(enough)}, which is enough, or "
        "raise max_headway_s."
    )


def fewest_trips(line: Line, direction: int) -> Ints:
    """By section: each train as late as the rules allow, from the first to the last."""
    counts = np.ones(line.sections, dtype=np.int64)
    for section in range(line.sections):
        slot, opens = line.first_train[direction, section], line.core_opens[direction, section]
        while slot < line.last_train[direction, section]:
            is_late = slot >= line.core_closes[direction, section]
            loose = slot + line.max_gap_early_and_late
            slot = loose if is_late else max(slot + line.max_gap, min(loose, opens))
            counts[section] += 1
    return counts


def _fewest_km(line: Line) -> float:
    """Trains come back, so a section has as many trips one way as the other."""
    trips = np.maximum(fewest_trips(line, 0), fewest_trips(line, 1)[::-1])
    return float(trips @ (np.diff(line.km[0]) + np.diff(line.km[1])[::-1]))


def _fewest_trains(line: Line) -> int:
    """The train-time that the longest headway needs while every section keeps it, over the length of that time."""
    opens_s = (np.maximum(line.first_train, line.core_opens) * line.step_s + line.leave_s[:, :-1]).max()
    closes_s = (np.minimum(line.last_train, line.core_closes) * line.step_s + line.leave_s[:, :-1]).min()
    busy_s = line.arrive_s[:, 1:] - line.leave_s[:, :-1] + np.minimum(line.leave_s - line.arrive_s, line.turn_s)[:, 1:]
    busy_s[:, -1] += line.turn_s
    window_s = max(0, closes_s - opens_s)
    return max(1, math.ceil(window_s // (line.max_gap * line.step_s) * busy_s.sum() / (window_s + busy_s.max() + 1)))
