"""How many trains a plan for the horizon may use, and how many too many it does use."""

from dataclasses import replace

from turnback.check import check_plan
from turnback.model import Instance, Plan
from turnback.planners.common.duties import with_duties
from turnback.planners.network.horizon import PlanningHorizon
from turnback.settings import SolveSettings


def fleet_limits(horizon: PlanningHorizon) -> dict[str, int]:
    """Returns the most trains by fleet, or nothing if the fleet is not planned for.

    That is the fleet's size, unless the feed's trips outside the horizon need more by themselves.
    """
    instance, settings = horizon.instance, horizon.settings
    network, rules = instance.network, instance.rules
    is_waived_by_user = "fleet" in rules.report_only and "rules.report_only" not in rules.inferred
    if settings.objective == "paper" or not settings.duties or is_waived_by_user:
        return {}
    if not horizon.kept_trips:
        return rules.trains()
    needed = check_plan(with_duties(horizon.kept_plan(), network, rules), network, rules).trains
    return {fleet: max(owned, needed.get(fleet, 0)) for fleet, owned in rules.trains().items()}


def trains_too_many(plan: Plan, instance: Instance, limits: dict[str, int]) -> dict[str, int]:
    """Returns the lines whose fleet passes its limit, each with its share of the trains that are lacking."""
    rules = instance.rules
    needed = check_plan(plan, instance.network, rules).trains if limits else {}
    return {
        line: -((limits[fleet] - needed[fleet]) // len(rules.fleets()[fleet]))
        for line in rules.lines
        if (fleet := rules.fleet_of(line)) in needed and needed[fleet] > limits[fleet]
    }


def with_warning_on_fleet(instance: Instance, settings: SolveSettings) -> Instance:
    """Returns the instance with a warning if no plan for the horizon can keep the fleet. That rule is then waived."""
    rules = instance.rules
    if not settings.network.horizon or "fleet" in rules.report_only:
        return instance
    limits, owned = fleet_limits(PlanningHorizon(instance, settings.network)), rules.trains()
    over = [f"{most} trains on {name}, which has {owned[name]}" for name, most in limits.items() if most > owned[name]]
    if not over:
        return instance
    warning = (
        "Warning: the plan cannot keep the fleet. The feed's trips outside solve.network.horizon stay, and they alone "
        f"need {', and '.join(over)}. To keep the fleet, leave the horizon out, so that the whole day is planned."
    )
    waived, why = (*rules.report_only, "fleet"), "the network planner does not plan for these, or cannot keep them here"
    rules = replace(rules, report_only=waived).noting_inferred("rules.report_only", ", ".join(waived), why)
    return replace(instance, rules=rules, notes=[*instance.notes, warning])
