"""Whole runs with the day planner, and one simulated day, beside one call of the referee with a plan."""

import json
import sys
import tempfile
from pathlib import Path

from measure import DATA, TURNBACK, best_seconds, require_data, run, show

from turnback.model import Instance, Plan
from turnback.model.routing import find_routes
from turnback.simulate import draw_passengers, simulate

DAY = "2025-08-12"
EXAMPLES = {"bengaluru": (["--data", DATA / "bengaluru"], ["--date", DAY]), "city": ([], [])}
FIGURES = ("mean_wait_min", "train_km", "left_behind", "passenger_hours_over_comfort", "stranded")


def whole_runs(folder):
    """A machine's first run compiles the kernels and sets up Prefect's database. Later runs find both."""
    costs = {}
    for example, (init_options, run_options) in EXAMPLES.items():
        caches = {name: str(folder / f"{example}-cache") for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
        for which in ("first", "later"):
            workspace = folder / f"{example}-{which}"
            run(TURNBACK, "init", workspace, "--example", example, *init_options)
            costs[f"{example}, {which} run"] = run(TURNBACK, "-C", workspace, "run", *run_options, **caches)
    return costs


def simulated_day_s(workspace):
    instance, plan = Instance.load(workspace / "data/instance"), Plan.load(workspace / "data/solution/plan")
    passengers = draw_passengers(instance.demand.flows(), find_routes(instance.network), seed=0)
    return best_seconds(lambda: simulate(plan, instance.network, passengers, instance.rules.limits.places))


def main(folder):
    costs, workspace = whole_runs(folder), folder / "bengaluru-later"
    feed = workspace / "results/gtfs.zip"
    referee = run(sys.executable, DATA.parent / "referee.py", DATA / "bengaluru", DAY, feed)
    rows = [
        (name, f"{cost.seconds:.1f}", f"{cost.seconds / referee.seconds:.1f}", f"{cost.peak_gb:.2f}")
        for name, cost in ({"the referee": referee} | costs).items()
    ]
    day_s = simulated_day_s(workspace)
    rows.append(("one simulated day", f"{day_s:.2f}", f"1/{referee.seconds / day_s:.0f}", ""))
    show(("", "seconds", "over the referee's", "GB"), rows)

    theirs = json.loads(referee.output)
    ours = json.loads(run(TURNBACK, "-C", workspace, "evaluate", feed, "--json").output)
    columns = (theirs["plan"], theirs["published"], ours["plan"], ours["feed"])
    show(
        ("", "referee: plan", "referee: published", "simulator: plan", "simulator: published"),
        [(figure, *(f"{column[figure]:,}" for column in columns)) for figure in FIGURES],
    )


if __name__ == "__main__":
    require_data()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
