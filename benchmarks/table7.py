"""Repeats Table 7 of Blanco et al (2020) on generated instances, with all three methods of the network planner.

The two baselines take hours, so their results are kept in table7.json. Times are processor seconds, so that runs side
by side do not slow each other.
"""

import time
from pathlib import Path

from measure import instance_of, kept, show, until_deadline

from turnback.examples.shapes import SHAPES, generate
from turnback.planners import planner_named
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import NO_LIMIT
from turnback.planners.network import METHODS
from turnback.planners.network.horizon import PlanningHorizon
from turnback.support.compiled import compile_now
from turnback.support.progress import silent

KEPT = Path(__file__).with_suffix(".json")
MILP_S = 600
MATHEURISTIC_NODES, MATHEURISTIC_ROUNDS = 200, 3
BASELINES = ("milp", "matheuristic")
INSTANCES = {
    f"{shape}{suffix}": (shape, short_turns)
    for shape in SHAPES
    for suffix, short_turns in (("", False), (" with short-turns", True))
}


def measure(method, shape, short_turns):
    """Returns the objective, the bound and the seconds of one method on one instance."""
    case = generate(shape)
    case.settings["solve"]["nodes"] = NO_LIMIT if method == "milp" else MATHEURISTIC_NODES
    case.settings["solve"]["network"] |= {"short_turns": short_turns, "rounds": MATHEURISTIC_ROUNDS}
    instance, settings = instance_of(case)
    horizon = PlanningHorizon(instance, settings.solve.network)
    problem = horizon.problem(horizon.pieces[0], {})
    deadline = Deadline(MILP_S if method == "milp" else float("inf"), time.process_time)

    def solve():
        result = METHODS[method](problem, settings.solve, deadline, silent)
        return {"objective": result.objective, "bound": result.bound}

    return until_deadline(solve, deadline)


def row(name, fast, milp, matheuristic):
    """Returns one instance's row of the table. Every gap is to the MILP's bound."""
    cells = [name]
    for outcome in (milp, matheuristic, fast):
        if outcome["objective"] is None:
            cells += ["no plan", ""]
        else:
            gap = "" if milp["bound"] is None else f" ({1 - milp['bound'] / outcome['objective']:.1%})"
            cells += [f"{outcome['objective']:,.0f}{gap}", f"{outcome['seconds']:,.1f}"]
    return cells


if __name__ == "__main__":
    jobs = {f"{name}: {method}": (method, *arguments) for name, arguments in INSTANCES.items() for method in BASELINES}
    baselines = kept(KEPT, measure, jobs)
    compile_now(*planner_named("network").kernels)
    fast = {name: measure("fast", *arguments) for name, arguments in INSTANCES.items()}
    rows = [row(name, fast[name], *(baselines[f"{name}: {method}"] for method in BASELINES)) for name in INSTANCES]
    show(("", "MILP (gap)", "s", "Matheuristic (gap)", "s", "Fast (gap)", "s"), rows)
    savings = [1 - fast[f"{shape} with short-turns"]["objective"] / fast[shape]["objective"] for shape in SHAPES]
    show(("", *SHAPES), [("Saved by short-turns", *(f"{saving:.0%}" for saving in savings))])
