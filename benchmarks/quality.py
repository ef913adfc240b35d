"""The day planner's quality against its time."""

import time
from datetime import date

from grid import grid_plan
from measure import DATA, require_data, show

from turnback.examples import bengaluru
from turnback.pipeline.chain import open_chain
from turnback.planners import solve
from turnback.settings import Settings, SolveSettings
from turnback.simulate.score import compare

GRID_TIME_LIMIT_S = 200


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
    network, rules, habits = instance.network, instance.rules, instance.habits
    return compare(plan, instance.timetable, network, rules, flows, habits, 0, instance.roughness).metrics()


def ratios_of(metrics):
    """Returns the plan's wait on rough days, its wait on a punctual day and its train-km, each over the feed's."""
    ratios = metrics["plan_over_feed"]
    return [
        f"{ratio:.3f}" for ratio in (ratios["rough_day"]["mean_wait_min"], ratios["mean_wait_min"], ratios["train_km"])
    ]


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
            rows.append((name, seconds, "no plan", "", "", "", ""))
            continue
        metrics = scores(plan, instance, counted)
        left_behind, trains = metrics["plan"]["rough_day"]["left_behind"], metrics["plan"]["trains"] or ""
        rows.append((name, seconds, *ratios_of(metrics), left_behind, trains))
    show(("", "Seconds", "Wait", "Punctual wait", "Train-km", "Left behind", "Trains"), rows)


if __name__ == "__main__":
    require_data()
    against_time()
