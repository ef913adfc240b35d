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
from turnback.planners.day.feasibility.sparse_timetable import sparse_trips
from turnback.planners.day.flow_model.solve import solve_flow_model
from turnback.planners.day.output.plan import write_plan
from turnback.planners.day.problem import DayProblem
from turnback.planners.day.search.prices import SearchPrices
from turnback.planners.day.search.rounds import AnnealingRun, PairTask
from turnback.planners.day.trips.fixed import find_fixed_trips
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
"""By shape: each stopping pattern's line, its stations, and whether it also runs in the opposite direction."""


def feed_of(shape, headway_s=900, hours=5, run_s=240, dwell_s=60, back_s=0, peak_s=0):
    """Returns a shape's trips. Those back take `back_s` longer on a segment, and those around eight up to `peak_s`."""
    trips = []
    for number, (line, path, comes_back) in enumerate(SHAPES[shape]):
        for back, stations in enumerate([path, path[::-1]] if comes_back else [path]):
            for start_s in range(SIX + number * headway_s // 2, SIX + hours * HOUR + 1, headway_s):
                peak_share = max(0, 1 - abs(start_s - 8 * HOUR) / (2 * HOUR))
                segment_s = run_s + back * back_s + round(peak_s * peak_share)
                trip_id = f"{number}-{back}-{start_s}"
                trips.append(trip(trip_id, stations, start_s, line, run_s=segment_s, dwell_s=dwell_s))
    return trips


def from_the_feed_alone(trips, flows, **rules):
    """Returns an instance whose fleet is what the feed's trips need."""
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
    moves = plan.moves().assign(run_s=lambda rows: rows["arrive_s"] - rows["leave_s"])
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
    """Draws an instance of any shape. A loose one has plenty of trains and train-km."""
    shape, headway_s = draw(st.sampled_from(list(SHAPES))), draw(st.integers(600, 1500))
    timing = [draw(st.integers(*within)) for within in ((2, 3), (60, 300), (0, 60), (0, 40), (0, 40))]
    trips, lines = feed_of(shape, headway_s, *timing), {}
    for line in sorted({line for line, *_ in SHAPES[shape]}):
        paths = [path for name, path, _ in SHAPES[shape] if name == line]
        ends = {path[end] for path in paths for end in (0, -1)}
        stations = sorted({*"".join(paths)})
        depots = [paths[0][0], *draw(st.lists(st.sampled_from(stations), max_size=1))]
        turnbacks = {station: draw(st.integers(station in ends, 2)) for station in stations}
        lines[line] = {"depots": depots, "turnbacks": turnbacks, "trains": 30 if loose else draw(st.integers(1, 12))}
        lines[line]["max_headway_s"] = headway_s + draw(st.integers(100, 900))
    stations = sorted({call[1] for feed_trip in trips for call in feed_trip["calls"]})
    cells = st.tuples(st.permutations(stations), st.integers(6, 8), st.integers(1, 3000))
    flows = [(a, b, hour * HOUR, (hour + 1) * HOUR, n) for (a, b, *_), hour, n in draw(st.lists(cells, min_size=1))]
    rules = {"min_headway_s": draw(st.integers(60, 150)), "min_turn_s": draw(st.integers(0, 240)), "places": 300}
    shared = [list(lines)] if len(lines) > 1 and draw(st.booleans()) else []
    return instance_of(trips, flows, **rules, lines=lines, shared_fleets=shared, train_km=1e6 if loose else None)


@settings(max_examples=10)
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
def test_the_searchs_running_totals_equal_fresh_ones_and_the_checkers(instance, seed):
    problem = DayProblem(instance, find_fixed_trips(instance, []), QUICK)
    flows = solve_flow_model(problem, budget_km=1e6, trains=100, period_s=2400)
    prices, trains = SearchPrices(problem, flows, budget_km=1e6), problem.fixed.trains_left
    with ThreadPoolExecutor(1) as threads:
        run = AnnealingRun(problem, [sparse_trips(pair) for pair in problem.pairs], trains, prices, threads)
        for pair in problem.pairs:
            weights = prices.weights(pair, share_done=0, km_allowed=1e6, share_of_batch=1, strict=True)
            running_totals = run.anneal_pair(PairTask(pair, weights, moves=5000, seed=seed))
            assert running_totals == pytest.approx(run.anneal_pair(PairTask(pair)), rel=1e-9, abs=1e-3)
            problem.record_trips([pair], run.timetables)
        fresh = AnnealingRun(problem, run.trips(), trains, prices, threads)
    assert all(np.array_equal(run.movements[fleet].counts, fresh.movements[fleet].counts) for fleet in problem.fleets)
    verdict, totals = check_plan(write_plan(fresh.trips(), problem), instance.network, instance.rules), fresh.totals()
    assert sum(verdict.train_km.values()) == pytest.approx(totals.km) or totals.broken_s()
    assert verdict.faults == [] or totals.broken_s()


def test_a_feed_that_the_search_cannot_beat_is_kept():
    """Each group comes just as a train leaves, at a time between the planner's steps."""
    starts_s = range(SIX + 7, 8 * HOUR, 900)
    instance = from_the_feed_alone(both_ways("AB", starts_s), [("A", "B", at_s, at_s, 50) for at_s in starts_s])
    solution = make_plan(instance, QUICK)
    assert "The feed's timetable is kept" in solution.record.notes[-1]
    assert check_plan(solution.plan, instance.network, instance.rules).faults == []
    assert passenger_minutes([solution.plan], instance, 0) == [0]


@pytest.mark.parametrize("feed", ["sao-paulo", "new-york-two-lines"])
def test_real_feeds_plan_with_generated_demand(data, feed):
    instance = with_generated_demand(data / f"feeds/{feed}.zip", DAY, 300_000, Settings())
    new, old = passenger_minutes([planned(instance, moves_per_trip=150), instance.timetable], instance, 0)
    assert new < old
