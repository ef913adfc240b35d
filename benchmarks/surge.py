"""The surge planner beside enumeration with the simulator, on the paper's corridor and on Bengaluru.

Enumeration simulates every zone and number of shuttles, with offsets a minute apart.
"""

import time
from dataclasses import replace
from datetime import date

import numpy as np
from measure import DATA, best_seconds, instance_of, mean_wait_min, require_data, show

from turnback.examples import bengaluru, canca
from turnback.pipeline.chain import instance_from_files
from turnback.planners import solve
from turnback.planners.common.trips import joined
from turnback.planners.surge.line import SurgeLine
from turnback.planners.surge.options import SurgeOptions
from turnback.planners.surge.problem import ShuttleChoice
from turnback.planners.surge.shuttles import shuttle_trips
from turnback.settings import Settings, SolveSettings
from turnback.simulate import forecast_passengers, simulate, summarise

SURGE = SolveSettings(planner="surge")


def cubbon_park():
    """Returns the instance, the running timetable, the line and the surge's start, for a crowd in Bengaluru."""
    folder, event = DATA / "bengaluru", {"station": "Cubbon Park", "time": "21:00", "passengers": 30_000}
    settings = Settings(**bengaluru.settings(folder), fit={"events": [event]})
    usual = instance_from_files(folder / bengaluru.FEED, [folder / bengaluru.COUNTS], settings, date(2025, 8, 12))
    plan = solve(replace(usual, demand=replace(usual.demand, bulks=usual.demand.bulks[:0])), settings.solve).plan
    return replace(usual, in_force=plan), plan, "purple", 21 * 3600


def corridor():
    """Returns the instance, the running timetable, the line and the surge's start, for the paper's case."""
    instance = instance_of(canca.corridor())[0]
    return instance, instance.timetable, "C5", 10 * 3600 + 1800


def enumerate_choices(instance, running, name, start_s, length_s):
    """Simulates every choice of extra trips. Returns their number, and the least mean wait of those with trains."""
    line, waits = SurgeLine(name, running, instance, start_s), []
    options, passengers = SurgeOptions(line, running, SURGE), forecast_passengers(instance, 0)
    problem, limits = line.problem(length_s, options.reserve, "balance"), instance.rules.limits
    for zone in problem.zones:
        for shuttles in problem.shuttle_counts():
            for offset_s in np.arange(problem.min_headway_s, problem.offset_range_s(shuttles)[1] + 1, 60):
                choice = ShuttleChoice(zone, shuttles, offset_s)
                day = simulate(
                    joined(running, shuttle_trips(line, choice, length_s)), instance.network, passengers, limits.places
                )
                waits.append((summarise(day, limits)["mean_wait_min"], choice))
    waits.sort(key=lambda pair: pair[0])
    return len(waits), next(wait for wait, choice in waits if options.option(problem, choice, length_s).has_trains)


def row(name, case):
    """Prints the planner's notes on a case, and returns the case's row of the table."""
    instance, solution = case[0], solve(case[0], SURGE)
    print(name, *solution.record.notes, sep="\n  ")
    wait_min = mean_wait_min(solution.plan, instance)
    planner_s = best_seconds(lambda: solve(instance, SURGE), 3)
    start = time.perf_counter()
    tried, least_wait_min = enumerate_choices(*case, solution.record.estimates["surge_s"])
    return (
        name,
        f"{wait_min:.2f}",
        f"{planner_s:.1f}",
        tried,
        f"{least_wait_min:.2f}",
        f"{time.perf_counter() - start:.1f}",
    )


if __name__ == "__main__":
    require_data()
    rows = [row("The paper's corridor", corridor()), row("Bengaluru, 30,000 at Cubbon Park", cubbon_park())]
    show(("", "Planner: wait, min", "s", "Plans enumerated", "Their best wait, min", "s"), rows)
    papers = SolveSettings(planner="surge", surge={"shuttles": 1, "whole_trips": False})
    print("With one shuttle in a gap, as in the paper", *solve(corridor()[0], papers).record.notes, sep="\n  ")
