"""The day planner against brute force, its guarantees, and its errors."""

import bisect
import dataclasses
import functools
import itertools
import random
import re

import numpy as np
import pytest
from days import QUICK, SIX, busy_middle, planned, simulated, usual_plan
from toy import HOUR, both_ways, instance_of, plan_of, trip

from turnback.check import check_plan
from turnback.errors import NoPlanError
from turnback.gtfs import export_gtfs
from turnback.model import Costs
from turnback.planners import planner_named, solve
from turnback.settings import SolveSettings
from turnback.simulate import simulate
from turnback.simulate.passengers import one_for_each
from turnback.support.compiled import compile_now


def tiny_line(seed):
    """Returns three stations, open for 15 minutes from midnight. Groups of passengers come at random times."""
    draw = random.Random(seed)
    pairs = ["".join(pair) for pair in itertools.permutations("ABC", 2)]
    flows = []
    for pair in draw.choices(pairs, k=14):
        time_s = draw.randrange(901) + 300 * (pair[0] == "B")
        flows.append((*pair, time_s, time_s, draw.randint(1, 30)))
    line = {"trains": draw.randint(2, 4), "depots": ["A", "C"], "turnbacks": {"B": 1}}
    rules = {"min_headway_s": 300, "max_headway_s": 900, "min_turn_s": 60, "first_and_last_slack_s": 0}
    return instance_of(both_ways("ABC", [0, 900]), flows, **rules, train_km=draw.choice([10, 12]), lines={"red": line})


@functools.cache
def timetables(pattern):
    """Returns every timetable of one direction, on a five-minute grid, with the first and last trains and at most 6 km.

    Each is the number of trips over each of the two segments, and the trips as their stations and departure.
    """
    valid = []
    candidates = [(calls, leave_s) for calls in (pattern, pattern[:2], pattern[1:]) for leave_s in range(0, 2101, 300)]
    for runs in itertools.chain(*(itertools.combinations(candidates, count) for count in range(2, 7))):
        if sum(len(calls) - 1 for calls, _ in runs) <= 6:
            departures_s = [
                [leave_s + 300 * calls.index(station) for calls, leave_s in runs if station in calls[:-1]]
                for station in pattern[:2]
            ]
            if all(map(serves_the_hours, departures_s, (0, 300))):
                valid.append((tuple(map(len, departures_s)), runs))
    return valid


def serves_the_hours(departures_s, opens_s):
    """Returns whether a station has its first train, its last train 900 s later, and no two trains at once."""
    are_distinct = len(set(departures_s)) == len(departures_s)
    return departures_s and min(departures_s) <= opens_s and max(departures_s) >= opens_s + 900 and are_distinct


def wait_s(groups, runs):
    """Returns the total wait of the groups for these trips. Who finds no train waits an hour."""
    total_s = 0
    for group in groups:
        leg = group.origin + group.destination
        departures_s = [
            leave_s + 300 * calls.index(leg[0])
            for calls, leave_s in runs
            if leg in (calls, calls[:2], calls[1:], calls[::2])
        ]
        waits_s = [leave_s - group.start_s for leave_s in departures_s if leave_s >= group.start_s]
        total_s += group.passengers * min(waits_s, default=3600)
    return total_s


def brute_force_wait_s(instance, at_most_s):
    """Returns the least wait of any timetable that the checker passes, trying only those within `at_most_s`."""
    groups = list(instance.demand.flows().itertuples())
    outward_groups = [group for group in groups if group.origin < group.destination]
    inward_groups = [group for group in groups if group.origin > group.destination]
    outward = [(wait_s(outward_groups, runs), counts, runs) for counts, runs in timetables("ABC")]
    inward = sorted((wait_s(inward_groups, runs), counts, runs) for counts, runs in timetables("CBA"))
    both_directions = [
        (out_s + back_s, out + back)
        for out_s, counts, out in outward
        for back_s, back_counts, back in inward[: bisect.bisect_left(inward, (at_most_s - out_s + 1,))]
        if counts == back_counts[::-1] and 2 * sum(counts) <= instance.rules.limits.train_km
    ]
    for total_s, runs in sorted(both_directions, key=lambda candidate: candidate[0]):
        trips = with_trains(runs, instance.rules.lines["red"].trains)
        if trips and not check_plan(plan_of(trips), instance.network, instance.rules).faults:
            return total_s
    raise AssertionError("no timetable passes")


