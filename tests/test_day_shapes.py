"""The day planner on every shape of metro."""

import dataclasses
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from days import QUICK, SIX, hourly, planned, simulated
from generated import with_generated_demand
from hypothesis import given, settings
from hypothesis import strategies as st
from toy import DAY, HOUR, both_ways, instance_of, trip

from turnback.check import check_plan
from turnback.errors import NoPlanError
from turnback.pipeline.solve import make_plan
from turnback.planners import solve
from turnback.planners.common.feed_fleet import fitted_to_feed
from turnback.planners.day.cooling import Cooling
from turnback.planners.day.fixed import find_fixed
from turnback.planners.day.flow import solve_flows
from turnback.planners.day.metro import Metro
from turnback.planners.day.schedule import Schedule
from turnback.planners.day.starts import sparse_trips
from turnback.planners.day.timetable import write_plan
from turnback.settings import Settings, SolveSettings
from turnback.simulate.score import passenger_minutes

SHAPES = {
    "line": [("red", "ABCDE", True)],
    "crossing": [("red", "ABCD", True), ("blue", "GBH", True)],
    "branches": [("red", "ABCD", True), ("red", "ABCE", True)],
    "trunk": [("red", "ABCD", True), ("blue", "EBCF", True)],
    "ring": [("red", "ABCDA", True)],
    "one-way ring": [("red", "ABCDA", False)],
    "reversal": [("red", "ABXBC", True)],
    "express": [("red", "ABCDE", True), ("red", "ACE", True)],
}


