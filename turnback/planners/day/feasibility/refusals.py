"""Raises the errors for rules that cannot be met. Each names the setting, and a value that should do."""

import math
from typing import NoReturn

from turnback.errors import NoPlanError
from turnback.planners.day.feasibility.lower_bounds import (
    fewest_km,
    fewest_trains,
    fewest_trains_to_repeat,
    segments_to_serve,
)
from turnback.planners.day.feasibility.sparse_timetable import main_pairs, sparse_trips, trains_for_sparse_timetable
from turnback.planners.day.problem import DayProblem


def refuse_impossible_rules(problem: DayProblem) -> None:
    """Raises NoPlanError if it is plain without a search that the rules cannot be met."""
    _require_room_between_headways(problem)
    _require_tracks_at_terminals(problem)
    for fleet, trains in problem.fixed.trains_left.items():
        if trains < fewest_trains(problem, fleet):
            refuse_fleet(problem, fleet)
    _require_steps_and_trains_for_repeats(problem)
    if fewest_km(problem) > problem.fixed.km_left + 1e-6 and not problem.rules.pins:
        refuse_budget(problem)


def _require_room_between_headways(problem: DayProblem) -> None:
    """Raises if a line's longest headway is below its shortest, rounded up to whole steps."""
    step_s = problem.grid.step_s
    for pair in problem.pairs:
        max_headway_s = problem.rules.lines[pair.line].max_headway_s
        min_headway_s = int(pair.patterns[0].segments["min_headway_s"].min())
        least_s = max(math.ceil(min_headway_s / step_s), 1) * step_s
        if max_headway_s < least_s:
            raise NoPlanError(
                f"rules.lines.{pair.line}.max_headway_s: {max_headway_s} s leaves no room above the shortest headway. "
                f"Make it at least {least_s}."
            )


def _require_tracks_at_terminals(problem: DayProblem) -> None:
    """Raises if a terminal has too few tracks to give a layover to one train in every longest headway."""
    rules = problem.rules
    for line in problem.fixed.planned_lines:
        segments = segments_to_serve(problem, [line])
        for station, headway_s in segments.loc[segments["is_dead_end"], ["to_station", "max_headway_s"]].to_numpy():
            tracks_needed = math.ceil(rules.limits.min_turn_s / headway_s)
            if tracks_needed > rules.lines[line].turnbacks.get(station, tracks_needed):
                raise NoPlanError(
                    f"rules.lines.{line}.turnbacks: {station} cannot turn a train every {headway_s} s. "
                    f"Give it {tracks_needed} tracks, or raise max_headway_s."
                )


def _require_steps_and_trains_for_repeats(problem: DayProblem) -> None:
    """Raises if a cycle is no whole number of steps, or needs more trains than there are for its fewest trips."""
    rules = problem.rules
    for repeat in rules.repeats:
        line, minutes = repeat.line_id, repeat.every_s // 60
        if repeat.every_s % problem.grid.step_s:
            raise NoPlanError(
                f"rules.repeats: {minutes} minutes are no whole number of solve.step_s. Set that to 10, 30 or 60."
            )
        if line not in problem.fixed.planned_lines:
            continue
        trains, needed = problem.fixed.trains_left[rules.fleet_of(line)], fewest_trains_to_repeat(problem, repeat)
        if trains < needed:
            raise NoPlanError(
                f"rules.repeats: line {line} needs at least {needed} trains to repeat every {minutes} minutes and keep "
                f"its longest headway, and has {trains}. Give it more, choose another every_min, or leave it out of "
                "the entry's lines."
            )


def refuse_repeats(line: str) -> NoReturn:
    """Raises the error for a search that did not make a line's trips repeat within the other rules."""
    raise NoPlanError(
        f"rules.repeats: no plan was found in which {line} repeats and keeps the other rules. Leave an hour or two "
        "between periods for the trains to change over, choose a longer every_min, or try another solve.seed."
    )


def refuse_fleet(problem: DayProblem, fleet: str) -> NoReturn:
    """Raises the error for a fleet that is too small for the longest headway."""
    pair, *pairs_of_other_lines = main_pairs(problem, fleet)
    line_rules, step_s = problem.rules.lines[pair.line], problem.grid.step_s
    trains = problem.fixed.trains_left[fleet]
    trains_needed = max(trains_for_sparse_timetable(problem, fleet), fewest_trains(problem, fleet))
    round_trip_steps = sum(pair.trip_and_layover_steps())
    advice = f"Give the line {line_rules.trains + max(1, trains_needed - trains)} trains"
    if trains > 0 and not pairs_of_other_lines and round_trip_steps / trains * step_s > line_rules.max_headway_s:
        advice += f", or raise its max_headway_s to {math.ceil(round_trip_steps / trains) * step_s}"
    raise NoPlanError(
        f"rules.lines.{pair.line}.trains: {trains} trains cannot keep the longest headway of "
        f"{line_rules.max_headway_s} s, as a round trip takes {round_trip_steps * step_s} s. {advice}."
    )


def refuse_budget(problem: DayProblem) -> NoReturn:
    """Raises the error for a train-km budget that is too small. It suggests the km of the sparse timetable."""
    budget_km = problem.rules.limits.train_km
    fixed_km = budget_km - problem.fixed.km_left
    enough_km = fixed_km
    for pair in problem.pairs:
        for pattern, trips in zip(pair.patterns, sparse_trips(pair), strict=True):
            enough_km += sum(pattern.km[trip.last] - pattern.km[trip.first] for trip in trips)
    raise NoPlanError(
        f"rules.train_km: no plan was found within {budget_km:,.0f} km. The first and last trains and the longest "
        f"headways need at least {math.floor(fixed_km + fewest_km(problem)):,}. Raise it to "
        f"{math.ceil(max(enough_km, budget_km * 1.05))}, or raise max_headway_s."
    )
