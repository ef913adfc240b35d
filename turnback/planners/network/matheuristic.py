"""The paper's matheuristic: one line at a time, with the other lines' trains as bulks (Blanco 2020, section 6)."""

from dataclasses import replace

import numpy as np

from turnback.planners.common.deadline import Deadline
from turnback.planners.network.flows import Flows, carry_passengers, in_time, objective_of
from turnback.planners.network.milp import solve_milp, solve_with_fixed_binaries
from turnback.planners.network.problem import Answer, Problem, Service
from turnback.settings import SolveSettings
from turnback.support.progress import Progress


def solve_line_by_line(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    """A line is settled once its objective changes by less than the tolerance from one round to the next."""
    flows: dict[int, Flows] = {}
    objectives, unsettled = np.full(len(problem.lines), np.inf), list(range(len(problem.lines)))
    for round_number in range(1, settings.network.rounds + 1):
        for number in list(unsettled):
            progress(f"round {round_number}", number / len(problem.lines))
            alone = _alone(problem, number, flows)
            # The paper solves each line to the end. Stopped at a limit, HiGHS must not do worse than the line's trips.
            start = flows[number].service if number in flows else Service.plain(alone.lines[0])
            is_fed = any(transfer.target == number for transfer in problem.transfers)
            service = solve_milp(alone, settings, deadline, start=[start] * is_fed).services[0].in_whole_seconds()
            (flows[number],), objective = carry_passengers(alone, [service]), objective_of(alone, [service])
            if not is_fed or abs(objective - objectives[number]) <= settings.network.tolerance * abs(objective):
                unsettled.remove(number)
            objectives[number] = objective
    return solve_with_fixed_binaries(problem, [flows[number].service for number in sorted(flows)])


def _alone(problem: Problem, number: int, flows: dict[int, Flows]) -> Problem:
    line = problem.lines[number]
    arrivals = list(line.arrivals)
    for transfer in problem.transfers:
        if transfer.target == number and transfer.source in flows:
            station = transfer.target_station
            ready_s, passengers = flows[transfer.source].changing(transfer, problem.walk_s)
            arrivals[station] = arrivals[station].with_bulks(ready_s, passengers * in_time(line, station, ready_s))
    return replace(problem, lines=[replace(line, arrivals=arrivals)], transfers=[])
