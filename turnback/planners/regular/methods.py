"""The regular planner's methods: a fast one, the paper's three, and the paper's two baselines.

Each returns a timetable that need not be in whole seconds, or raises NoPlanError.
"""

import numpy as np

from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import minimise
from turnback.planners.regular.depot_search import SEARCH_REACH_S, DepotMoves, DepotMoveSearch
from turnback.planners.regular.descent import descend, keep_fleet_and_links, no_plan_error
from turnback.planners.regular.loads import LoadModel, approximate_loads, exact_loads
from turnback.planners.regular.model import RegularModel
from turnback.planners.regular.problem import DEPOT_EXITS, RegularProblem, RegularResult
from turnback.planners.regular.rounding import in_whole_seconds
from turnback.planners.regular.starts import fixed_headways, following_demand
from turnback.settings import SolveSettings
from turnback.support.arrays import Floats
from turnback.support.progress import Progress

MAX_SERVICES_TO_PROVE = 8
"""Up to this many services, the MILP is in whole seconds, and the fast method solves the MILP too."""
MAX_ROUNDS, MIN_CHANGE = 10, 1e-3
"""The fast and iterative methods stop after this many rounds, or once a round changes the cost no more than this."""
ITERATIVE_STARTS = 3
ADJUSTMENT_S = 80
"""The most that the second of the two stages may move a departure."""


def solve_fast(
    problem: RegularProblem, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> RegularResult:
    """Finds good times by linear programmes, and then improves the depot moves for as long as the cost falls."""
    times_s = descend(problem, following_demand(problem), RegularModel.keep_within_the_fleet, deadline)
    if problem.services <= MAX_SERVICES_TO_PROVE:
        return _solve_milp(problem, exact_loads, times_s, settings, deadline, progress)
    if problem.score(times_s).trains > problem.trains:  # Some train is not back from the depot in time.
        times_s = descend(problem, times_s, keep_fleet_and_links(problem, times_s), deadline)
    for number in range(MAX_ROUNDS):
        progress("depot exits", number / MAX_ROUNDS)
        if (better_s := _with_better_depot_moves(problem, times_s, deadline)) is None:
            break
        times_s = better_s
    return RegularResult(times_s)


def solve_exactly(
    problem: RegularProblem, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> RegularResult:
    """Solves the MILP with exact loads, which the paper calls MILP-acc (section 6.1)."""
    return _solve_milp(problem, exact_loads, _plain_start(problem), settings, deadline, progress)


def solve_approximately(
    problem: RegularProblem, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> RegularResult:
    """Solves the MILP with approximate loads, which the paper calls MILP-app (section 6.2).

    The result has no bound, because this MILP's bound does not hold for the true loads.
    """
    result = _solve_milp(problem, approximate_loads, _plain_start(problem), settings, deadline, progress)
    return RegularResult(result.times_s)


def solve_iteratively(
    problem: RegularProblem, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> RegularResult:
    """Finds links for the times and times for the links in turn, from several random starts (INP, Algorithm 1)."""
    random, timetables = np.random.default_rng(settings.seed), []
    for number in range(ITERATIVE_STARTS):
        progress("iterations", number / ITERATIVE_STARTS)
        start_s = following_demand(problem, power=random.uniform(0.2, 1))
        times_s = descend(problem, start_s, RegularModel.keep_within_the_fleet, deadline, max_solves=1)
        for _ in range(MAX_ROUNDS):
            cost_before = problem.score(times_s).total
            add_rules = keep_fleet_and_links(problem, times_s, seeks_more_links=True)
            times_s = descend(problem, times_s, add_rules, deadline)
            timetables.append(times_s)
            if abs(problem.score(times_s).total - cost_before) <= MIN_CHANGE:
                break
    return RegularResult(min(timetables, key=lambda timetable: problem.score(timetable).total))


def solve_in_two_stages(
    problem: RegularProblem, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> RegularResult:
    """Plans the times without regard to the depot, and then moves each by up to ADJUSTMENT_S for the fewest exits."""
    times_s = descend(problem, following_demand(problem), RegularModel.keep_within_the_fleet, deadline)
    model = RegularModel(problem)
    model.keep_within_the_fleet()
    model.stay_near(times_s, ADJUSTMENT_S)
    layovers_s = problem.layovers_s(times_s)
    model.choose_links(layovers_s - 2 * ADJUSTMENT_S, layovers_s + 2 * ADJUSTMENT_S)
    # All adjustments together cost no more than one depot exit, so they only break ties.
    adjusted_s = model.sum_of_absolutes(model.times_s - times_s)
    model.cost += problem.prices[DEPOT_EXITS] * adjusted_s / (2 * problem.services * ADJUSTMENT_S)
    if not minimise(model.programme(), settings.nodes, deadline, progress):
        raise no_plan_error(problem, deadline)
    return RegularResult(model.times_s.value)


def keep_fixed_headways(
    problem: RegularProblem, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> RegularResult:
    """Returns the timetable with one headway off-peak and one in the peaks, if the fleet can run it."""
    times_s = fixed_headways(problem).round()
    if problem.score(times_s).trains > problem.trains:
        raise no_plan_error(problem, deadline)
    return RegularResult(times_s)


def _with_better_depot_moves(problem: RegularProblem, times_s: Floats, deadline: Deadline) -> Floats | None:
    """Returns a cheaper timetable whose depot moves are shifted or one pair fewer, or None if none is found."""
    search, moves = DepotMoveSearch(problem, times_s), DepotMoves.of(problem, times_s)
    starts = [moves, *moves.with_one_pair_fewer(problem, times_s)]
    proposals = [proposal for start in starts if (proposal := search.improve(start))]
    proposals.sort(key=lambda proposal: problem.score(proposal[1]).objective)
    for links, proposed_s in proposals:
        # The search may miss a layover at a price, so its times need not allow all its links.
        if len(problem.links(proposed_s)) >= len(links):
            add_rules = keep_fleet_and_links(problem, proposed_s)
            improved_s = descend(problem, proposed_s, add_rules, deadline, reach_s=SEARCH_REACH_S)
            if problem.score(improved_s).total < problem.score(times_s).total - MIN_CHANGE:
                return improved_s
    return None


def _plain_start(problem: RegularProblem) -> Floats:
    """Returns the timetable with fixed headways, moved just enough to keep the rules."""
    return descend(problem, fixed_headways(problem), RegularModel.keep_within_the_fleet, Deadline(np.inf), max_solves=1)


def _solve_milp(
    problem: RegularProblem,
    load_model: LoadModel,
    start_s: Floats,
    settings: SolveSettings,
    deadline: Deadline,
    progress: Progress,
) -> RegularResult:
    """Solves for times and links together (equation 28), with the timetable `start_s` as HiGHS's first solution."""
    model = RegularModel(problem, in_whole_seconds=problem.services <= MAX_SERVICES_TO_PROVE)
    model.keep_within_the_fleet()
    model.even_out_loads_and_headways(load_model)
    headways_apart = np.arange(problem.services) - np.arange(problem.services)[:, None]
    shortest_service_s = sum(problem.trip_s) + problem.min_layover_s
    longest_service_s = sum(problem.trip_s) + problem.max_layover_s
    model.choose_links(
        shortest_s=headways_apart * problem.min_headway_s - longest_service_s,
        longest_s=headways_apart * problem.max_headway_s - shortest_service_s,
    )
    start = [model.times_s == in_whole_seconds(problem, start_s)]
    if not (solved := minimise(model.programme(), settings.nodes, deadline, progress, start=start)):
        raise no_plan_error(problem, deadline)
    return RegularResult(model.times_s.value, solved.bound)
