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
from turnback.planners.network.curve import Curve
from turnback.planners.network.fast import Search
from turnback.planners.network.fast.tables import services_of
from turnback.planners.network.flows import carry_passengers, objective_of
from turnback.planners.network.milp import solve_with_fixed_binaries
from turnback.planners.network.problem import SHORT, WHOLE, Line, Prices, Problem, Service, Transfer
from turnback.settings import SolveSettings
from turnback.support.progress import silent

SETTINGS = SolveSettings(moves_per_trip=1000, nodes=100_000)


def line_of(flows, shares, run_s, end_s, safety_s, max_trips, zone=(0, 0), costs=(100, 170), **changes):
    """`flows` has rows of start, end and passengers for each station but the last."""
    leave_s = run_s * np.arange(len(flows) + 1)
    lead_s = leave_s[zone[0]] * (not changes.get("is_continued"))
    early_s = [lead_s * (zone[0] <= at <= zone[1]) for at in range(len(leave_s))]
    line = Line(
        arrive_s=leave_s,
        leave_s=leave_s,
        run_range_s=np.zeros((2, len(flows)), int),
        dwell_range_s=np.zeros((2, len(leave_s)), int),
        zone=zone,
        start_s=0,
        end_s=end_s,
        is_continued=False,
        safety_s=safety_s,
        longest_s=int(end_s + lead_s),
        max_trips=max_trips,
        arrivals=[
            Curve.of(np.array(rows, float), lag_s - early, end_s + lag_s)
            for rows, lag_s, early in zip([*flows, []], leave_s, early_s, strict=True)
        ],
        shares=np.vstack([shares, np.zeros(len(leave_s))]),
        fares=np.triu(0.2 + 0.3 * (np.arange(len(leave_s)) - np.arange(len(leave_s))[:, None]), 1),
        trip_costs=np.outer([1, (zone[1] - zone[0]) / len(flows)], costs),
        waiting_rates=np.array([0.2, 0.5]),
    )
    return dataclasses.replace(line, **changes)


def random_line(random, max_trips=4, **changes):
    shares = np.triu(random.random((4, 5)) + 0.1, 1)
    rates = random.random(4) * [0.2, 1.2, 1.2, 0.3]
    flows = [[(0, 0, random.integers(60)), (0, 1000, 1000 * rate)] for rate in rates]
    return line_of(flows, shares / shares.sum(axis=1, keepdims=True), 100, 600, 90, max_trips, (1, 3), **changes)


def problem_of(lines, transfers=(), sizes=(200, 400), persistence=1.0, waiting_s=0.0, retiming_s=0.0):
    return Problem(lines, list(transfers), np.array(sizes), persistence, 1, Prices(0.3, 3.0, waiting_s, retiming_s))


def solve(problem, method):
    return METHODS[method](problem, SETTINGS, Deadline(600), silent)


def searched(problem):
    state = Search(problem, SETTINGS, Deadline(600)).run(silent)
    return state.cost.sum(), services_of(state, problem)


def best_timing(problem, kinds, sizes):
    """One line's trips in this order, timed by a linear programme that is written from the paper's words."""
    (line,), count = problem.lines, len(kinds)
    unit = np.eye(count * 5 + 1)
    one, slots, boarded = unit[0], unit[1 : count + 1], unit[count + 1 :].reshape(count, 4, -1)
    cost = sum(line.trip_costs[kind, size] for kind, size in zip(kinds, sizes, strict=True)) * one
    first_whole = kinds.index(WHOLE)
    at_least_zero = [slots[0] + 100 * one, *(np.diff(slots, axis=0) - line.safety_s * one)]
    gone, onward = np.zeros((4, len(one))), np.zeros((4, len(one)))
    for trip, kind in enumerate(kinds):
        first, last = (1, 3) if kind == SHORT else (0, 4)
        for station in range(first, last):
            curve, on = line.arrivals[station], boarded[trip, station]
            time_s = slots[trip] + (line.leave_s[station] - curve.starts_s[0]) * one
            left = curve.totals[0] * one + curve.rates[0] * time_s + onward[station] - gone[station] - on
            load = sum(boarded[trip, at] * line.shares[at, station + 1 :].sum() for at in range(first, station + 1))
            at_least_zero += [left, on, problem.sizes[sizes[trip]] * one - load]
            gone[station] += on + (1 - problem.persistence) * left
            onward[3] += on * line.shares[station, last + 1 :].sum()
            fare = sum(line.shares[station, to] * line.fares[station, min(to, last)] for to in range(5))
            cost = cost + (3.0 if trip == count - 1 else 0.3) * left - fare * on
    fixed = [one, slots[first_whole], slots[-1]], [1, 0, line.end_s]
    result = linprog(cost, -np.array(at_least_zero), np.zeros(len(at_least_zero)), *fixed, bounds=(None, None))
    return result.fun if result.success else np.inf


