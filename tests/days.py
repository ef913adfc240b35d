"""What the day planner's tests share."""

from functools import cache

from toy import HOUR, both_ways, instance_of

from turnback.check import check_plan
from turnback.planners import solve
from turnback.settings import SolveSettings
from turnback.simulate import forecast_passengers, simulate

SIX = 6 * HOUR
QUICK = SolveSettings(effort="quick")


def planned(instance, settings=QUICK, **changes):
    """Returns the day planner's plan, after asserting that the checker finds no fault in it."""
    plan = solve(instance, settings.model_copy(update=changes)).plan
    assert check_plan(plan, instance.network, instance.rules).faults == []
    return plan


def simulated(plan, instance):
    """Returns the simulation of the forecast's passengers on a plan."""
    return simulate(plan, instance.network, forecast_passengers(instance, seed=0), instance.rules.limits.places)


def hourly(pairs, usual=15, at_eight=None):
    """Returns a flow for each pair of stations and each hour from six to eleven. `at_eight` gives some a peak."""
    return [
        (*pair, hour * HOUR, (hour + 1) * HOUR, (at_eight or {}).get(pair, usual) if hour == 8 else usual)
        for hour in range(6, 11)
        for pair in pairs
    ]


def busy_middle(line=None, **rules):
    """Returns an instance of five hours on one line, with most passengers between B and D around eight."""
    flows = hourly(("AE", "EA", "BD", "DB"), at_eight={"BD": 900, "DB": 900})
    line = {"trains": 8, "depots": ["A"], "turnbacks": {"B": 1, "D": 1, "E": 2}} | (line or {})
    rules = {"max_headway_s": 1200, "min_headway_s": 120, "lines": {"red": line}} | rules
    return instance_of(both_ways("ABCDE", range(SIX, 11 * HOUR + 1, 600)), flows, **rules)


@cache
def usual_plan():
    """Returns the plan for `busy_middle()`, which several tests start from. None may change it."""
    return planned(busy_middle())
