"""The `surge` planner: adds shuttles to a running timetable, to carry a crowd (Canca 2016).

A shuttle is an extra short turn between two regular trains. `line.py` makes the paper's problem for the overloaded
line, one of METHODS solves it, `shuttles.py` times the shuttles, and `depots.py` finds them trains. `options.py` does
that for each number of shuttles, and for whole trips in their place. The simulator then chooses among those options.
"""

from dataclasses import replace

from turnback.errors import InputError
from turnback.model import Instance, Plan, Solution, SolveRecord
from turnback.planners.common.planner import Planner
from turnback.planners.surge.compare import SurgeDay, compare_days, limit_of_the_track, loads_near_surge, simulate_day
from turnback.planners.surge.line import SurgeLine
from turnback.planners.surge.options import LONGEST_SURGE_S, METHODS, SurgeOption, SurgeOptions
from turnback.settings import Settings, SolveSettings, SurgeSettings
from turnback.simulate import Simulation, draw_passengers, forecast_passengers, simulate
from turnback.simulate.score import passenger_minutes
from turnback.support.files.values import format_clock, parse_clock
from turnback.support.progress import Progress

__all__ = ["METHODS", "PLANNER"]


def plan_surge(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Returns the running timetable with extra trips. That timetable is the plan in force, or else the feed's."""
    running = instance.in_force if len(instance.in_force.trips) else instance.timetable
    if running.duties["material"].notna().any():
        raise InputError(
            "The plan in force has coupled units, but rules.materials lists none. List them, or plan the day again."
        )
    start_s, length_s = _start_and_length_s(instance, settings.surge)
    passengers = forecast_passengers(instance, settings.seed)
    as_it_runs = simulate(running, instance.network, passengers, instance.rules.limits.places)
    line = SurgeLine(_overloaded_line(as_it_runs, instance, settings.surge, start_s), running, instance, start_s)

    progress("shuttles", 0)
    options = SurgeOptions(line, running, settings)
    by_count = options.shuttles(length_s)
    whole_by_count = list(map(options.whole_trips_like, by_count))
    whole_by_count = [option for option in whole_by_count if option.has_trains] or whole_by_count[:1]
    shuttles_min, shuttles = _cheapest(by_count, instance, settings)
    whole_trips_min, whole_trips = _cheapest(whole_by_count, instance, settings)
    better = whole_trips if whole_trips_min < shuttles_min else shuttles
    chosen = better if better.has_trains and settings.surge.whole_trips else shuttles

    usual_demand = replace(instance.demand, bulks=instance.demand.bulks.query("start_s != @start_s"))
    usual_passengers = draw_passengers(usual_demand.flows(), instance.network, settings.seed, instance.habits)
    plans = {"as it runs": running, "with shuttles": shuttles.plan, "with whole trips": whole_trips.plan}
    if shuttles is not by_count[0]:
        plans["with the fewest shuttles"] = by_count[0].plan
    days = {"without the crowd": simulate_day(running, usual_passengers, line, length_s)}
    days |= {name: simulate_day(plan, passengers, line, length_s) for name, plan in plans.items()}
    notes = [_summary(chosen, line), *_passed_over(better, chosen), *limit_of_the_track(line, length_s)]
    record = _record(line, chosen, days, notes, settings)
    return Solution(chosen.plan, record, loads_near_surge(days, line, chosen.length_s))


def _cheapest(options: list[SurgeOption], instance: Instance, settings: SolveSettings) -> tuple[float, SurgeOption]:
    """Returns the least cost to a passenger on rough days, in minutes, and the first option with that cost."""
    minutes = passenger_minutes([option.plan for option in options], instance, settings.seed)
    return min(minutes), options[minutes.index(min(minutes))]


def _summary(option: SurgeOption, line: SurgeLine) -> str:
    names, ends = line.instance.network.station_names(), option.choice.zone.ends
    kind = "whole trips" if set(ends) == {line.corridor.stations(way)[0] for way in (0, 1)} else "shuttles"
    return (
        f"The plan adds {len(option.extra.trips)} {kind} on {line.name} between {names[ends[0]]} and {names[ends[1]]}, "
        f"for the surge at {format_clock(line.start_s)[:5]}."
    )


def _passed_over(better: SurgeOption, chosen: SurgeOption) -> list[str]:
    """Returns a sentence if whole trips would serve passengers better than the chosen shuttles."""
    if better is chosen:
        return []
    remedy = (
        "Set solve.surge.whole_trips to run them." if better.has_trains else "The line has too few trains for them."
    )
    return [f"Whole trips would serve passengers better. {remedy}"]


def _record(
    line: SurgeLine, option: SurgeOption, days: dict[str, SurgeDay], notes: list[str], settings: SolveSettings
) -> SolveRecord:
    """Returns the record of the solve. It has no bound, because the model takes demand and headways to be even."""
    problem, choice = option.problem, option.choice
    figures, notes_on_days = compare_days(days, line)
    heaviest_load, lightest_load = problem.extreme_loads(choice)
    figures |= {
        "heaviest_load": heaviest_load,
        "lightest_load": lightest_load,
        "shuttles_between_trains": choice.shuttles_per_gap,
        "offset_s": choice.offset_s,
        "surge_s": option.length_s,
        "trains": problem.trains_needed(choice.zone, choice.shuttles_per_gap),
    }
    return SolveRecord(
        planner="surge",
        method=settings.method,
        status="feasible",
        objective=problem.cost(choice),
        bound=None,
        stopped_by_clock=False,
        estimates={key: round(float(value), 2) for key, value in figures.items()},
        notes=[*notes, *notes_on_days],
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


def _unplanned_rules(settings: Settings, running: Plan) -> tuple[str, ...]:
    """Returns the rules that the checker only reports. Keeping to the fleet and depots needs the running duties."""
    return ("train_km",) if running.has_duties() else ("train_km", "fleet", "depot_balance")


PLANNER = Planner(plan_surge, tuple(METHODS), _unplanned_rules, adds_to_plan_in_force=True, gets_compositions=True)
