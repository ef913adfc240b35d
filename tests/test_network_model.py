"""The network planner's model and methods, on problems small enough to enumerate."""

import dataclasses
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from turnback.errors import NoPlanError
from turnback.planners.common.deadline import Deadline
from turnback.planners.network import METHODS
from turnback.planners.network.arrival_curve import ArrivalCurve
from turnback.planners.network.fast import NetworkSearch
from turnback.planners.network.fast.tables import chosen_trips
from turnback.planners.network.flows import carry_passengers, objective_of
from turnback.planners.network.milp import solve_with_fixed_binaries
from turnback.planners.network.pattern import FULL, SHORT, ChosenTrips, PlannedPattern
from turnback.planners.network.problem import NetworkPrices, NetworkProblem, TransferShare
from turnback.planners.network.totals_bound import bound_from_totals
from turnback.settings import SolveSettings
from turnback.support.progress import silent

SETTINGS = SolveSettings(moves_per_trip=1000, nodes=100_000)


def pattern_of(flows, shares, run_s, end_s, min_headway_s, max_trips, zone=(0, 0), costs=(100, 170), **changes):
    """Returns a pattern. For each station but the last, `flows` has rows of start, end and passengers."""
    leave_s = run_s * np.arange(len(flows) + 1)
    lead_s = leave_s[zone[0]] * (not changes.get("is_continued"))
    early_s = [lead_s * (zone[0] <= station <= zone[1]) for station in range(len(leave_s))]
    pattern = PlannedPattern(
        arrive_s=leave_s,
        leave_s=leave_s,
        run_range_s=np.zeros((2, len(flows)), int),
        dwell_range_s=np.zeros((2, len(leave_s)), int),
        zone=zone,
        first_start_s=0,
        last_start_s=end_s,
        is_continued=False,
        min_headway_s=min_headway_s,
        max_headway_s=int(end_s + lead_s),
        max_trips=max_trips,
        arrivals=[
            ArrivalCurve.from_flows(np.array(rows, float), lag_s - early, end_s + lag_s)
            for rows, lag_s, early in zip([*flows, []], leave_s, early_s, strict=True)
        ],
        shares=np.vstack([shares, np.zeros(len(leave_s))]),
        fares=np.triu(0.2 + 0.3 * (np.arange(len(leave_s)) - np.arange(len(leave_s))[:, None]), 1),
        trip_costs=np.outer([1, (zone[1] - zone[0]) / len(flows)], costs),
        arrival_rates=np.array([0.2, 0.5]),
    )
    return dataclasses.replace(pattern, **changes)


def random_pattern(random, max_trips=4, **changes):
    """Returns a pattern of five stations, with short turns from station 1 to 3, and most passengers there."""
    shares = np.triu(random.random((4, 5)) + 0.1, 1)
    rates = random.random(4) * [0.2, 1.2, 1.2, 0.3]
    flows = [[(0, 0, random.integers(60)), (0, 1000, 1000 * rate)] for rate in rates]
    return pattern_of(flows, shares / shares.sum(axis=1, keepdims=True), 100, 600, 90, max_trips, (1, 3), **changes)


def problem_of(patterns, transfers=(), sizes=(200, 400), persistence=1.0, waiting_s=0.0, retiming_s=0.0):
    return NetworkProblem(
        patterns, list(transfers), np.array(sizes), persistence, 1, NetworkPrices(0.3, 3.0, waiting_s, retiming_s)
    )


def solve(problem, method):
    return METHODS[method](problem, SETTINGS, Deadline(600), silent)


def searched(problem):
    """Returns the cost and the trips that the search finds, before the linear programme times them."""
    state = NetworkSearch(problem, SETTINGS, Deadline(600)).run(silent)
    return state.cost.sum(), chosen_trips(state, problem)


def best_timing(problem, kinds, sizes):
    """Returns the least cost of these trips in this order, by a linear programme that shares no code with the model.

    A linear expression is a vector of coefficients: a constant, each trip's start, and its boardings at four stations.
    """
    (pattern,), count = problem.patterns, len(kinds)
    unit = np.eye(count * 5 + 1)
    constant, starts_s, boarded = unit[0], unit[1 : count + 1], unit[count + 1 :].reshape(count, 4, -1)
    cost = sum(pattern.trip_costs[kind, size] for kind, size in zip(kinds, sizes, strict=True)) * constant
    first_full = kinds.index(FULL)
    at_least_zero = [starts_s[0] + 100 * constant, *(np.diff(starts_s, axis=0) - pattern.min_headway_s * constant)]
    gone, onward = np.zeros((4, len(constant))), np.zeros((4, len(constant)))
    for trip, kind in enumerate(kinds):
        first, last = (1, 3) if kind == SHORT else (0, 4)
        for station in range(first, last):
            curve, boarding = pattern.arrivals[station], boarded[trip, station]
            time_s = starts_s[trip] + (pattern.leave_s[station] - curve.starts_s[0]) * constant
            left = curve.totals[0] * constant + curve.rates[0] * time_s + onward[station] - gone[station] - boarding
            load = sum(
                boarded[trip, origin] * pattern.shares[origin, station + 1 :].sum()
                for origin in range(first, station + 1)
            )
            at_least_zero += [left, boarding, problem.capacities[sizes[trip]] * constant - load]
            gone[station] += boarding + (1 - problem.persistence) * left
            onward[3] += boarding * pattern.shares[station, last + 1 :].sum()
            fare = sum(pattern.shares[station, to] * pattern.fares[station, min(to, last)] for to in range(5))
            cost = cost + (3.0 if trip == count - 1 else 0.3) * left - fare * boarding
    fixed = [constant, starts_s[first_full], starts_s[-1]], [1, 0, pattern.last_start_s]
    result = linprog(cost, -np.array(at_least_zero), np.zeros(len(at_least_zero)), *fixed, bounds=(None, None))
    return result.fun if result.success else np.inf


