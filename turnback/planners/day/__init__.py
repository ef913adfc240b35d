"""The `day` planner: it plans the whole day on the whole network, with a fleet that can run the plan.

It minimises the passengers' waiting, plus prices on crowding and on being left behind, within the train-km budget, the
fleet and the headway rules. docs/day-planner.md gives the equations. Each part imports only from the parts above it:

| Part | Job |
| --- | --- |
| trips/ | which trips can run: stopping patterns, the time grid, and timetables as arrays |
| rules/ | the headway rules and the circulation of trains, in the form that the search checks |
| passengers/ | the forecast as groups of passengers, with their queues, loads and last connections |
| problem.py | all of the above, built once for an instance |
| feasibility/ | the least that the rules need, and the errors for rules that cannot be met |
| flow_model/ | a linear programme that chooses how many trips run in each hour |
| search/ | simulated annealing that chooses each trip's time, start and end |
| output/ | stop times, blocks and train sizes; and the textbook timetable to compare with |
| retiming/ | a second search, which only moves the trips of a timetable that exists |
| existing.py | chooses that timetable, and says for which networks retiming is the better search |
| goals.py | runs the flow model, the search and the output, once or several times |
| cost_of_repeats.py | sets a plan whose trips repeat beside one whose trips need not |
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from turnback.errors import NoPlanError
from turnback.model import Instance, Solution, SolveRecord
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.planner import Planner
from turnback.planners.day.cost_of_repeats import with_cost_of_repeats
from turnback.planners.day.existing import is_entangled, lines_to_keep_around_repeats, retimed, retimed_around_edits
from turnback.planners.day.feasibility.refusals import refuse_impossible_rules
from turnback.planners.day.flow_model.solve import estimates_for_report
from turnback.planners.day.goals import DaySolver, find_leanest_plan
from turnback.planners.day.output.textbook import textbook_plan
from turnback.planners.day.passengers.last_connections import follow_last_journeys
from turnback.planners.day.passengers.queues import fill_queue_tables, total_wait_s
from turnback.planners.day.passengers.serving_trains import list_serving_trains
from turnback.planners.day.problem import DayProblem
from turnback.planners.day.search.anneal import anneal
from turnback.planners.day.trips.fixed import find_fixed_trips
from turnback.settings import SolveSettings
from turnback.simulate.score import passenger_minutes
from turnback.support.memory import require_memory
from turnback.support.progress import Progress

BYTES_PER_JOURNEY, BYTES_PER_RIDE = 700, 120
"""Rough amounts of memory, for the estimate before a search. A ride is any two calls of one trip."""


def plan_day(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Returns a plan for the instance's day. Raises NoPlanError, naming a rule, if it finds none.

    A network on which many stopping patterns share track is retimed. Any other is planned anew, and retimed only if
    that fails or does not beat the feed. The time limit, or Ctrl-C, gives the best plan so far.
    """
    instance.network.require_lines(settings.keep, "solve.keep")
    require_memory(_simulation_bytes(instance), "simulating its passengers")
    deadline = Deadline(settings.time_limit_s)
    with deadline.ending_on_interrupt():
        solution = _search(instance, settings, deadline, progress)
        if instance.rules.repeats:
            solution = _beside_plan_without_repeats(solution, instance, settings, deadline, progress)
    if deadline.is_interrupted:
        return solution.with_note("Ctrl-C ended the search, as if solve.time_limit_s had run out.")
    return solution


