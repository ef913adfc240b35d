"""The paper's matheuristic: the MILP for one stopping pattern at a time, in rounds (Blanco 2020, section 6)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from turnback.planners.common.deadline import Deadline
from turnback.planners.network.flows import PassengerFlows, carry_passengers, objective_of, still_to_be_carried
from turnback.planners.network.milp import solve_milp, solve_with_fixed_binaries
from turnback.planners.network.pattern import ChosenTrips
from turnback.planners.network.problem import NetworkProblem, PieceResult
from turnback.settings import SolveSettings
from turnback.support.progress import Progress


def solve_pattern_by_pattern(
    problem: NetworkProblem, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> PieceResult:
    """Solves each pattern in turn with the other patterns' trips fixed, then times all trips together."""
    *_, trips = improve_in_rounds(problem, settings, deadline, progress)
    return solve_with_fixed_binaries(problem, trips)


def improve_in_rounds(
    problem: NetworkProblem, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> Iterator[list[ChosenTrips]]:
    """Yields all patterns' trips after each solve of one pattern, once every pattern has trips.

    A pattern is not solved again once its objective changes by less than the tolerance from one round to the next.
    A pattern that nobody changes onto is solved only once.
    """
    pattern_count = len(problem.patterns)
    flows: dict[int, PassengerFlows] = {}
    objectives = np.full(pattern_count, np.inf)
    unsettled = list(range(pattern_count))
    for round_number in range(1, settings.network.rounds + 1):
        for number in list(unsettled):
            progress(f"round {round_number}", number / pattern_count)
            alone = _problem_of_one_pattern(problem, number, flows)
            is_fed = any(transfer.target == number for transfer in problem.transfers)
            latest = [flows[number].trips] if number in flows else []
            start = [_best_start(alone, latest, settings, deadline)] if is_fed else []
            trips = solve_milp(alone, settings, deadline, start=start).trips[0].in_whole_seconds()
            flows[number] = carry_passengers(alone, [trips])[0]
            objective = objective_of(alone, [trips])
            if not is_fed or abs(objective - objectives[number]) <= settings.network.tolerance * abs(objective):
                unsettled.remove(number)
            objectives[number] = objective
            if len(flows) == pattern_count:
                yield [flows[each].trips for each in range(pattern_count)]


def _best_start(
    alone: NetworkProblem, latest: list[ChosenTrips], settings: SolveSettings, deadline: Deadline
) -> ChosenTrips:
    """Returns the better of the pattern's latest trips and the best trips for passengers who come evenly.

    Bulks need many binaries, and with them HiGHS rarely finds good trips by itself. Without bulks it soon does.
    """
    (pattern,) = alone.patterns
    evened = replace(alone, patterns=[replace(pattern, arrivals=[curve.evened() for curve in pattern.arrivals])])
    trips = solve_milp(evened, settings, deadline, start=[ChosenTrips.evenly_spaced(pattern)]).trips[0]
    return min([*latest, trips.in_whole_seconds()], key=lambda start: objective_of(alone, [start]))


def _problem_of_one_pattern(problem: NetworkProblem, number: int, flows: dict[int, PassengerFlows]) -> NetworkProblem:
    """Returns the problem of one pattern, on which passengers from the patterns solved so far arrive as bulks."""
    pattern = problem.patterns[number]
    arrivals = list(pattern.arrivals)
    for transfer in problem.transfers:
        if transfer.target == number and transfer.source in flows:
            station = transfer.target_station
            ready_s, passengers = flows[transfer.source].changing(transfer, problem.transfer_walk_s)
            passengers = passengers * still_to_be_carried(pattern, station, ready_s)
            arrivals[station] = arrivals[station].with_bulks(ready_s, passengers)
    return replace(problem, patterns=[replace(pattern, arrivals=arrivals)], transfers=[])