@pytest.mark.parametrize("seed", range(6))
def test_on_one_line_the_milp_equals_enumeration_and_the_search_reaches_it(seed):
    problem = problem_of([random_line(np.random.default_rng(seed))], persistence=(1.0, 0.6)[seed % 2])
    best = min(
        best_timing(problem, [*kinds, WHOLE], sizes)
        for count in (2, 3, 4)
        for kinds in product((WHOLE, SHORT), repeat=count - 1)
        for sizes in product((0, 1), repeat=count)
    )
    for method in ("milp", "fast"):
        answer = solve(problem, method)
        assert (answer.objective, answer.bound, answer.is_optimal) == (pytest.approx(best), pytest.approx(best), True)
    assert solve_with_fixed_binaries(problem, searched(problem)[1]).objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_with_a_transfer_a_bulk_and_two_rates_the_milp_equals_enumeration(seed):
    """Rates and sizes are whole numbers, so some optimum has trains that leave at whole seconds."""
    random = np.random.default_rng(seed)
    bulk_s, change_s = random.integers(1, 9, 2)
    feeder = line_of([[(0, 9, 9), (bulk_s, bulk_s, 4)]], [[0, 1]], 1, 9, 3, 3, costs=(1, 2.1))
    fed = line_of([[(change_s, 9, 9 - change_s)]], [[0, 1]], 1, 9, 2, 3, costs=(0.4, 0.7))
    problem = problem_of([feeder, fed], [Transfer(0, 1, 1, 0, 1.0)], sizes=(4, 7))

    def services(line):
        for between in [(), *combinations(range(line.safety_s, 10 - line.safety_s), 1)]:
            slots = np.array([0, *between, 9])
            for sizes in product((0, 1), repeat=len(slots)):
                yield Service.at_usual_times(line, slots, np.zeros_like(slots), np.array(sizes))

    best = min(objective_of(problem, pair) for pair in product(services(feeder), list(services(fed))))
    assert solve(problem, "milp").objective == pytest.approx(best)
    assert searched(problem)[0] == pytest.approx(best)
    assert solve(problem, "matheuristic").objective >= best - 1e-6


@settings(max_examples=15)
@given(st.integers(0, 1000), st.booleans(), st.sampled_from([1.0, 0.5]), st.sampled_from([0, 0.002]))
def test_the_search_the_plain_flows_and_the_model_price_a_plan_alike(seed, is_continued, persistence, waiting_s):
    random = np.random.default_rng(seed)
    lines = [random_line(random, 6, is_continued=is_continued, longest_s=400) for _ in range(2)]
    transfers = [Transfer(0, 2, 1, 1, 0.5), Transfer(1, 3, 0, 3, 0.7), Transfer(0, 4, 1, 0, 0.4)]
    problem = problem_of(lines, transfers, persistence=persistence, waiting_s=waiting_s)
    cost, services = searched(problem)
    assert cost == pytest.approx(objective_of(problem, services), abs=1e-3)
    timed = solve_with_fixed_binaries(problem, services)
    assert timed.objective <= cost + 1e-3
    if timed.held_back < 1e-6:
        assert timed.objective == pytest.approx(objective_of(problem, timed.services), abs=1e-3)
    for service in timed.services:
        assert np.diff(service.leave_s[:, 0]).max() <= 400 + 1e-6


def test_a_queue_shrinks_only_at_a_true_trip():
    line = line_of([[(0, 0, 1000)]], [[0, 1]], 60, 600, 60, 8, costs=(1e4, 1e4))
    answer = solve(problem_of([line], sizes=(100, 200), persistence=0.5), "milp")
    # Two trips of 200: 800 are refused, half of them stay, and 200 are refused again.
    assert answer.objective == pytest.approx(2e4 - 400 * 0.5 + 800 * 0.3 + 200 * 3)


def test_the_answer_says_when_the_model_holds_passengers_back():
    """Those at the second station pay more, so the model keeps room for them."""
    line = line_of([[(0, 0, 400)], [(0, 0, 400)]], [[0, 0, 1], [0, 0, 1]], 60, 600, 60, 2)
    problem = problem_of([dataclasses.replace(line, fares=np.array([[0, 0, 1], [0, 0, 5], [0, 0, 0]]))], sizes=(1, 200))
    answer = solve(problem, "milp")
    assert answer.held_back == pytest.approx(400)
    assert answer.objective < objective_of(problem, answer.services)


@pytest.mark.parametrize("method", METHODS)
def test_a_train_slows_down_to_meet_a_crowd_within_its_bounds(method):
    """The middle trip must leave between two crowds, and a third comes 30 s after it would pass."""
    crowds = [[(300, 300, 200), (301, 301, 200)], [(430, 430, 200), (700, 700, 200)]]
    usual = line_of(crowds, [[0, 1, 0], [0, 0, 1]], 100, 600, 250, 3)
    free = dataclasses.replace(
        usual, run_range_s=np.array([[0, 0], [20, 20]]), dwell_range_s=np.array([[0, 0, 0], [0, 15, 0]])
    )
    problem = problem_of([free], sizes=(100, 200), retiming_s=0.01)
    answer = solve(problem, method)
    (service,), (flows,) = answer.services, carry_passengers(problem, answer.services)
    assert flows.refused.sum() == pytest.approx(0)
    assert service.leave_s[1, :2] == pytest.approx([300, 430])
    assert service.arrive_s[1, 1] - service.leave_s[1, 0] <= 120 + 1e-6
    assert answer.objective == pytest.approx(sum(flows.costs(problem).values()))
    assert answer.objective == pytest.approx(100 + 2 * 170 - 400 + 30 * 0.01)
    assert solve(dataclasses.replace(problem, lines=[usual]), method).objective > answer.objective + 1


def test_a_solve_that_ends_without_a_solution_is_no_plan():
    line = random_line(np.random.default_rng(0), longest_s=100)
    with pytest.raises(NoPlanError, match="ended without a plan"):
        solve(problem_of([line]), "milp")
    with pytest.raises(NoPlanError, match=r"Raise solve\.time_limit_s"):
        METHODS["milp"](problem_of([random_line(np.random.default_rng(0), 7)]), SETTINGS, Deadline(1e-9), silent)
