"""Measures what `rules.repeats` costs, by setting the plan beside one that was made without that rule."""

from dataclasses import replace

from turnback.model import Instance, Plan, Solution
from turnback.simulate import forecast_passengers
from turnback.simulate.rough_days import roughness_to_choose, simulate_rough_days


def with_cost_of_repeats(solution: Solution, free_plan: Plan, instance: Instance, seed: int) -> Solution:
    """Returns the solution with the simulator's figures for both plans, in a note and in its estimates."""
    passengers, roughness = forecast_passengers(instance, seed), roughness_to_choose(instance)
    repeating, free = (
        simulate_rough_days(plan, instance.network, passengers, instance.rules.limits, roughness, seed).figures()
        for plan in (solution.plan, free_plan)
    )
    more_min = repeating["mean_wait_min"] - free["mean_wait_min"]
    cost = f"costs a passenger {more_min:.2f} min" if more_min >= 0.005 else "costs no waiting"
    note = (
        f"Repeating {cost}. On the search's own rough days the mean wait is {repeating['mean_wait_min']:.2f} min, "
        f"and {repeating['left_behind']:,} are left behind. A plan made without rules.repeats has "
        f"{free['mean_wait_min']:.2f} min and {free['left_behind']:,}."
    )
    figures = {
        f"{figure}_{which}_repeats": float(of_plan[figure])
        for figure in ("mean_wait_min", "left_behind")
        for which, of_plan in (("with", repeating), ("without", free))
    }
    noted = solution.with_note(note)
    return replace(noted, record=replace(noted.record, estimates=noted.record.estimates | figures))