def feed_of(shape, headway_s=900, hours=5, run_s=240, dwell_s=60, back_s=0, peak_s=0):
    """Trips back take `back_s` longer on a segment, and those around eight up to `peak_s` longer."""
    trips = []
    for number, (line, path, comes_back) in enumerate(SHAPES[shape]):
        for back, way in enumerate((path, path[::-1])[: 1 + comes_back]):
            for start_s in range(SIX + number * headway_s // 2, SIX + hours * HOUR + 1, headway_s):
                own_s = run_s + back * back_s + round(peak_s * max(0, 1 - abs(start_s - 8 * HOUR) / (2 * HOUR)))
                trips.append(trip(f"{number}-{back}-{start_s}", way, start_s, line, run_s=own_s, dwell_s=dwell_s))
    return trips


def from_the_feed_alone(trips, flows, **rules):
    instance = instance_of(trips, flows, **rules)
    return dataclasses.replace(
        instance, rules=fitted_to_feed(instance.rules, instance.network, instance.timetable, True)
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gets_a_plan_that_waits_less_than_its_feed(shape):
    flows = hourly(("AC", "BC", "CA"), at_eight={"AC": 600, "BC": 900})
    instance = from_the_feed_alone(
        feed_of(shape, back_s=20, peak_s=30), flows, max_headway_s=1800, max_headway_early_and_late_s=1800
    )
    plan = planned(instance)
    assert simulated(plan, instance).wait_s.mean() < simulated(instance.timetable, instance).wait_s.mean()


def test_trips_take_longer_when_the_feeds_do():
    plan = planned(from_the_feed_alone(feed_of("line", peak_s=100), hourly(("AE", "EA"))))
    moves = plan.moves().assign(run_s=lambda own: own["arrive_s"] - own["leave_s"])
    by_hour = moves.groupby(moves["leave_s"] // HOUR)["run_s"].mean()
    assert by_hour[8] > 305
    assert by_hour[11] < 250


def test_lines_on_a_trunk_take_turns():
    """Two lines every 15 minutes give those who can take either a wait of 3.75, if they are evenly spaced."""
    trips = [
        *both_ways("ABCD", range(SIX, 11 * HOUR + 1, 900)),
        *both_ways("EBCF", range(SIX + 180, 11 * HOUR + 181, 900), "blue"),
    ]
    instance = from_the_feed_alone(trips, hourly(("BC", "CB"), 300)[2:])
    assert simulated(instance.timetable, instance).wait_s.mean() > 290
    assert simulated(planned(instance), instance).wait_s.mean() < 245


def test_a_shared_fleet_lends_trains_to_the_line_that_needs_them():
    trips = both_ways("ABC", range(SIX, 11 * HOUR + 1, 900)) + both_ways("ADE", range(SIX, 11 * HOUR + 1, 900), "blue")
    lines = {"red": {"trains": 0, "depots": ["A"]}, "blue": {"trains": 5, "depots": ["A"]}}
    instance = instance_of(trips, hourly(("AC", "AE")), lines=lines, shared_fleets=[["red", "blue"]])
    assert check_plan(planned(instance), instance.network, instance.rules).trains["blue+red"] <= 5
    with pytest.raises(NoPlanError, match=r"red\.trains"):
        solve(instance_of(trips, hourly(("AC", "AE")), lines=lines), QUICK)


@st.composite
def metros(draw, loose=False):
    shape, headway_s = draw(st.sampled_from(list(SHAPES))), draw(st.integers(600, 1500))
    timing = [draw(st.integers(*within)) for within in ((2, 3), (60, 300), (0, 60), (0, 40), (0, 40))]
    trips, lines = feed_of(shape, headway_s, *timing), {}
    for line in sorted({line for line, *_ in SHAPES[shape]}):
        paths = [path for own, path, _ in SHAPES[shape] if own == line]
        ends = {path[end] for path in paths for end in (0, -1)}
        stations = sorted({*"".join(paths)})
        depots = [paths[0][0], *draw(st.lists(st.sampled_from(stations), max_size=1))]
        turnbacks = {station: draw(st.integers(station in ends, 2)) for station in stations}
        lines[line] = {"depots": depots, "turnbacks": turnbacks, "trains": 30 if loose else draw(st.integers(1, 12))}
        lines[line]["max_headway_s"] = headway_s + draw(st.integers(100, 900))
    stations = sorted({call[1] for one in trips for call in one["calls"]})
    cells = st.tuples(st.permutations(stations), st.integers(6, 8), st.integers(1, 3000))
    flows = [(a, b, hour * HOUR, (hour + 1) * HOUR, n) for (a, b, *_), hour, n in draw(st.lists(cells, min_size=1))]
    rules = {"min_headway_s": draw(st.integers(60, 150)), "min_turn_s": draw(st.integers(0, 240)), "places": 300}
    shared = [list(lines)] if len(lines) > 1 and draw(st.booleans()) else []
    return instance_of(trips, flows, **rules, lines=lines, shared_fleets=shared, train_km=1e6 if loose else None)


@settings(max_examples=20)
@given(metros())
def test_on_random_metros_the_plan_passes_the_checker_or_the_rule_is_named(instance):
    try:
        plan = solve(instance, SolveSettings(moves_per_trip=200, step_s=20)).plan
    except NoPlanError as refusal:
        assert re.match(r"rules\.(train_km|lines\.\w+\.(trains|max_headway_s)): ", str(refusal))
    else:
        assert check_plan(plan, instance.network, instance.rules).faults == []


@settings(max_examples=12)
@given(metros(loose=True), st.integers(0, 1000))
def test_the_searchs_running_account_equals_a_fresh_one_and_the_checkers(instance, seed):
    metro = Metro(instance, find_fixed(instance, []), 10)
    schedule, trains = Schedule(metro, solve_flows(metro, 1e6, 100, 2400), 1e6), metro.fixed.trains
    with ThreadPoolExecutor(1) as threads:
        cooling = Cooling(metro, list(map(sparse_trips, metro.circuits)), trains, schedule, threads)
        for circuit in metro.circuits:
            running = cooling.change(circuit, schedule.weights(circuit, 0, 1e6, 1, strict=True), 5000, seed)
            assert running == pytest.approx(cooling.change(circuit), rel=1e-9, abs=1e-3)
            metro.post([circuit], cooling.services)
        booked = {name: yard.counts.copy() for name, yard in cooling.yards.items()}
        cooling = Cooling(metro, cooling.trips(), trains, schedule, threads)
    assert all(np.array_equal(booked[name], yard.counts) for name, yard in cooling.yards.items())
    verdict, own = check_plan(write_plan(cooling.trips(), metro), instance.network, instance.rules), cooling.total()
    assert sum(verdict.train_km.values()) == pytest.approx(own.km) or own.broken_s()
    assert verdict.faults == [] or own.broken_s()


def test_a_feed_that_the_search_cannot_beat_is_kept():
    """Each group comes just as a train leaves, at a time between the planner's steps."""
    starts_s = range(SIX + 7, 8 * HOUR, 900)
    instance = from_the_feed_alone(both_ways("AB", starts_s), [("A", "B", at_s, at_s, 50) for at_s in starts_s])
    solution = make_plan(instance, QUICK)
    assert "The feed's timetable is kept" in solution.record.notes[0]
    assert check_plan(solution.plan, instance.network, instance.rules).faults == []
    assert passenger_minutes([solution.plan], instance, 0) == [0]


@pytest.mark.parametrize("feed", ["sao-paulo", "new-york-two-lines"])
def test_real_feeds_plan_with_generated_demand(data, feed):
    instance = with_generated_demand(data / f"feeds/{feed}.zip", DAY, 300_000, Settings())
    new, old = passenger_minutes([planned(instance), instance.timetable], instance, 0)
    assert new < old
