"""The surge planner beside enumeration with the simulator, on the paper's corridor and on Bengaluru.

Enumeration simulates every zone and number of shuttles, with offsets a minute apart.
"""

import time
from dataclasses import replace
from datetime import date

import numpy as np
from measure import DATA, best_seconds, instance_of, require_data, show

from turnback.examples import bengaluru, canca
from turnback.pipeline.chain import instance_from_files
from turnback.planners import solve
from turnback.planners.common.trips import joined
from turnback.planners.surge.line import SurgeLine
from turnback.planners.surge.problem import ShuttleChoice
from turnback.planners.surge.shuttles import shuttle_trips
from turnback.settings import Settings, SolveSettings
from turnback.simulate import draw_passengers, simulate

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
    """Simulates the day with every choice of shuttles, and returns the number of choices."""
    line, tried = SurgeLine(name, running, instance, start_s), 0
    passengers = draw_passengers(instance.demand.flows(), instance.network, 0)
    problem = line.problem(length_s, 99, "balance")
    for zone in problem.zones:
        for shuttles in problem.shuttle_counts():
            for offset_s in np.arange(problem.min_headway_s, problem.offset_range_s(shuttles)[1] + 1, 60):
                plan = joined(running, shuttle_trips(line, ShuttleChoice(zone, shuttles, offset_s), length_s))
                simulate(plan, instance.network, passengers, instance.rules.limits.places)
                tried += 1
    return tried


def row(name, case):
    """Prints the planner's notes on a case, and returns the case's row of the table."""
    record = solve(case[0], SURGE).record
    print(name, *record.notes, sep="\n  ")
    planner_s = best_seconds(lambda: solve(case[0], SURGE), 3)
    start = time.perf_counter()
    tried = enumerate_choices(*case, record.estimates["surge_s"])
    enumeration_s = time.perf_counter() - start
    return name, f"{planner_s:.2f}", tried, f"{enumeration_s:.1f}", f"1/{enumeration_s / planner_s:.0f}"


if __name__ == "__main__":
    require_data()
    rows = [row("The paper's corridor", corridor()), row("Bengaluru, 30,000 at Cubbon Park", cubbon_park())]
    show(("", "Planner, s", "Plans enumerated", "Enumeration, s", "Ratio"), rows)
