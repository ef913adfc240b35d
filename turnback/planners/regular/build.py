"""Builds the regular planner's problem from an instance and its settings."""

import math

import numpy as np
import pandas as pd

from turnback.errors import InputError, NoPlanError
from turnback.model import Instance
from turnback.model.schemas import SEGMENT
from turnback.planners.common.corridor import find_corridors
from turnback.planners.common.legs import passenger_legs
from turnback.planners.common.segment_demand import aboard_by_start
from turnback.planners.regular.problem import DOWN, UP, DirectionDemand, RegularProblem
from turnback.settings import RegularSettings

MIN_SERVICES = 3


def up_and_down_patterns(instance: Instance) -> list[pd.DataFrame]:
    """Returns the segments of the stopping pattern that leads away from the depot, and of the one that leads back.

    Raises InputError unless the network is one simple line with a depot at one end.
    """
    if len(instance.rules.lines) > 1:
        raise InputError(
            f"The regular planner takes one line, and this network has {len(instance.rules.lines)}. Choose one in "
            "network.routes, or set solve.planner to day or stock, which take several."
        )
    ((line, corridor),) = find_corridors(instance).items()
    terminals = [corridor.stations(direction)[0] for direction in (0, 1)]
    depots = [depot for depot in instance.rules.lines[line].depots if depot in terminals]
    if not depots:
        raise InputError(
            f'The regular planner needs a depot at one end of line "{line}". Add a terminal to '
            f"rules.lines.{line}.depots, or set solve.planner to day, which takes depots anywhere."
        )
    return list(corridor.paths if depots[0] == terminals[0] else corridor.paths[::-1])


def build_problem(instance: Instance, patterns: list[pd.DataFrame], settings: RegularSettings) -> RegularProblem:
    """Returns the problem to solve, with the feed's first and last departures from the depot's terminal.

    Raises NoPlanError if the number of services cannot keep the headways, and InputError if no layover is allowed.
    """
    ((line, line_rules),) = instance.rules.lines.items()
    limits = instance.rules.limits
    feed_departures_s = instance.timetable.moves().merge(patterns[UP][SEGMENT][:1])["leave_s"]
    first_s, last_s = int(feed_departures_s.min()), int(feed_departures_s.max())
    services = settings.services or len(feed_departures_s)
    fewest = max(1 + math.ceil((last_s - first_s) / line_rules.max_headway_s), MIN_SERVICES)
    most = 1 + (last_s - first_s) // limits.min_headway_s
    if not fewest <= services <= most:
        raise NoPlanError(
            f'solve.regular.services: {services} cannot keep the shortest and longest headways of line "{line}". '
            f"Give from {fewest} to {most}."
        )
    if settings.max_turn_s < limits.min_turn_s:
        raise InputError(
            f"solve.regular.max_turn_s: {settings.max_turn_s} is below rules.min_turn_s. "
            f"Make it at least {limits.min_turn_s}."
        )

    legs, demand = passenger_legs(instance, patterns), []
    up_s, down_s = (int(pattern["arrive_s"].iloc[-1]) for pattern in patterns)
    for direction, after_start_s in ((UP, 0), (DOWN, up_s + limits.min_turn_s)):
        # Demand starts one longest headway before the first train can leave, and outlasts the last train.
        seconds = np.arange(
            first_s + after_start_s - line_rules.max_headway_s, last_s + after_start_s + settings.max_turn_s + 2
        )
        piece_starts = np.flatnonzero((seconds - first_s) % settings.piece_s == 0)
        edges = np.unique(np.r_[0, piece_starts, len(seconds) - 1])
        totals = aboard_by_start(legs[legs["path"] == direction], len(patterns[direction]), seconds)[:, edges]
        rates = (np.diff(totals) / np.diff(edges) / limits.places).T.clip(min=0)
        demand.append(_busiest_segments(DirectionDemand(seconds[edges].astype(float), rates)))
    far_terminal = patterns[DOWN]["from_station"].iloc[0]
    return RegularProblem(
        settings=settings,
        services=services,
        first_departure_s=first_s,
        last_departure_s=last_s,
        trip_s=(up_s, down_s),
        min_headway_s=limits.min_headway_s,
        max_headway_s=line_rules.max_headway_s,
        min_layover_s=limits.min_turn_s,
        far_tracks=line_rules.turnbacks.get(far_terminal, services),  # A depot there holds any number.
        trains=line_rules.trains,
        demand=(demand[UP], demand[DOWN]),
    )


def _busiest_segments(demand: DirectionDemand) -> DirectionDemand:
    """Returns the demand without each segment that, all day, has no more passengers than some one other segment."""
    kept: list[int] = []
    for segment in np.argsort(-demand.rates.sum(axis=0), kind="stable"):
        if not any((demand.rates[:, busier] >= demand.rates[:, segment] - 1e-9).all() for busier in kept):
            kept.append(segment)
    return DirectionDemand(demand.edges_s, demand.rates[:, kept])
