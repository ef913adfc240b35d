"""The day planner's quality against its time, its price on change, and its plans for other networks."""

import sys
import tempfile
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

from grid import grid_plan
from measure import DATA, require_data, show

from turnback.examples import bart, bengaluru
from turnback.model.change import share_kept
from turnback.pipeline.chain import instance_from_files, open_chain
from turnback.planners import solve
from turnback.planners.common.duties import with_duties
from turnback.settings import Settings, SolveSettings
from turnback.simulate.score import compare

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from generated import with_generated_demand

GRID_TIME_LIMIT_S = 200
CHANGED_TRIP_PRICE = 200


def bengaluru_on(day):
    """Returns the instance of a day in August 2025, and its counted journeys or None."""
    folder = DATA / "bengaluru"
    settings = Settings.model_validate(bengaluru.settings(folder))
    day = date(2025, 8, day)
    with open_chain(folder / bengaluru.FEED, {"counts": folder / bengaluru.COUNTS}) as chain:
        return chain.instance(settings, day), chain.counted_days(settings, day).counted_flows(day)


def timed(work, *arguments):
    """Returns the result of a call, and its seconds as text."""
    start = time.perf_counter()
    return work(*arguments), f"{time.perf_counter() - start:.0f}"


def scores(plan, instance, flows):
    """Returns the metrics of a plan and of the feed, on these journeys or else on the forecast."""
    flows = instance.demand.flows() if flows is None else flows
    return compare(plan, instance.timetable, instance.network, instance.rules, flows, instance.habits, 0).metrics()


def against_time():
    """Prints the time and the quality of each effort, beside the baselines."""
    instance, counted = bengaluru_on(12)
    plans = {}
    solve(instance, SolveSettings(moves_per_trip=100))  # Compiles the kernels before anything is timed.
    for effort in ("quick", "normal", "thorough"):
        solution, seconds = timed(solve, instance, SolveSettings(effort=effort))
        plans[f"Effort {effort}"] = solution.plan, seconds
    solution, seconds = timed(solve, instance, SolveSettings(goal="trains"))
    plans |= {"The fewest trains": (solution.plan, seconds), "The textbook": (solution.textbook, "")}
    plans["A time-grid MILP"] = timed(grid_plan, instance, GRID_TIME_LIMIT_S)
    rows = []
    for name, (plan, seconds) in plans.items():
        if plan is None:
            rows.append((name, seconds, "no plan", "", "", ""))
            continue
        metrics = scores(plan, instance, counted)
        left_behind, trains = metrics["plan"]["left_behind"], metrics["plan"]["trains"] or ""
        rows.append((name, seconds, *metrics["plan_over_feed"].values(), left_behind, trains))
    show(("", "Seconds", "Wait", "Train-km", "Left behind", "Trains"), rows)


def with_a_price_on_change():
    """Prints how many of the previous day's trips a price on change keeps, and what that costs in waiting."""
    rows = []
    for day in (6, 7, 13):
        instance, counted = bengaluru_on(day)
        in_force = solve(bengaluru_on(day - 1)[0], SolveSettings()).plan
        priced = replace(instance, in_force=in_force, costs=replace(instance.costs, changed_trip=CHANGED_TRIP_PRICE))
        plans = [solve(variant, SolveSettings()).plan for variant in (instance, priced)]
        free, steady = (scores(plan, instance, counted)["plan"]["mean_wait_min"] for plan in plans)
        kept = [f"{share_kept(in_force, plan):.0%}" for plan in plans]
        rows.append((f"{day} August", "forecast" if counted is None else "counted", *kept, f"{steady / free:.3f}"))
    show(("", "Journeys", "Trips kept, free", "Trips kept, priced", "Wait, priced over free"), rows)


def other_networks():
    """Prints the results for BART, São Paulo and two lines of New York."""
    with tempfile.TemporaryDirectory() as folder:
        bart.write_profile(Path(folder))
        files, settings = [DATA / "bart" / bart.COUNTS, *Path(folder).iterdir()], bart.settings(DATA / "bart")
        instances = {"BART": instance_from_files(DATA / "bart" / bart.FEED, files, Settings.model_validate(settings))}
    for name, feed, journeys in (("São Paulo", "sao-paulo", 2e6), ("New York", "new-york-two-lines", 5e5)):
        instances[name] = with_generated_demand(DATA / f"feeds/{feed}.zip", date(2030, 3, 5), journeys, Settings())
    rows = []
    for name, instance in instances.items():
        solution, seconds = timed(solve, instance, SolveSettings())
        metrics = scores(solution.plan, instance, None)
        feed = with_duties(instance.timetable, instance.network, instance.rules)
        trains = f"{metrics['plan']['trains']} of {scores(feed, instance, None)['plan']['trains']}"
        ratios = metrics["plan_over_feed"].values()
        rows.append((name, len(instance.network.lines), seconds, *ratios, trains, metrics["plan"]["faults"]))
    show(("", "Lines", "Seconds", "Wait", "Train-km", "Trains, and the feed's", "Faults"), rows)


if __name__ == "__main__":
    require_data()
    for part in (with_a_price_on_change, other_networks, against_time):
        part()