def with_trains(runs, fleet):
    """Returns the trips, each with the train that has stood longest, or None if a trip finds no train."""
    trains, trips = [], []
    for number, (calls, leave_s) in enumerate(sorted(runs, key=lambda run: run[1])):
        waiting = [train for train in trains if train["at"] == calls[0] and train["free_s"] <= leave_s]
        if not waiting and (calls[0] == "B" or len(trains) == fleet):
            return None
        if not waiting:
            trains.append({"name": f"train{len(trains)}", "free_s": 0})
        train = min(waiting, key=lambda train: train["free_s"], default=trains[-1])
        train.update(at=calls[-1], free_s=leave_s + 300 * (len(calls) - 1))
        trips.append(trip(str(number), calls, leave_s, train=train["name"]))
    return trips


@pytest.mark.parametrize("seed", range(8))
def test_on_tiny_lines_the_planner_equals_brute_force(seed):
    instance = tiny_line(seed)
    plan = planned(instance, SolveSettings(step_s=300))
    total_s = simulated(plan, instance).wait_s.sum()
    assert total_s == brute_force_wait_s(instance, total_s)


def test_short_turns_go_where_the_passengers_are():
    instance, plan = busy_middle(), usual_plan()
    assert simulated(plan, instance).wait_s.mean() < 0.7 * simulated(instance.timetable, instance).wait_s.mean()
    assert len(plan.ends().query("from_station == 'B' or to_station == 'B'")) > 0


def test_the_same_input_gives_the_same_bytes():
    instance = busy_middle()
    plans = usual_plan(), planned(instance), planned(instance, seed=1)
    first, second, other = (export_gtfs(plan, instance.network, instance.day) for plan in plans)
    assert first == second != other


def test_a_price_on_train_km_leaves_budget_unspent():
    instance = busy_middle(core_hours=["06:00", "11:00"])
    thrifty = dataclasses.replace(instance, costs=Costs(2, 10, train_km=100))
    assert len(planned(thrifty).moves()) < 0.8 * len(planned(instance).moves())


def test_the_last_connections_of_the_feed_are_kept_even_without_demand():
    red = both_ways("ABC", range(SIX, 9 * HOUR + 1, 600))
    blue = both_ways("CD", [*range(SIX, 8 * HOUR, 780), 8 * HOUR + 660], "blue")
    trips = red + blue
    instance = instance_of(trips, [("A", "B", SIX, 7 * HOUR, 5000)], core_hours=["07:00", "08:00"], max_headway_s=1800)
    routes = instance.network.passenger_routes
    last = one_for_each(routes, np.array([0]), np.array([3]), 8 * HOUR, instance.habits)
    for plan in (instance.timetable, planned(instance)):
        assert not simulate(plan, instance.network, last, 1).stranded.any()


def test_a_search_that_the_clock_cuts_short_says_so_and_still_keeps_the_rules():
    instance = busy_middle()
    solution = solve(instance, SolveSettings(time_limit_s=1e-9))
    assert solution.record.stopped_by_clock
    assert check_plan(solution.plan, instance.network, instance.rules).faults == []


def advice(instance, pattern):
    """Returns the numbers that a regular expression captures in the planner's error."""
    with pytest.raises(NoPlanError, match=pattern) as refusal:
        solve(instance, QUICK)
    return [int(number) for number in re.search(pattern, str(refusal.value)).groups()]


def test_too_few_trains_are_named_with_two_ways_out_that_work():
    trains, headway_s = advice(busy_middle({"trains": 2}), r"red.trains: .* line (\d+) trains, .* to (\d+)\.")
    assert (trains, headway_s) == (3, 1320)
    planned(busy_middle({"trains": trains}))
    planned(busy_middle({"trains": 2, "max_headway_s": headway_s}))


def test_too_few_km_are_named_with_a_budget_that_works():
    least, enough = advice(busy_middle(train_km=50), r"rules.train_km: .* at least (\d+)\. Raise it to (\d+)")
    assert least == 16 * 8
    planned(busy_middle(train_km=enough))


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (busy_middle({"turnbacks": {"B": 1}}), "red.turnbacks: trains must reach E"),
        (busy_middle({"turnbacks": {"E": 1}}, min_turn_s=1300), "E cannot turn a train every 1200 s. Give it 2 tracks"),
        (busy_middle(max_headway_s=100), "max_headway_s: .* at least 120"),
        (busy_middle({"trains": 0}), "0 trains cannot"),
    ],
)
def test_other_rules_that_cannot_be_met_are_named(instance, message):
    with pytest.raises(NoPlanError, match=message):
        solve(instance, QUICK)


def test_the_kernels_are_compiled_for_the_types_they_declare():
    usual_plan()
    for kernel in planner_named("day").kernels:
        compile_now(kernel)
        assert len(kernel.signatures) == 1
