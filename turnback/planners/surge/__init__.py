"""The `surge` planner: adds shuttles to a running timetable, to carry a crowd (Canca 2016).

A shuttle is an extra short turn between two regular trains. `line.py` makes the paper's problem for the overloaded
line, one of METHODS solves it, `shuttles.py` times the shuttles, and `depots.py` finds them trains.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.errors import InputError, NoPlanError
from turnback.model import Demand, Instance, Plan, Solution, SolveRecord
from turnback.planners.common.duties import with_duties
from turnback.planners.common.planner import Planner
from turnback.planners.common.trips import joined
from turnback.planners.surge.compare import compare_days, loads_near_surge
from turnback.planners.surge.depots import with_home_depots
from turnback.planners.surge.line import SurgeLine
from turnback.planners.surge.methods import choose_by_milp, choose_zone_by_zone
from turnback.planners.surge.problem import ShuttleChoice, SurgeProblem
from turnback.planners.surge.shuttles import full_length_trips_instead, shuttle_trips
from turnback.settings import Settings, SolveSettings, SurgeSettings
from turnback.simulate import Passengers, Simulation, draw_passengers, simulate
from turnback.support.files.values import format_clock, parse_clock
from turnback.support.progress import Progress

METHODS = {"fast": choose_zone_by_zone, "milp": choose_by_milp}
LONGEST_SURGE_S = 4 * 3600
"""A crowd is spread over no more than this time."""
SHORTEST_HEADWAY_SAMPLE_S = 1800
"""The step by which a crowd is spread is the regular headway, measured over at least this time."""


class _SurgeOption(NamedTuple):
    """A choice of shuttles, with the problem that it solves and the time over which that problem spreads the crowd."""

    problem: SurgeProblem
    choice: ShuttleChoice
    length_s: float


def plan_surge(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Returns the running timetable with shuttles added. That timetable is the plan in force, or else the feed's."""
    running = instance.in_force if len(instance.in_force.trips) else instance.timetable
    if running.duties["material"].notna().any():
        raise InputError(
            "The surge planner cannot add trains to a plan of coupled units. Plan the day with the day planner first."
        )

    def draw(demand: Demand) -> Passengers:
        return draw_passengers(demand.flows(), instance.network, settings.seed, instance.habits)

    def run_day(plan: Plan, passengers: Passengers) -> Simulation:
        return simulate(plan, instance.network, passengers, instance.rules.limits.places)

    start_s, length_s = _start_and_length_s(instance, settings.surge)
    passengers = draw(instance.demand)
    without_shuttles = run_day(running, passengers)
    line = SurgeLine(_overloaded_line(without_shuttles, instance, settings.surge, start_s), running, instance, start_s)
    progress("shuttles", 0)
    option, shuttles, plan = _first_option_with_trains(line, running, length_s, settings)

    usual_demand = replace(instance.demand, bulks=instance.demand.bulks.query("start_s != @start_s"))
    full_length_trips = full_length_trips_instead(line, option.choice, shuttles, option.length_s)
    days = {
        "without the crowd": run_day(running, draw(usual_demand)),
        "as it runs": without_shuttles,
        "with shuttles": run_day(plan, passengers),
        "with whole trips": run_day(joined(running, full_length_trips), passengers),
    }
    record = _record(line, option, shuttles, days, settings)
    return Solution(plan, record, loads_near_surge(days, line, option.length_s))


def _record(
    line: SurgeLine, option: _SurgeOption, shuttles: Plan, days: dict[str, Simulation], settings: SolveSettings
) -> SolveRecord:
    """Returns the record of the solve. It has no bound, because the model takes demand and headways to be even."""
    problem, choice, length_s = option
    figures, notes = compare_days(days, line)
    heaviest_load, lightest_load = problem.extreme_loads(choice)
    figures |= {
        "heaviest_load": heaviest_load,
        "lightest_load": lightest_load,
        "shuttles_between_trains": choice.shuttles_per_gap,
        "offset_s": choice.offset_s,
        "surge_s": length_s,
        "trains": problem.trains_needed(choice.zone, choice.shuttles_per_gap),
    }
    ends = " and ".join(line.instance.network.station_names()[end] for end in choice.zone.ends)
    clock = format_clock(line.start_s)[:5]
    summary = f"The plan adds {len(shuttles.trips)} shuttles on {line.name} between {ends}, for the surge at {clock}."
    return SolveRecord(
        planner="surge",
        method=settings.method,
        status="feasible",
        objective=problem.cost(choice),
        bound=None,
        stopped_by_clock=False,
        estimates={key: round(float(value), 2) for key, value in figures.items()},
        notes=[summary, *notes],
        log=[],
    )


