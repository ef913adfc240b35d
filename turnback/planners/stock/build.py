"""Builds the stock planner's problem from an instance and its settings."""

import math

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.model import Instance, Material, Rules
from turnback.model.names import StationNames
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.model.track import find_empty_runs
from turnback.planners.common.legs import passenger_legs
from turnback.planners.common.segment_demand import segment_demand
from turnback.planners.stock.candidates import list_candidates, pattern_moves, station_in_setting
from turnback.planners.stock.problem import (
    COUPLING,
    ROTATION,
    UNCOUPLING,
    CandidatePassings,
    HeadwayConflict,
    LongestHeadway,
    SegmentService,
    StockProblem,
    StockTimeGrid,
)
from turnback.settings import StockSettings
from turnback.support.arrays import Flags, Floats
from turnback.support.files.values import parse_clock

ANY_FREQUENCY = (0, np.inf)


def build_problem(instance: Instance, settings: StockSettings) -> StockProblem:
    """Returns the problem to solve. Raises InputError if the settings do not fit the network, or it is too large."""
    rules, step_s = instance.rules, settings.period_s
    depots = {depot for line in rules.lines.values() for depot in line.depots}
    tracks = {station: count for line in rules.lines.values() for station, count in line.turnbacks.items()}
    points = sorted(depots | set(tracks))
    moves = pattern_moves(instance, settings, points)
    empty_runs = find_empty_runs(instance.network)
    stations = empty_runs.number(tuple(points))
    empty_km, empty_s = (matrix[np.ix_(stations, stations)] for matrix in (empty_runs.km, empty_runs.time_s))

    preparation_s = _preparation_times_s(rules)
    longest_preparation_s = max(preparation_s.values())
    feed_trips = instance.timetable.ends()
    # Trains need time to come from a depot before the first trip, and to go back after the last.
    margin_s = empty_s[np.isfinite(empty_s)].max() + longest_preparation_s + 3 * step_s
    grid = _time_grid(feed_trips, moves, settings, margin_s)
    candidates = list_candidates(moves, _starts_s(feed_trips, settings), points, grid, longest_preparation_s)
    candidates["is_in_feed"] = _is_in_feed(candidates, feed_trips, grid)
    candidate_moves = _candidate_moves(candidates, moves)
    return StockProblem(
        settings=settings,
        grid=grid,
        points=points,
        is_depot=[point in depots for point in points],
        room_units=np.array([_room_units(instance, settings, grid, point, depots, tracks) for point in points]),
        materials=rules.materials or {"train": _usual_train(rules)},
        fixed_timetable=instance.timetable if settings.fixed_timetable else None,
        pattern_moves=moves,
        candidates=candidates,
        segments=_segment_services(instance, settings, grid, candidate_moves),
        conflicts=[] if settings.fixed_timetable else _conflicts(candidate_moves, rules.limits.min_headway_s, step_s),
        longest_headways=[] if settings.fixed_timetable else _longest_headways(rules, candidate_moves, grid),
        empty_km=np.nan_to_num(empty_km, posinf=0),
        empty_s=empty_s,
        is_rush=_is_rush(grid, settings),
        shunting_factor=_shunting_factors(instance, settings, points),
        preparation_steps={preparation: math.ceil(time_s / step_s) for preparation, time_s in preparation_s.items()},
    )


def _preparation_times_s(rules: Rules) -> dict[int, int]:
    """Returns how long each preparation takes. None is shorter than the shortest layover, or takes no time."""
    layover_s = max(rules.limits.min_turn_s, 1)
    return {
        ROTATION: layover_s,
        COUPLING: max(layover_s, rules.limits.coupling_s),
        UNCOUPLING: max(layover_s, rules.limits.uncoupling_s),
    }


def _usual_train(rules: Rules) -> Material:
    """Returns the material for rules that give none: the lines' usual trains, which cannot be coupled."""
    return Material(
        places=rules.limits.places,
        comfortable_places=rules.limits.comfortable_places,
        crowded_places=rules.limits.comfortable_places,
        units=sum(line.trains for line in rules.lines.values()),
        max_coupled=1,
    )