@pytest.mark.parametrize("seed", range(6))
def test_on_one_line_the_milp_equals_enumeration_and_the_search_reaches_it(seed):
    problem = problem_of([random_pattern(np.random.default_rng(seed))], persistence=(1.0, 0.6)[seed % 2])
    best = min(
        best_timing(problem, [*kinds, FULL], sizes)
        for count in (2, 3, 4)
        for kinds in product((FULL, SHORT), repeat=count - 1)
        for sizes in product((0, 1), repeat=count)
    )
    for method in ("milp", "fast"):
        result = solve(problem, method)
        assert (result.objective, result.bound, result.is_optimal) == (pytest.approx(best), pytest.approx(best), True)
    assert bound_from_totals(problem) <= best + 1e-6
    assert solve_with_fixed_binaries(problem, searched(problem)[1]).objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_with_a_transfer_a_bulk_and_two_rates_the_milp_equals_enumeration(seed):
    """Rates and sizes are whole numbers, so some optimum has trains that leave at whole seconds."""
    random = np.random.default_rng(seed)
    bulk_s, change_s = random.integers(1, 9, 2)
    feeder = pattern_of([[(0, 9, 9), (bulk_s, bulk_s, 4)]], [[0, 1]], 1, 9, 3, 3, costs=(1, 2.1))
    fed = pattern_of([[(change_s, 9, 9 - change_s)]], [[0, 1]], 1, 9, 2, 3, costs=(0.4, 0.7))
    problem = problem_of([feeder, fed], [TransferShare(0, 1, 1, 0, 1.0)], sizes=(4, 7))

    def all_timetables(pattern):
        for between in [(), *combinations(range(pattern.min_headway_s, 10 - pattern.min_headway_s), 1)]:
            starts_s = np.array([0, *between, 9])
            for sizes in product((0, 1), repeat=len(starts_s)):
                yield ChosenTrips.at_usual_times(pattern, starts_s, np.zeros_like(starts_s), np.array(sizes))

    best = min(objective_of(problem, pair) for pair in product(all_timetables(feeder), list(all_timetables(fed))))
    assert solve(problem, "milp").objective == pytest.approx(best)
    assert searched(problem)[0] == pytest.approx(best)
    assert solve(problem, "matheuristic").objective >= best - 1e-6
    assert bound_from_totals(problem) <= best + 1e-6


@settings(max_examples=15)
@given(st.integers(0, 1000), st.booleans(), st.sampled_from([1.0, 0.5]), st.sampled_from([0, 0.002]))
def test_the_search_the_plain_flows_and_the_model_price_a_plan_alike(seed, is_continued, persistence, waiting_s):
    random = np.random.default_rng(seed)
    patterns = [random_pattern(random, 6, is_continued=is_continued, max_headway_s=400) for _ in range(2)]
    transfers = [TransferShare(0, 2, 1, 1, 0.5), TransferShare(1, 3, 0, 3, 0.7), TransferShare(0, 4, 1, 0, 0.4)]
    problem = problem_of(patterns, transfers, persistence=persistence, waiting_s=waiting_s)
    cost, chosen = searched(problem)
    assert cost == pytest.approx(objective_of(problem, chosen), abs=1e-3)
    timed = solve_with_fixed_binaries(problem, chosen)
    assert bound_from_totals(problem) - 1e-3 <= timed.objective <= cost + 1e-3
    if timed.held_back < 1e-6:
        assert timed.objective == pytest.approx(objective_of(problem, timed.trips), abs=1e-3)
    for trips in timed.trips:
        assert np.diff(trips.leave_s[:, 0]).max() <= 400 + 1e-6


def test_the_bound_counts_the_passengers_who_change_and_the_empty_places_of_the_first_trip():
    """800 come evenly, and all change long before the fed line's last trip. Each line's first trip runs empty."""
    feeder = pattern_of([[(0, 600, 800)]], [[0, 1]], 60, 600, 60, 8, costs=(100, 500))
    fed = pattern_of([[(0, 0, 0)]], [[0, 1]], 60, 2000, 60, 8, costs=(100, 500))
    problem = problem_of([feeder, fed], [TransferShare(0, 1, 1, 0, 1.0)])
    # Four full trains of 200 on each line, and two rewards of 0.5 for each passenger. The bound does not know that
    # nobody can change in time for the fed line's first trip.
    assert bound_from_totals(problem) == pytest.approx((5 + 4) * 100 - 800)