def _start_and_length_s(instance: Instance, settings: SurgeSettings) -> tuple[int, int]:
    """Returns when the surge starts and how long it lasts: as in the settings, or else as the day's largest crowd."""
    if settings.hours:
        start_s, end_s = map(parse_clock, settings.hours)
        if end_s <= start_s:
            raise InputError("solve.surge.hours: the end must come after the start. Write 01:00 at night as 25:00.")
        return start_s, end_s - start_s
    crowds = instance.demand.bulks.groupby(["start_s", "end_s"], as_index=False)[["passengers"]].sum()
    if crowds.empty:
        raise InputError(
            "The surge planner needs a crowd. Add one to fit.events, or give the surge's time in solve.surge.hours."
        )
    start_s, end_s = map(int, crowds.loc[[crowds["passengers"].idxmax()], ["start_s", "end_s"]].iloc[0])
    return start_s, end_s - start_s


def _overloaded_line(day: Simulation, instance: Instance, settings: SurgeSettings, start_s: int) -> str:
    """Returns the line in the settings, or else the line that leaves most passengers behind after the surge starts."""
    instance.network.require_lines(filter(None, [settings.line]), "solve.surge.line")
    loads = day.loads[day.loads["leave_s"].between(start_s, start_s + LONGEST_SURGE_S)]
    if loads.empty:
        raise InputError(
            f"No train runs after the surge at {format_clock(start_s)}. "
            "Check the surge's time in fit.events or solve.surge.hours."
        )
    by_line = loads.groupby("line_id").agg({"refused": "sum", "load": "max"})
    return settings.line or str(by_line.sort_values(["refused", "load"]).index[-1])


def _first_option_with_trains(
    line: SurgeLine, running: Plan, length_s: int, settings: SolveSettings
) -> tuple[_SurgeOption, Plan, Plan]:
    """Returns the first option for which the fleet has trains, its shuttles, and the whole plan with those shuttles.

    Raises NoPlanError if there is none. Depots are checked only if the running timetable came with duties.
    """
    network, rules = line.instance.network, line.instance.rules
    came_with_duties = running.has_duties()
    if not came_with_duties:
        running = with_duties(replace(running, duties=pd.DataFrame()), network, rules)
    for option in _options(line, length_s, _reserve_trains(running, line, settings.surge), settings):
        shuttles = shuttle_trips(line, option.choice, option.length_s)
        if shuttles.trips.empty:
            continue
        plan = with_duties(joined(running, shuttles), network, rules)
        if not came_with_duties:
            return option, shuttles, plan
        if plan_with_depots := with_home_depots(plan, running, line.instance, line.name):
            return option, shuttles, plan_with_depots
    raise NoPlanError(
        f"solve.surge: no shuttles on {line.name} can carry the crowd within {LONGEST_SURGE_S // 3600} hours. Shuttles "
        f"need gaps of at least {2 * rules.limits.min_headway_s} s between regular trains, and spare trains. Raise "
        f"rules.lines.{line.name}.trains, or solve.surge.reserve if you have set it."
    )


def _reserve_trains(running: Plan, line: SurgeLine, settings: SurgeSettings) -> int:
    """Returns the reserve in the settings, or else the line's trains that are not in use as the surge starts."""
    trips = running.ends().query("line_id == @line.name")
    is_in_use = (trips["leave_s"] <= line.start_s) & (trips["arrive_s"] + line.limits.min_turn_s > line.start_s)
    return settings.reserve or line.instance.rules.lines[line.name].trains - int(is_in_use.sum())


def _options(line: SurgeLine, length_s: int, reserve: int, settings: SolveSettings) -> Iterator[_SurgeOption]:
    """Yields the options that the model allows: the shortest surge first, then the fewest shuttles, then the best zone.

    A crowd that cannot be carried as it comes is spread over one more headway, then two more, and so on.
    """
    choose = METHODS[settings.method]
    headway_s = line.headway_s(max(length_s, SHORTEST_HEADWAY_SAMPLE_S))
    for spread_s in np.arange(length_s or headway_s, max(LONGEST_SURGE_S, length_s + 1), headway_s).tolist():
        with_all_zones = line.problem(spread_s, reserve, settings.surge.objective)
        for shuttles_per_gap in with_all_zones.shuttle_counts():
            if settings.surge.shuttles not in (None, shuttles_per_gap):
                continue
            problem = with_all_zones
            while problem.zones and (choice := choose(problem, shuttles_per_gap)):
                yield _SurgeOption(problem, choice, spread_s)
                problem = replace(problem, zones=[zone for zone in problem.zones if zone is not choice.zone])


def _unplanned_rules(settings: Settings, running: Plan) -> tuple[str, ...]:
    """Returns the rules that the checker only reports. Keeping to the fleet and depots needs the running duties."""
    return ("train_km",) if running.has_duties() else ("train_km", "fleet", "depot_balance")


PLANNER = Planner(plan_surge, tuple(METHODS), _unplanned_rules, adds_to_plan_in_force=True)
