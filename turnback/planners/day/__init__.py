"""The `day` planner: the least passenger time on the whole network, with a fleet that can run it."""

from turnback.model import Instance, Solution, SolveRecord
from turnback.model.routing import find_routes
from turnback.planners.corridor import find_corridors, paths_of
from turnback.planners.day.classes import count_passengers
from turnback.planners.day.connections import LastConnections
from turnback.planners.day.flow import solve_flows
from turnback.planners.day.line import describe_line
from turnback.planners.day.needs import refuse_impossible_rules
from turnback.planners.day.search import Search
from turnback.planners.day.timetable import write_plan
from turnback.planners.legs import map_legs
from turnback.progress import Progress
from turnback.settings import SolveSettings


def plan_day(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    corridors = find_corridors(instance)
    lines = {name: describe_line(corridor, instance, settings.step_s) for name, corridor in corridors.items()}
    refuse_impossible_rules(lines, corridors, instance.rules)
    progress("flow model", 0)
    legs = map_legs(find_routes(instance.network), paths_of(corridors))
    lines = count_passengers(lines, corridors, legs, instance)
    flows = solve_flows(lines, instance)
    search = Search(lines, flows, LastConnections(lines, corridors, legs, instance), instance, settings)
    services = search.run(progress)
    record = SolveRecord(
        planner="day",
        status="feasible",
        method="fast",
        objective=None,
        bound=None,
        stopped_by_clock=search.deadline.has_cut,
        estimates=flows.estimates(),
        notes=[],
        log=search.log,
    )
    return Solution(write_plan(services, lines, corridors), record)