def test_the_bound_follows_passengers_who_change_twice():
    """8,000 change twice, hours before the last trips. The bound may count at most one trainload as too late."""
    lengths_s = (6000, 20_000, 15_000)
    flows = ([[(0, 6000, 8000)]], [[(0, 0, 0)]], [[(0, 0, 0)]])
    lines = [
        pattern_of(flow, [[0, 1]], 60, length_s, 60, 50, costs=(500, 2000))
        for flow, length_s in zip(flows, lengths_s, strict=True)
    ]
    problem = problem_of(lines, [TransferShare(0, 1, 1, 0, 1.0), TransferShare(1, 1, 2, 0, 1.0)])
    problem = dataclasses.replace(problem, prices=NetworkPrices(30.0, 300.0, 0.0, 0.0))
    # Trains of 200 carry them all on two lines, and all but a large train's 400 on the third. One first trip is empty.
    assert bound_from_totals(problem) == pytest.approx((41 + 40 + 38) * 500 - 0.5 * (3 * 8000 - 400))


@pytest.mark.parametrize("method", ["fast", "milp"])
def test_a_full_length_trip_keeps_its_longer_headway(method):
    pattern = random_pattern(np.random.default_rng(1), 7, extra_headway_s=110)
    problem = problem_of([pattern], waiting_s=0.05)
    (trips,) = searched(problem)[1] if method == "fast" else solve(problem, method).trips
    headways_s = np.diff(trips.leave_s[:, 1])
    assert headways_s[trips.kind[1:] == FULL].min() == pytest.approx(200), "waiting is dear, so the limit binds"


def test_a_queue_shrinks_only_at_a_trip_that_runs():
    pattern = pattern_of([[(0, 0, 1000)]], [[0, 1]], 60, 600, 60, 8, costs=(1e4, 1e4))
    result = solve(problem_of([pattern], sizes=(100, 200), persistence=0.5), "milp")
    # Two trips of 200: 800 are refused, half of them stay, and 200 are refused again.
    assert result.objective == pytest.approx(2e4 - 400 * 0.5 + 800 * 0.3 + 200 * 3)


def test_the_result_says_when_the_model_holds_passengers_back():
    """Passengers at the second station pay more, so the model keeps room for them."""
    pattern = pattern_of([[(0, 0, 400)], [(0, 0, 400)]], [[0, 0, 1], [0, 0, 1]], 60, 600, 60, 2)
    problem = problem_of(
        [dataclasses.replace(pattern, fares=np.array([[0, 0, 1], [0, 0, 5], [0, 0, 0]]))], sizes=(1, 200)
    )
    result = solve(problem, "milp")
    assert result.held_back == pytest.approx(400)
    assert result.objective < objective_of(problem, result.trips)


@pytest.mark.parametrize("method", METHODS)
def test_a_train_slows_down_to_meet_a_crowd_within_its_bounds(method):
    """The middle trip must leave between two crowds, and a third comes 30 s after it would pass.

    `fast` finds this only because it hands so small a problem to the MILP. Its search keeps the usual running times.
    """
    crowds = [[(300, 300, 200), (301, 301, 200)], [(430, 430, 200), (700, 700, 200)]]
    usual = pattern_of(crowds, [[0, 1, 0], [0, 0, 1]], 100, 600, 250, 3)
    free = dataclasses.replace(
        usual, run_range_s=np.array([[0, 0], [20, 20]]), dwell_range_s=np.array([[0, 0, 0], [0, 15, 0]])
    )
    problem = problem_of([free], sizes=(100, 200), retiming_s=0.01)
    result = solve(problem, method)
    (trips,), (flows,) = result.trips, carry_passengers(problem, result.trips)
    assert flows.refused.sum() == pytest.approx(0)
    assert trips.leave_s[1, :2] == pytest.approx([300, 430])
    assert trips.arrive_s[1, 1] - trips.leave_s[1, 0] <= 120 + 1e-6
    assert result.objective == pytest.approx(sum(flows.costs(problem).values()))
    assert result.objective == pytest.approx(100 + 2 * 170 - 400 + 30 * 0.01)
    assert solve(dataclasses.replace(problem, patterns=[usual]), method).objective > result.objective + 1


def test_a_solve_that_ends_without_a_solution_is_no_plan():
    pattern = random_pattern(np.random.default_rng(0), max_headway_s=100)
    with pytest.raises(NoPlanError, match="ended without a plan"):
        solve(problem_of([pattern]), "milp")
    with pytest.raises(NoPlanError, match=r"Raise solve\.time_limit_s"):
        METHODS["milp"](problem_of([random_pattern(np.random.default_rng(0), 7)]), SETTINGS, Deadline(1e-9), silent)
