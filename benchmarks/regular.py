"""Measures the regular planner on the Yizhuang line: every method, the paper's timetable, and other settings.

The exact MILP takes ten minutes, so its result is kept in regular.json. Times are processor seconds.
"""

import sys
import time
from contextlib import suppress
from pathlib import Path

from measure import DATA, instance_of, kept, show, until_deadline

from turnback.errors import NoPlanError
from turnback.examples import wang
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import NO_LIMIT
from turnback.planners.regular import METHODS
from turnback.planners.regular.build import build_problem, up_and_down_patterns
from turnback.planners.regular.rounding import in_whole_seconds
from turnback.support.progress import silent

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from papers import table_b8

KEPT = Path(__file__).with_suffix(".json")
TIME_LIMIT_S, NODES = 600, 100
COLUMNS = ("Objective", "Load variation", "Headway variation, s", "Depot exits", "Heaviest load", "Trains", "Seconds")


def problem_of(case, **changes):
    """Returns the case's problem and its solve settings, with these values in `solve.regular`."""
    case.settings["solve"]["regular"] = changes
    instance, settings = instance_of(case)
    return build_problem(instance, up_and_down_patterns(instance), settings.solve.regular), settings.solve


def measure(method, case, changes):
    """Returns the score, bound and seconds of one method on a case."""
    problem, settings = problem_of(case, **changes)
    settings = settings.model_copy(update={"nodes": NO_LIMIT if method == "milp" else NODES})
    deadline = Deadline(TIME_LIMIT_S, time.process_time)

    def solve():
        result = METHODS[method](problem, settings, deadline, silent)
        return problem.score(in_whole_seconds(problem, result.times_s))._asdict() | {"bound": result.bound}

    return until_deadline(solve, deadline)


def seconds_to_reach(objective):
    """Returns the time of the shortest of ever longer runs of the fast path that is as good, with its rounding."""
    problem, settings = problem_of(wang.yizhuang())
    for limit_s in (0.25, 0.5, 1, 2, 4, 8, 16):
        deadline = Deadline(limit_s, time.process_time)
        with suppress(NoPlanError):
            times_s = METHODS["fast"](problem, settings, deadline, silent).times_s
            if problem.score(in_whole_seconds(problem, times_s)).total <= objective:
                return time.process_time() - deadline.start
    return float("inf")


def row(name, figures):
    """Returns the table's row for one measurement. A solve that the time limit cut has only its objective."""
    if "trains" not in figures:
        objective = f"{figures['objective']:.2f}" if figures["objective"] else "no plan"
        return name, objective, *[""] * 5, figures["seconds"]
    return (
        name,
        f"{figures['objective']:.2f}",
        f"{figures['load_variation']:.1f}",
        f"{figures['headway_variation_s']:,.0f}",
        figures["depot_exits"],
        f"{figures['heaviest_load']:.2f}",
        figures["trains"],
        figures.get("seconds", ""),
    )


def with_demand(factor):
    case = wang.yizhuang()
    case.journeys["count"] *= factor
    return case


def largest_of_the_paper():
    """Returns the last row of Table 6 with the paper's 35 trains. Such demand needs a shorter headway than 240 s."""
    case = with_demand(2.5)
    case.settings["rules"]["lines"]["yizhuang"]["trains"] = 35
    case.settings["rules"]["min_headway_s"] = 120
    return case


if __name__ == "__main__":
    stored = kept(KEPT, measure, {"milp": ("milp", wang.yizhuang(), {})})
    measured = {method: stored.get(method) or measure(method, wang.yizhuang(), {}) for method in METHODS}
    rows = [row(method, figures) for method, figures in measured.items()]
    if (paper := DATA.with_name("papers") / "wang-2018.txt").exists():
        problem = problem_of(wang.yizhuang())[0]
        rows.append(row("Table B.8", problem.score(table_b8(paper, problem))._asdict()))
    show(("Method", *COLUMNS), rows)
    baselines = {method: measured[method] for method in ("milp", "approximate", "iterative", "two-stage")}
    times_s = [
        (method, one.get("found_after_s") or one["seconds"], round(seconds_to_reach(one["objective"]), 1))
        for method, one in baselines.items()
    ]
    show(("Baseline", "Seconds to its result", "The fast path's seconds to as good a one"), times_s)
    sweeps = {f"{count} services": (wang.yizhuang(), {"services": count}) for count in (114, 130)}
    sweeps["250 services, 250% of the demand"] = largest_of_the_paper(), {"services": 250}
    sweeps |= {f"{factor:.0%} of the demand": (with_demand(factor), {}) for factor in (0.8, 1.05)}
    sweeps["At most 14 depot exits"] = wang.yizhuang(), {"at_most": [None, None, 14]}
    show(("Fast path", *COLUMNS), [row(name, measure("fast", *variant)) for name, variant in sweeps.items()])