def _search(instance: Instance, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Solution:
    """Returns the plan of the search that suits the network."""
    retime = cache(partial(retimed, instance, settings, deadline, progress))
    if is_entangled(instance.network, settings.keep):
        if instance.edits:
            return retimed_around_edits(instance, settings, deadline, progress)
        if solution := retime():
            return solution
        if kept := lines_to_keep_around_repeats(instance, settings):
            new, _ = _new_plan(instance, settings.model_copy(update={"keep": kept}), deadline, progress)
            return retimed(instance, settings, deadline, progress, new.plan) or new
    return _new_or_retimed(instance, settings, deadline, progress, retime)


def _beside_plan_without_repeats(
    solution: Solution, instance: Instance, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> Solution:
    """Returns the solution with what repeating costs, if a second search finds a plan without that rule in time."""
    without_rule = replace(instance, rules=replace(instance.rules, repeats=()))
    with suppress(NoPlanError):
        if not deadline.cuts():
            free = _search(without_rule, settings, deadline, lambda step, done: progress(f"{step}, no repeats", done))
            if not deadline.has_cut:
                return with_cost_of_repeats(solution, free.plan, instance, settings.seed)
    solution = replace(solution, record=replace(solution.record, stopped_by_clock=deadline.has_cut))
    cause = "was cut short" if deadline.has_cut else "found no plan"
    return solution.with_note(f"What repeating costs is not known, as the search to compare with {cause}.")


def _simulation_bytes(instance: Instance) -> float:
    """Returns an estimate of the memory for simulating the day, which both searches do."""
    calls = instance.timetable.stop_times["trip_id"].value_counts()
    journeys = instance.demand.rates["passengers"].sum() + instance.demand.bulks["passengers"].sum()
    return float(BYTES_PER_JOURNEY * journeys + BYTES_PER_RIDE * (calls * (calls - 1) / 2).sum())


def _new_or_retimed(
    instance: Instance,
    settings: SolveSettings,
    deadline: Deadline,
    progress: Progress,
    retime: Callable[[], Solution | None],
) -> Solution:
    """Returns a new plan. If there is none, or it waits no less than the feed, a retimed one may take its place."""
    try:
        new, beats_feed = _new_plan(instance, settings, deadline, progress)
    except NoPlanError as error:
        if not (solution := retime()):
            raise
        return solution if deadline.has_cut else solution.with_note(f"No plan with other trips was found. {error}")
    if beats_feed or not (solution := retime()):
        return new
    new_minutes, retimed_minutes = passenger_minutes([new.plan, solution.plan], instance, settings.seed)
    return solution if retimed_minutes < new_minutes else new


def _new_plan(
    instance: Instance, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> tuple[Solution, bool]:
    """Returns a plan whose trips the flow model and the annealing chose, and whether it waits less than the feed."""
    # 1. Turn the network, the rules and the forecast into tables.
    progress("tables", 0)
    fixed = find_fixed_trips(instance, settings.keep)
    problem = DayProblem(instance, fixed, settings)

    # 2. Stop at once if the rules cannot be met.
    refuse_impossible_rules(problem)

    # 3. Choose the frequencies, time the trips, and give them trains.
    solver = DaySolver(problem, settings, deadline, progress)
    best = solver.plan_within(fixed.km_left, fixed.total_trains_left)

    # 4. If the goal is a lean plan, repeat step 3 with fewer train-km or trains.
    notes: list[str] = []
    if settings.goal != "time":
        best, notes = find_leanest_plan(solver, best)

    record = SolveRecord(
        planner="day",
        status="feasible",
        method="fast",
        objective=None,
        bound=None,
        stopped_by_clock=deadline.has_cut,
        estimates=estimates_for_report(best.frequencies, problem),
        notes=[*notes, *best.notes],
        log=best.log,
    )
    return Solution(best.plan, record, textbook=textbook_plan(problem, best.budget_km)), best.beats_feed


PLANNER = Planner(
    solve=plan_day,
    stays_near_plan_in_force=lambda settings: settings.costs.changed_trip != 0,
    may_keep_existing_timetable=lambda settings: True,
    fits_fleet_to_feed=True,
    plans_around_edits=True,
    gets_trains_for_crowds=True,
    gets_compositions=True,
    kernels=(anneal, list_serving_trains, fill_queue_tables, total_wait_s, follow_last_journeys),
)
