"""Measures the stock planner on the paper's lines: the fast method beside the MILP, and the paper's variants.

The MILP takes long, so its result is kept in stock.json. Times are processor seconds.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measure import instance_of, kept, mean_wait_min, show, until_deadline

from turnback.examples import cadarso
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import NO_LIMIT
from turnback.planners.stock import METHODS, count_operations
from turnback.planners.stock.build import build_problem
from turnback.planners.stock.plan import write_plan
from turnback.support.progress import silent

KEPT = Path(__file__).with_suffix(".json")
TIME_LIMIT_S = 600
NOT_IN_THE_PAPER = ["fleet", "train_km", "first_train", "last_train", "max_headway"]


def with_the_fixed_timetables_units():
    """Returns C5 with only as many units as the fixed timetable uses. Owned units are free, so a plan may use all."""
    case = cadarso.c5()
    case.settings["rules"]["materials"]["m1"]["units"] = measure(cadarso.c5, {"fixed_timetable": True}, "fast")["units"]
    return case


VARIANTS = {
    "C5": (cadarso.c5, {}),
    "C5, fixed timetable": (cadarso.c5, {"fixed_timetable": True}),
    "C5, with the units of the fixed timetable": (with_the_fixed_timetables_units, {}),
    "C5, maintenance": (cadarso.c5, {"maintenance": 400}),
    "C5, fixed timetable, maintenance": (cadarso.c5, {"fixed_timetable": True, "maintenance": 400}),
    "C5, fixed timetable, prices 0.5 and 3": (cadarso.c5, {"fixed_timetable": True, "crowded": 0.5, "packed": 3}),
    "C5, fixed timetable, prices 3 and 6": (cadarso.c5, {"fixed_timetable": True, "crowded": 3, "packed": 6}),
    "C5, rush hours": (cadarso.c5, {"rush_factor": 2}),
    "C5, rush hours and swapping": (cadarso.c5, {"rush_factor": 2, "swap_units": 4}),
    **{f"C5, k = {k}": (cadarso.c5, {"aggregation": k}) for k in (1, 3, 7, 9)},
    "C3 and C4": (cadarso.c3_and_c4, {}),
}


def measure(make_case, changes, method, keeps_longest_headway=False):
    """Returns the costs, counts and seconds of one method on a case, with these changes to `solve.stock`."""
    case = make_case()
    if not keeps_longest_headway:
        case.settings["rules"]["report_only"] = NOT_IN_THE_PAPER
    case.settings["solve"]["nodes"] = NO_LIMIT
    case.settings["solve"]["stock"] |= changes
    instance, settings = instance_of(case)
    deadline = Deadline(TIME_LIMIT_S, time.process_time)
    problem = build_problem(instance, settings.solve.stock)

    results = []

    def solve():
        results.append(result := METHODS[method](problem, settings.solve, deadline, silent))
        costs = {"objective": result.objective, "bound": result.bound, "costs": result.costs}
        return costs | count_operations(result, problem)

    figures = until_deadline(solve, deadline)
    if "costs" in figures:
        figures["mean_wait_min"] = mean_wait_min(write_plan(results[0], problem), instance)
    elif method == "fast":  # HiGHS's last report is of one stage's part of the problem.
        figures |= {"objective": None, "bound": None}
    return figures


def row(name, figures):
    """Returns the table's row for one measurement. A solve that the time limit cut has only its cost and gap."""
    objective, bound = figures["objective"], figures["bound"]
    cost = f"{objective:,.0f}" if objective else "no plan"
    gap = f"{1 - bound / objective:.1%}" if objective and bound else ""
    details = [""] * 6
    if "costs" in figures:
        details = [f"{figures['costs']['passengers']:,.0f}", f"{figures['mean_wait_min']:.1f}"]
        details += [figures["services"], figures["units"]]
        for key in ("composition_changes", "empty_moves"):
            details.append(f"{figures[key]} ({figures[f'{key}_in_rush_hours']})")
    return name, cost, *details, gap, f"{figures['seconds']:,.0f}"


if __name__ == "__main__":
    milp = kept(KEPT, measure, {"C5": (*VARIANTS["C5"], "milp")})
    jobs = {f"{name}, longest headway": (*VARIANTS[name], "fast", True) for name in ("C5", "C3 and C4")}
    jobs |= {name: (*variant, "fast") for name, variant in VARIANTS.items()}
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:
        fast = {name: pool.submit(measure, *job) for name, job in jobs.items()}
    rows = [row("C5, literal model", milp["C5"]), *(row(name, done.result()) for name, done in fast.items())]
    counted = ("Changes (in rush hours)", "Empty moves (in rush hours)")
    show(("", "Cost", "Of passengers", "Mean wait, min", "Services", "Units", *counted, "Gap", "Seconds"), rows)
    feeds = [instance_of(make_case())[0] for make_case in (cadarso.c5, cadarso.c3_and_c4)]
    waits = [f"{mean_wait_min(instance.timetable, instance):.1f}" for instance in feeds]
    show(("", "C5", "C3 and C4"), [("The feed's mean wait, min", *waits)])
