"""The regular planner on the Yizhuang line: every method, the paper's timetable, and the sweeps.

The exact MILP takes ten minutes, so its result is kept in regular.json. Times are processor seconds.
"""

import sys
import time
from pathlib import Path

from measure import DATA, instance_of, kept, show, until_deadline

from turnback.examples import wang
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import NO_LIMIT
from turnback.planners.regular import METHODS
from turnback.planners.regular.describe import describe, find_paths
from turnback.planners.regular.rounding import in_whole_seconds
from turnback.support.progress import silent

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from papers import table_b8

KEPT = Path(__file__).with_suffix(".json")
MILP_S, NODES = 600, 100
COLUMNS = ("Objective", "Load variation", "Headway variation, s", "Depot exits", "Heaviest load", "Trains", "Seconds")


def problem_of(case, **changes):
    case.settings["solve"]["regular"] = changes
    instance, settings = instance_of(case)
    return describe(instance, find_paths(instance), settings.solve.regular), settings.solve


def measure(method, case, changes):
    problem, settings = problem_of(case, **changes)
    settings = settings.model_copy(update={"nodes": NO_LIMIT if method == "milp" else NODES})
    deadline = Deadline(MILP_S, time.process_time)

    def solve():
        answer = METHODS[method](problem, settings, deadline, silent)
        return problem.score(in_whole_seconds(problem, answer.times_s))._asdict() | {"bound": answer.bound}

    return until_deadline(solve, deadline)


def row(name, found):
    if "trains" not in found:
        return name, f"{found['objective']:.2f}" if found["objective"] else "no plan", *[""] * 5, found["seconds"]
    figures = f"{found['objective']:.2f}", f"{found['load_variation']:.1f}", f"{found['headway_variation_s']:,.0f}"
    return (
        name,
        *figures,
        found["depot_exits"],
        f"{found['heaviest_load']:.2f}",
        found["trains"],
        found.get("seconds", ""),
    )


def with_demand(level):
    case = wang.yizhuang()
    case.journeys["count"] *= level
    return case


def with_trains(trains):
    case = wang.yizhuang()
    case.settings["rules"]["lines"]["yizhuang"]["trains"] = trains
    return case


if __name__ == "__main__":
    slow = kept(KEPT, measure, {"milp": ("milp", wang.yizhuang(), {})})
    rows = [row(method, slow.get(method) or measure(method, wang.yizhuang(), {})) for method in METHODS]
    if (paper := DATA.with_name("papers") / "wang-2018.txt").exists():
        problem = problem_of(wang.yizhuang())[0]
        rows.append(row("Table B.8", problem.score(table_b8(paper, problem))._asdict()))
    show(("Method", *COLUMNS), rows)
    sweeps = {f"{count} services": (wang.yizhuang(), {"services": count}) for count in (114, 130)}
    sweeps["250 services, 20 trains"] = with_trains(20), {"services": 250}
    sweeps |= {f"{level:.0%} of the demand": (with_demand(level), {}) for level in (0.8, 1.05)}
    sweeps["At most 14 depot exits"] = wang.yizhuang(), {"at_most": [None, None, 14]}
    show(("Fast path", *COLUMNS), [row(name, measure("fast", *one)) for name, one in sweeps.items()])
