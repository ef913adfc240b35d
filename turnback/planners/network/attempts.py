"""Plans the horizon until the plan keeps the fleet and, at the implied price of waiting, just uses the budget."""

from dataclasses import dataclass, replace

from turnback.check import check_plan
from turnback.errors import NoPlanError
from turnback.model import Plan, Solution
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.duties import with_duties
from turnback.planners.network.fleet import fleet_limits, trains_too_many
from turnback.planners.network.horizon import PlanningHorizon
from turnback.planners.network.solve_pieces import solve_pieces
from turnback.planners.network.to_plan import assemble_plan
from turnback.settings import SolveSettings
from turnback.simulate.score import passenger_minutes
from turnback.support.progress import Progress

MOST_ATTEMPTS = 6
LEAST_USE_OF_BUDGET = 0.97
KM_ELASTICITY = 1 / 4
"""Train-km grow with about this power of the price of waiting. It would be a half if no rule bound the headways."""


@dataclass(frozen=True)
class Attempt:
    """One plan for the horizon, with what it asks of the fleet and the budget."""

    solution: Solution
    excess_trains: dict[str, int]
    """By line: the trains beyond the fleet that the new trips need. Such a line runs the feed's trips if those fit."""
    keeps_fleet: bool
    use_of_budget: float
    """The train-km in the horizon, as a share of what the budget leaves for the horizon."""


def plan_in_attempts(horizon: PlanningHorizon, settings: SolveSettings, progress: Progress) -> Solution:
    """Returns the attempt within the budget that serves passengers best, or else the one with the fewest train-km.

    Raises NoPlanError if no attempt keeps the fleet.
    """
    instance, deadline, attempts = horizon.instance, Deadline(settings.time_limit_s), []
    limits = fleet_limits(horizon)
    # One train of each line is set aside for layovers that are longer than the shortest.
    trains = {line: max(rules.trains - 1, 1) for line, rules in instance.rules.lines.items() if limits}
    for _ in range(MOST_ATTEMPTS):
        attempts.append(latest := _attempt(horizon, trains, limits, settings, deadline, progress))
        fewer_trains = {line: max(count - latest.excess_trains.get(line, 0), 1) for line, count in trains.items()}
        needs_new_price = settings.network.has_implied_price() and not LEAST_USE_OF_BUDGET <= latest.use_of_budget <= 1
        if deadline.cuts() or (fewer_trains == trains and not needs_new_price):
            break
        trains = fewer_trains
        if needs_new_price:
            factor = ((1 + LEAST_USE_OF_BUDGET) / 2 / latest.use_of_budget) ** (1 / KM_ELASTICITY)
            horizon.waiting_minute = float(f"{horizon.waiting_minute * min(max(factor, 0.25), 4):.3g}")
    if not (possible := [attempt for attempt in attempts if attempt.keeps_fleet]):
        if deadline.has_cut:
            raise NoPlanError("The network planner found no plan within the fleet in time. Raise solve.time_limit_s.")
        raise NoPlanError(
            f"rules.lines.{next(iter(latest.excess_trains))}.trains: the network planner found no timetable that so "
            "few trains can run. Give the line more, allow a longer headway, or set solve.planner to day."
        )
    solutions = [attempt.solution for attempt in possible if attempt.use_of_budget <= 1]
    if len(solutions) < 2:
        return next(iter(solutions), min(possible, key=lambda attempt: attempt.use_of_budget).solution)
    minutes = passenger_minutes([solution.plan for solution in solutions], instance, settings.seed)
    return solutions[minutes.index(min(minutes))]


def _attempt(
    horizon: PlanningHorizon,
    trains: dict[str, int],
    limits: dict[str, int],
    settings: SolveSettings,
    deadline: Deadline,
    progress: Progress,
) -> Attempt:
    """Plans the horizon with trips spaced for so many `trains` on each line. `limits` gives each fleet's most."""
    instance = horizon.instance

    def with_trains(plan: Plan) -> Plan:
        if not settings.network.duties:
            return plan
        progress("duties", 0)
        return with_duties(plan, instance.network, instance.rules)

    planned, record = solve_pieces(horizon, trains, settings, deadline, progress)
    solution = Solution(with_trains(assemble_plan(horizon, planned)), record)
    if settings.network.has_implied_price():
        solution = solution.with_note(
            f"A minute of waiting was priced at {horizon.waiting_minute:g}, to suit the budget of train-km. Set "
            "solve.network.waiting_minute for another price."
        )
    if excess_trains := trains_too_many(solution.plan, instance, limits):
        plan = with_trains(assemble_plan(horizon, planned, kept_lines=excess_trains))
        if trains_too_many(plan, instance, limits):
            return Attempt(
                solution, excess_trains, keeps_fleet=False, use_of_budget=_use_of_budget(solution.plan, horizon)
            )
        record = replace(solution.record, status="feasible", objective=None, bound=None, estimates={})
        note = f"The feed's trips stay on {', '.join(excess_trains)}, where new trips would need too many trains."
        solution = Solution(plan, record).with_note(note)
    return Attempt(solution, excess_trains, keeps_fleet=True, use_of_budget=_use_of_budget(solution.plan, horizon))


def _use_of_budget(plan: Plan, horizon: PlanningHorizon) -> float:
    network, rules = horizon.instance.network, horizon.instance.rules
    kept_km = horizon.kept_plan().moves().merge(network.segments)["length_km"].sum() if horizon.kept_trips else 0
    planned_km = check_plan(plan, network, rules).budgeted_km - kept_km
    return float(max(planned_km, 1e-3) / max(rules.limits.train_km - kept_km, 1e-3))