def _time_grid(
    feed_trips: pd.DataFrame, moves: pd.DataFrame, settings: StockSettings, margin_s: float
) -> StockTimeGrid:
    """Returns a grid that holds every candidate, with a margin before and after. It starts no earlier than midnight."""
    step_s = settings.period_s
    skipped_steps = int(max(0, feed_trips["leave_s"].min() - margin_s) // step_s)
    last_arrival_s = feed_trips["arrive_s"].max()
    if not settings.fixed_timetable:
        last_arrival_s = max(last_arrival_s, feed_trips["leave_s"].max() + moves["arrive_s"].max())
    return StockTimeGrid(step_s, skipped_steps, int((last_arrival_s + margin_s) // step_s) - skipped_steps + 1)


def _starts_s(feed_trips: pd.DataFrame, settings: StockSettings) -> range:
    """Returns the times at which each pattern may start: every step from the feed's first departure to its last."""
    if settings.fixed_timetable:
        return range(1)  # A fixed trip already has its clock times, so it starts once, at 0.
    step_s = settings.period_s
    return range(feed_trips["leave_s"].min() // step_s * step_s, feed_trips["leave_s"].max() + 1, step_s)


def _is_in_feed(candidates: pd.DataFrame, feed_trips: pd.DataFrame, grid: StockTimeGrid) -> Flags:
    keys = [*SEGMENT, "leave_step"]
    in_feed = feed_trips.assign(leave_step=grid.round_down(feed_trips["leave_s"]))[keys]
    return pd.MultiIndex.from_frame(candidates[keys]).isin(pd.MultiIndex.from_frame(in_feed))


def _candidate_moves(candidates: pd.DataFrame, moves: pd.DataFrame) -> pd.DataFrame:
    """Returns a row for each segment of each `candidate`, with clock times, in order of candidate."""
    table = candidates.reset_index(names="candidate")[["candidate", "pattern", "start_s"]].merge(moves)
    table[["leave_s", "arrive_s"]] = table[["leave_s", "arrive_s"]].add(table["start_s"], axis=0)
    return table.sort_values("candidate", kind="stable")


def _is_rush(grid: StockTimeGrid, settings: StockSettings) -> Flags:
    clock_s, is_rush = grid.start_s(np.arange(grid.steps)), np.zeros(grid.steps, dtype=bool)
    for start, end in settings.rush_hours:
        is_rush |= (parse_clock(start) <= clock_s) & (clock_s < parse_clock(end))
    return is_rush


def _shunting_factors(instance: Instance, settings: StockSettings, points: list[str]) -> Floats:
    """Returns `solve.stock.shunting_factors` by point, or raises InputError for a station where no train turns."""
    names, factors = StationNames(instance.network.stations, instance.network.stops), np.ones(len(points))
    for name, factor in settings.shunting_factors.items():
        if (station := station_in_setting(names, name, "shunting_factors")) not in points:
            raise InputError(
                f"solve.stock.shunting_factors: no train is shunted at {name}. Give a depot or a turn-back."
            )
        factors[points.index(station)] = factor
    return factors


def _room_units(
    instance: Instance,
    settings: StockSettings,
    grid: StockTimeGrid,
    point: str,
    depots: set[str],
    tracks: dict[str, int],
) -> Floats:
    """Returns, by step, the most units that may stand at a point.

    Unless `rules.depot_units` says otherwise, a depot has no limit and a turn-back holds one unit on each track. A
    depot at the end of a line keeps `solve.stock.swap_units` of its room free, for swapping trains (section 5.5).
    """
    clock_s = grid.start_s(np.arange(grid.steps))
    room = np.full(grid.steps, np.inf if point in depots else tracks[point], dtype=float)
    if limits := instance.rules.depot_units.get(point):
        room[:] = limits[0][1]
        for since_s, units in limits[1:]:
            # The step within which the limit changes gets the lower of the two limits.
            is_changing = (clock_s < since_s) & (since_s < clock_s + grid.step_s)
            room[is_changing] = np.minimum(room[is_changing], units)
            room[clock_s >= since_s] = units
    terminals = set(instance.network.paths.groupby("path_id")["station_id"].first())
    kept_free = settings.swap_units if point in terminals and point in depots else 0
    return np.asarray(np.maximum(room - kept_free, 0))


def _segment_services(
    instance: Instance, settings: StockSettings, grid: StockTimeGrid, candidate_moves: pd.DataFrame
) -> list[SegmentService]:
    """Returns each segment's demand and rules. With a fixed timetable, no frequency holds."""
    paths = instance.network.path_segments()
    demand = segment_demand(passenger_legs(instance, paths), paths, grid.step_s, grid.skipped_steps + grid.steps)
    frequencies = _frequencies(instance, settings, set(demand))
    moves_by_segment, services = dict(iter(candidate_moves.groupby(SEGMENT))), []
    for segment, passengers in demand.items():
        moves = moves_by_segment.get(segment, candidate_moves[:0])
        departures = CandidatePassings(moves["candidate"].to_numpy(), grid.round_down(moves["leave_s"]))
        min_trains, max_trains = ANY_FREQUENCY if settings.fixed_timetable else frequencies.get(segment, ANY_FREQUENCY)
        services.append(SegmentService(departures, passengers[grid.skipped_steps :], min_trains, max_trains))
    return services


def _frequencies(
    instance: Instance, settings: StockSettings, segments: set[tuple[str, str]]
) -> dict[tuple[str, ...], tuple[int, float]]:
    """Returns the fewest and most trains in a day, for both directions of each entry of `solve.stock.frequencies`."""
    names = StationNames(instance.network.stations, instance.network.stops)
    frequencies: dict[tuple[str, ...], tuple[int, float]] = {}
    for frequency in settings.frequencies:
        ends = tuple(station_in_setting(names, station, "frequencies") for station in frequency.between)
        if ends not in segments:
            raise InputError(
                f"solve.stock.frequencies: {' and '.join(frequency.between)} are not two neighbours on a line. "
                "Give the stations at the two ends of one segment."
            )
        most = np.inf if frequency.most is None else frequency.most
        frequencies[ends] = frequencies[ends[::-1]] = frequency.least, most
    return frequencies


def _longest_headways(rules: Rules, candidate_moves: pd.DataFrame, grid: StockTimeGrid) -> list[LongestHeadway]:
    """Returns the intervals that need a train, for each line on each segment, unless that rule is only reported.

    An interval is as long as the longest headway in the core hours if a gap around it would overlap those hours.
    """
    if "max_headway" in rules.report_only:
        return []
    (core_start_s, core_end_s), step_s, found = rules.limits.core_hours_s, grid.step_s, []
    for _, moves in candidate_moves.merge(rules.by_segment(), on=LINE_SEGMENT).groupby(LINE_SEGMENT):
        passings = CandidatePassings(moves["candidate"].to_numpy(), grid.round_down(moves["leave_s"]))
        core_s, other_s = moves[["max_headway_s", "max_headway_early_and_late_s"]].iloc[0]
        first_steps = np.arange(passings.steps.min(), passings.steps.max() + 1)
        first_s = grid.start_s(first_steps)
        is_in_core = (first_s + core_s + step_s > core_start_s) & (first_s - step_s < core_end_s)
        last_steps = first_steps + np.maximum(np.where(is_in_core, core_s, other_s) // step_s, 1) - 1
        fits = last_steps <= passings.steps.max()
        found.append(LongestHeadway(passings, first_steps[fits], last_steps[fits]))
    return found


def _conflicts(candidate_moves: pd.DataFrame, min_headway_s: int, step_s: int) -> list[HeadwayConflict]:
    """Returns the conflicts at both ends of every segment.

    Spots that the same candidates pass at the same intervals share one conflict. Where candidates do not pass a whole
    number of steps apart, the headway grows by the largest remainder, so that it still holds in seconds.
    """
    conflicts = {}
    for _, moves in candidate_moves.groupby(SEGMENT):
        candidates = moves["candidate"].to_numpy()
        for time_s in (moves["leave_s"].to_numpy(), moves["arrive_s"].to_numpy()):
            after_first_s = time_s - time_s.min()
            headway_steps = math.ceil((min_headway_s + int((after_first_s % step_s).max())) / step_s)
            passings = CandidatePassings(candidates, after_first_s // step_s)
            conflicts[candidates.tobytes() + after_first_s.tobytes()] = HeadwayConflict(passings, headway_steps)
    return list(conflicts.values())
