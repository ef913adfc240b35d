"""An instance and its settings, as one line with its depot."""

import numpy as np
import pandas as pd

from turnback.errors import InputError, NoPlanError
from turnback.model import Instance
from turnback.planners.common.corridor import find_corridors
from turnback.planners.common.legs import passenger_legs
from turnback.planners.common.segment_demand import aboard_by_start
from turnback.planners.regular.problem import Problem, Sections
from turnback.settings import RegularSettings


def find_paths(instance: Instance) -> list[pd.DataFrame]:
    """Up from the depot, and down."""
    if len(instance.rules.lines) > 1:
        raise InputError(
            f"The regular planner takes one line, and this network has {len(instance.rules.lines)}. Choose one in "
            "network.routes, or set solve.planner to day or stock, which take several."
        )
    ((name, corridor),) = find_corridors(instance).items()
    ends, depots = [corridor.stations(way)[0] for way in (0, 1)], instance.rules.lines[name].depots
    if (home := next((depot for depot in depots if depot in ends), None)) is None:
        raise InputError(
            f'The regular planner needs a depot at one end of line "{name}". The day planner takes depots anywhere.'
        )
    return list(corridor.paths if home == ends[0] else corridor.paths[::-1])


def describe(instance: Instance, paths: list[pd.DataFrame], settings: RegularSettings) -> Problem:
    ((name, own),), limits = instance.rules.lines.items(), instance.rules.limits
    leave_s = instance.timetable.moves().merge(paths[0][["from_station", "to_station"]][:1])["leave_s"]
    first_s, last_s, services = int(leave_s.min()), int(leave_s.max()), settings.services or len(leave_s)
    fewest, most = 1 - (first_s - last_s) // own.max_headway_s, 1 + (last_s - first_s) // limits.min_headway_s
    if not max(fewest, 3) <= services <= most:
        raise NoPlanError(
            f"solve.regular.services: {services} cannot keep the headways of {name}. "
            f"Give from {max(fewest, 3)} to {most}."
        )
    if settings.max_turn_s < limits.min_turn_s:
        raise InputError(
            f"solve.regular.max_turn_s: it is below rules.min_turn_s. Make it at least {limits.min_turn_s}."
        )
    legs, demand = passenger_legs(instance, paths), []
    up_s, down_s = (int(path["arrive_s"].iloc[-1]) for path in paths)
    for direction, path in enumerate(paths):
        # The first train carries those of one longest headway.
        lead_s = direction * (up_s + limits.min_turn_s) - own.max_headway_s
        seconds = np.arange(first_s + lead_s, last_s + lead_s + own.max_headway_s + settings.max_turn_s + 2)
        cuts = np.unique(np.r_[0, np.flatnonzero((seconds - first_s) % settings.piece_s == 0), len(seconds) - 1])
        totals = aboard_by_start(legs[legs["path"] == direction], len(path), seconds)[:, cuts]
        demand.append(
            _busiest_sections(
                Sections(seconds[cuts] * 1.0, (np.diff(totals) / np.diff(cuts) / limits.places).T.clip(min=0))
            )
        )
    tracks = own.turnbacks.get(paths[1]["from_station"].iloc[0], services)
    return Problem(
        settings,
        services,
        first_s,
        last_s,
        (up_s, down_s),
        limits.min_headway_s,
        own.max_headway_s,
        limits.min_turn_s,
        tracks,
        own.trains,
        (demand[0], demand[1]),
    )


def _busiest_sections(demand: Sections) -> Sections:
    """Without those that never have more passengers than one other."""
    kept: list[int] = []
    for section in np.argsort(-demand.rates.sum(axis=0), kind="stable"):
        if not any((demand.rates[:, other] >= demand.rates[:, section] - 1e-9).all() for other in kept):
            kept.append(section)
    return Sections(demand.edges_s, demand.rates[:, kept])
