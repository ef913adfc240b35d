"""The stock planner on line C5: its fast path beside the literal model, and the directions of the paper's tables.

The literal model may take an hour, so its result is kept in stock.json. Times are processor seconds.
"""

import time
from pathlib import Path

from measure import instance_of, kept, show, until_deadline

from turnback.examples import cadarso
from turnback.planners.common.deadline import Deadline
from turnback.planners.stock import METHODS, tally
from turnback.planners.stock.describe import Description
from turnback.support.progress import silent

KEPT = Path(__file__).with_suffix(".json")
LITERAL_S = 3600


def with_the_fixed_timetables_units():
    """A unit that is owned costs nothing, so a plan with more may well use them."""
    case = cadarso.c5()
    case.settings["rules"]["materials"]["m1"]["units"] = measure(cadarso.c5, {"fixed_timetable": True}, "fast")["units"]
    return case


VARIANTS = {
    "C5": (cadarso.c5, {}),
    "C5, fixed timetable": (cadarso.c5, {"fixed_timetable": True}),
    "C5, with the units of the fixed timetable": (with_the_fixed_timetables_units, {}),
    "C5, maintenance": (cadarso.c5, {"maintenance": 400}),
    "C5, rush hours": (cadarso.c5, {"rush_factor": 2}),
    "C5, rush hours and swapping": (cadarso.c5, {"rush_factor": 2, "swap_units": 4}),
    "C3 and C4": (cadarso.c3_and_c4, {}),
}


def measure(make_case, changes, method):
    case = make_case()
    case.settings["solve"]["nodes"] = 2**31 - 1
    case.settings["solve"]["stock"] |= changes
    instance, settings = instance_of(case)
    deadline, stock = Deadline(LITERAL_S, time.process_time), settings.solve.stock
    problem = Description(instance, stock, instance.timetable if stock.fixed_timetable else None).problem()

    def solve():
        answer = METHODS[method](problem, settings.solve, deadline, silent)
        return {"objective": answer.objective, "bound": answer.bound, "costs": answer.costs, **tally(answer, problem)}

    return until_deadline(solve, deadline)


def row(name, found):
    has_gap = found["objective"] and found["bound"]
    gap = f"{1 - found['bound'] / found['objective']:.1%}" if has_gap else ""
    if "costs" not in found:
        cost = f"{found['objective']:,.0f}" if found["objective"] else "no plan"
        return name, cost, *[""] * 6, gap, f"{found['seconds']:,.0f}"
    costs = (found["objective"], found["costs"]["service"], found["costs"]["passengers"])
    counts = [f"{found[what]} ({found[f'{what}_in_rush_hours']})" for what in ("composition_changes", "empty_moves")]
    return (
        name,
        *(f"{cost:,.0f}" for cost in costs),
        found["services"],
        found["units"],
        *counts,
        gap,
        f"{found['seconds']:,.0f}",
    )


if __name__ == "__main__":
    literal = kept(KEPT, measure, {"C5": (*VARIANTS["C5"], "milp")})
    rows = [row("C5, literal model", literal["C5"])]
    rows += [row(name, measure(*variant, "fast")) for name, variant in VARIANTS.items()]
    counted = ("Changes (in rush hours)", "Empty moves (in rush hours)")
    show(("", "Cost", "Of services", "Of passengers", "Services", "Units", *counted, "Gap", "Seconds"), rows)
