"""Repeats Table 7 of Blanco et al (2020) on generated instances, with all three methods of the network planner.

As in the paper, the MILP starts from the matheuristic's plan. The two take hours, so their results are kept in
table7.json. Times are processor seconds, so that runs side by side do not slow each other.
"""

import time
from pathlib import Path
from statistics import median

from measure import instance_of, kept, show, until_deadline

from turnback.examples.shapes import SHAPES, generate
from turnback.planners import planner_named
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import NO_LIMIT
from turnback.planners.network.fast import search_and_time
from turnback.planners.network.flows import carry_passengers, objective_of
from turnback.planners.network.horizon import PlanningHorizon
from turnback.planners.network.matheuristic import improve_in_rounds
from turnback.planners.network.milp import solve_milp, solve_with_fixed_binaries
from turnback.planners.network.totals_bound import bound_from_totals
from turnback.support.compiled import compile_now
from turnback.support.progress import silent

KEPT = Path(__file__).with_suffix(".json")
PATTERN_S, ROUNDS, MILP_S = 25, 2, 100
"""The matheuristic's limit for each solve of one pattern, its rounds, and the MILP's limit."""
SAME_QUALITY = 0.001
AIM_FOR_GAP = 0.05
"""An instance with a larger gap is searched again, at thorough effort."""
SEEDS = range(5)
MOVES = (100, 300, 1000, 3000, 10_000, 30_000)
INSTANCES = {
    f"{shape}{suffix}": (shape, short_turns)
    for shape in SHAPES
    for suffix, short_turns in (("", False), (" with short turns", True))
}


def problem_of(shape, short_turns):
    case = generate(shape)
    case.settings["solve"]["network"] |= {"short_turns": short_turns, "rounds": ROUNDS}
    instance, settings = instance_of(case)
    horizon = PlanningHorizon(instance, settings.solve.network)
    return horizon.problem(horizon.pieces[0], {}), settings.solve


def baselines(shape, short_turns):
    """Returns the results of the matheuristic, and of the MILP that starts from its plan.

    The matheuristic's time is that until it first came within SAME_QUALITY of its best, so idle rounds do not count.
    """
    problem, settings = problem_of(shape, short_turns)
    deadline, began, steps = Deadline(PATTERN_S, time.process_time), time.process_time(), []

    def restart_clock(*_):
        deadline.start, deadline.has_cut = time.process_time(), False

    for trips in improve_in_rounds(problem, settings, deadline, restart_clock):
        steps.append((objective_of(problem, trips), time.process_time() - began, trips))
    best, _, trips = min(steps, key=lambda step: step[0])
    seconds = min(seconds for objective, seconds, _ in steps if objective <= best * (1 + SAME_QUALITY))
    start = solve_with_fixed_binaries(problem, trips)
    unlimited, deadline = settings.model_copy(update={"nodes": NO_LIMIT}), Deadline(MILP_S, time.process_time)

    def solve():
        result = solve_milp(problem, unlimited, deadline, start=start.trips)
        return {"objective": result.objective, "bound": result.bound}

    matheuristic = {"objective": start.objective, "seconds": round(seconds, 1)}
    return {"matheuristic": matheuristic, "milp": until_deadline(solve, deadline)}


def fast(problem, settings, **changes):
    """Returns the fast path's result without its bound, and its seconds."""
    began = time.process_time()
    result = search_and_time(problem, settings.model_copy(update=changes), Deadline(float("inf")), silent)
    return result, time.process_time() - began


def seconds_to_reach(objective, problem, settings, seed):
    """Returns the time of ever longer searches, until one comes within SAME_QUALITY of the objective."""
    total_s = 0
    for moves in MOVES:
        result, seconds = fast(problem, settings, seed=seed, moves_per_trip=moves)
        total_s += seconds
        if result.objective <= objective * (1 + SAME_QUALITY):
            return total_s
    return float("inf")


def beside_baselines(objective, problem, settings, matheuristic, milp):
    """Returns the table's cells on the two baselines, given the fast path's objective."""
    equal_s = median(seconds_to_reach(matheuristic["objective"], problem, settings, seed) for seed in SEEDS)
    return (
        f"{1 - milp['bound'] / objective:.1%}" if milp["bound"] else "none",
        f"{matheuristic['objective'] / objective:.3f}",
        f"{(milp['objective'] or matheuristic['objective']) / objective:.3f}",
        f"{equal_s:.1f} and {matheuristic['seconds']:.0f}",
        f"1/{matheuristic['seconds'] / equal_s:.0f}",
    )


def median_plan_and_gap(problem, settings, bound, effort):
    """Returns the median plan of the seeds, and its proven gap with the range as text."""
    results = [fast(problem, settings, seed=seed, effort=effort)[0] for seed in SEEDS]
    results.sort(key=lambda result: result.objective)
    least, middle, most = (1 - bound / results[place].objective for place in (0, len(results) // 2, -1))
    return results[len(results) // 2], f"{middle:.1%} ({least:.1%} to {most:.1%})"


def measure(name, stored):
    """Returns one instance's row of the table, and the objective and the running cost of the median plan."""
    problem, settings = problem_of(*INSTANCES[name])
    bound = bound_from_totals(problem)
    ours, gap = median_plan_and_gap(problem, settings, bound, "normal")
    if 1 - bound / ours.objective >= AIM_FOR_GAP:
        print(f"{name}, at thorough effort: {median_plan_and_gap(problem, settings, bound, 'thorough')[1]}", flush=True)
    row = name, f"{ours.objective:,.0f}", gap, *beside_baselines(ours.objective, problem, settings, **stored[name])
    costs = [flows.costs(problem) for flows in carry_passengers(problem, ours.trips)]
    return row, ours.objective, sum(cost["whole_trips"] + cost["short_turns"] for cost in costs)


if __name__ == "__main__":
    stored = kept(KEPT, baselines, INSTANCES)
    compile_now(*planner_named("network").kernels)
    measured = {name: measure(name, stored) for name in INSTANCES}
    header = ("Fast", "Proven gap", "By the MILP's bound", "Matheuristic", "MILP", "Seconds", "Ratio")
    show(("", *header), [row for row, *_ in measured.values()])
    savings = [
        (saved, *(f"{1 - measured[f'{shape} with short turns'][at] / measured[shape][at]:.0%}" for shape in SHAPES))
        for at, saved in ((1, "Of the objective"), (2, "Of the running cost"))
    ]
    show(("Saved by short turns", *SHAPES), savings)
