"""The `surge` planner: which shuttles to add to a running timetable for a crowd (Canca 2016)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from turnback.errors import InputError, NoPlanError
from turnback.model import Demand, Instance, Plan, Solution, SolveRecord
from turnback.planners.common.duties import with_duties
from turnback.planners.common.planner import Planner
from turnback.planners.common.trips import joined
from turnback.planners.surge.compare import figures_of, loads_near_surge
from turnback.planners.surge.depots import with_home_depots
from turnback.planners.surge.line import SurgeLine
from turnback.planners.surge.methods import choose_by_milp, choose_directly
from turnback.planners.surge.problem import Choice, Problem
from turnback.settings import Settings, SolveSettings, SurgeSettings
from turnback.simulate import Passengers, Simulation, draw_passengers, simulate
from turnback.support.files.values import format_clock, parse_clock
from turnback.support.progress import Progress

METHODS = {"fast": choose_directly, "milp": choose_by_milp}
LONGEST_SURGE_S = 4 * 3600


def plan_surge(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    running = instance.in_force if len(instance.in_force.trips) else instance.timetable
    if running.duties["material"].notna().any():
        raise InputError(
            "The surge planner adds no trains to a plan of coupled units. Plan the day with the day planner first."
        )
    start_s, length_s = _hours(instance, settings.surge)
    passengers, run_day = _draw(instance, instance.demand, settings), partial(_run_day, instance)
    before = run_day(running, passengers)
    line = SurgeLine(_overloaded_line(before, instance, settings.surge, start_s), running, instance, start_s)
    progress("shuttles", 0)
    problem, choice, seconds, shuttles, plan = _first_that_can_be_run(line, running, length_s, settings)
    usual = replace(instance.demand, bulks=instance.demand.bulks.query("start_s != @start_s"))
    days = {
        "without the crowd": run_day(running, _draw(instance, usual, settings)),
        "as it runs": before,
        "with shuttles": run_day(plan, passengers),
        "with whole trips": run_day(joined(running, line.whole_trips(choice, shuttles, seconds)), passengers),
    }
    figures, notes = figures_of(days, line)
    figures |= dict(zip(("heaviest_load", "lightest_load"), problem.extremes(choice), strict=True))
    figures |= {"shuttles_between_trains": choice.shuttles, "offset_s": choice.offset_s, "surge_s": seconds}
    figures["trains"] = problem.trains(choice.zone, choice.shuttles)
    ends = " and ".join(instance.network.station_names()[end] for end in choice.zone.ends)
    added = f"It adds {len(shuttles.trips)} shuttles on {line.name} between {ends}, from {format_clock(start_s)[:5]}."
    record = SolveRecord(
        planner="surge",
        method=settings.method,
        status="feasible",
        objective=problem.cost(choice),
        bound=None,
        stopped_by_clock=False,
        estimates={key: round(float(value), 2) for key, value in figures.items()},
        notes=[added, *notes],
        log=[],
    )
    return Solution(plan, record, loads_near_surge(days, line, seconds))


def _draw(instance: Instance, demand: Demand, settings: SolveSettings) -> Passengers:
    return draw_passengers(demand.flows(), instance.network, settings.seed, instance.habits)


def _run_day(instance: Instance, plan: Plan, passengers: Passengers) -> Simulation:
    return simulate(plan, instance.network, passengers, instance.rules.limits.places)


def _first_that_can_be_run(
    line: SurgeLine, running: Plan, length_s: int, settings: SolveSettings
) -> tuple[Problem, Choice, float, Plan, Plan]:
    """The best choice for which the fleet has trains, with its shuttles, and the plan with them."""
    network, rules = line.instance.network, line.instance.rules
    has_duties = running.has_duties()
    if not has_duties:
        running = with_duties(replace(running, duties=pd.DataFrame()), network, rules)
    for problem, choice, seconds in _choices(line, length_s, _reserve(running, line, settings.surge), settings):
        if len((shuttles := line.shuttles(choice, seconds)).trips):
            plan = with_duties(joined(running, shuttles), network, rules)
            if housed := with_home_depots(plan, running, line.instance, line.name) if has_duties else plan:
                return problem, choice, seconds, shuttles, housed
    raise NoPlanError(
        f"solve.surge: no shuttles on {line.name} can carry the crowd within {LONGEST_SURGE_S // 3600} hours. They "
        f"need gaps of {2 * rules.limits.min_headway_s} s and spare trains: raise rules.lines.{line.name}.trains."
    )


def _hours(instance: Instance, settings: SurgeSettings) -> tuple[int, int]:
    """When the surge starts, and how long it is. By default it is the largest crowd, with those that come meanwhile."""
    if settings.hours:
        start_s, end_s = map(parse_clock, settings.hours)
        if end_s <= start_s:
            raise InputError("solve.surge.hours: they must end after they start (write one at night as 25:00).")
        return start_s, end_s - start_s
    crowds = instance.demand.bulks.groupby(["start_s", "end_s"], as_index=False)[["passengers"]].sum()
    if crowds.empty:
        raise InputError(
            "The surge planner needs a surge. Add one to fit.events, or give its time in solve.surge.hours."
        )
    start_s, end_s = map(int, crowds.loc[[crowds["passengers"].idxmax()], ["start_s", "end_s"]].iloc[0])
    return start_s, end_s - start_s


def _overloaded_line(before: Simulation, instance: Instance, settings: SurgeSettings, start_s: int) -> str:
    instance.network.require_lines(filter(None, [settings.line]), "solve.surge.line")
    loads = before.loads[before.loads["leave_s"].between(start_s, start_s + LONGEST_SURGE_S)]
    if loads.empty:
        raise InputError(f"No train runs after the surge at {format_clock(start_s)}. Check its time in fit.events.")
    return settings.line or str(
        loads.groupby("line_id").agg({"refused": "sum", "load": "max"}).sort_values(["refused", "load"]).index[-1]
    )


def _reserve(running: Plan, line: SurgeLine, settings: SurgeSettings) -> int:
    """By default, the trains that are not on their way as the surge starts."""
    trips = running.ends().query("line_id == @line.name")
    busy = int(((trips["leave_s"] <= line.start_s) & (trips["arrive_s"] + line.limits.min_turn_s > line.start_s)).sum())
    return settings.reserve or line.instance.rules.lines[line.name].trains - busy


def _choices(
    line: SurgeLine, length_s: int, reserve: int, settings: SolveSettings
) -> Iterator[tuple[Problem, Choice, float]]:
    """From the best on. A crowd that cannot be carried as it comes is spread over one headway more, and so on."""
    headway_s = line.headway_s(max(length_s, 1800))
    for seconds in np.arange(length_s or headway_s, max(LONGEST_SURGE_S, length_s + 1), headway_s).tolist():
        whole = line.problem(seconds, reserve, settings.surge.objective)
        for shuttles in whole.counts():
            problem = whole if settings.surge.shuttles in (None, shuttles) else replace(whole, zones=[])
            while problem.zones and (choice := METHODS[settings.method](problem, shuttles)):
                yield problem, choice, seconds
                problem = replace(problem, zones=[zone for zone in problem.zones if zone is not choice.zone])


def _unplanned_rules(settings: Settings, running: Plan) -> tuple[str, ...]:
    """The fleet and the depots can be respected only if the running timetable says which train works which trip."""
    return ("train_km",) if running.has_duties() else ("train_km", "fleet", "depot_balance")


PLANNER = Planner(plan_surge, tuple(METHODS), _unplanned_rules, adds_to_plan_in_force=True)
