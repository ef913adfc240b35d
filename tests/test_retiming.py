"""The search that only moves the trips of an existing timetable."""

import signal
from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import pandas as pd
import pytest
from days import QUICK, SIX, hourly, planned, simulated
from generated import with_generated_demand
from hypothesis import given, settings
from hypothesis import strategies as st
from test_day_shapes import SHAPES, feed_of, from_the_feed_alone
from toy import HOUR, both_ways, demand_of, trip

from turnback.check import check_plan
from turnback.errors import InputError
from turnback.model import Costs
from turnback.model.change import changed_trips
from turnback.planners import solve
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.duties import with_duties
from turnback.planners.day import existing
from turnback.planners.day.retiming.cut import StepCost
from turnback.planners.day.retiming.parts import cut_into_parts
from turnback.planners.day.retiming.room import find_room
from turnback.planners.day.retiming.search import tight_pairs
from turnback.settings import Settings
from turnback.support import memory
from turnback.support.progress import silent


def retimed(instance, **changes):
    solution = existing.retimed(instance, QUICK.model_copy(update=changes), Deadline(3600), silent)
    assert check_plan(solution.plan, instance.network, instance.rules).faults == []
    return solution


def mean_wait_s(plan, instance):
    return simulated(plan, instance).wait_s.mean()


def bunched(**rules):
    """Two lines share a trunk. Each runs every 20 minutes, and blue 3 minutes behind red."""
    starts_s = range(SIX - 1200, 11 * HOUR + 1201, 1200)
    trips = both_ways("ABCD", starts_s) + both_ways("EBCF", [start_s + 180 for start_s in starts_s], "blue")
    return from_the_feed_alone(trips, hourly(("BC", "CB"), 600), **rules)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_the_cut_is_the_cheapest_set_that_the_rules_allow(seed):
    random, count = np.random.default_rng(seed), 7
    alone, together = random.normal(size=count), -random.exponential(size=10)
    (one, other), (pushes, pushed) = random.integers(count, size=(2, 10)), random.integers(count, size=(2, 3))
    cost = StepCost(count)
    cost.add_alone(np.arange(count), alone)
    cost.add_together(one, other, together)
    sets = [np.array([False, *rest]) for rest in product([False, True], repeat=count - 1)]
    costs = {tuple(b): alone @ b + together @ (b[one] & b[other]) for b in sets if not (b[pushes] & ~b[pushed]).any()}
    moves, gain = cost.cheapest(pd.DataFrame({"pushes": pushes, "pushed": pushed}))
    assert costs[tuple(moves)] == pytest.approx(min(costs.values()), abs=1e-6)
    assert gain == pytest.approx(-min(costs.values()), abs=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_any_steps_within_the_room_keep_every_rule(shape):
    """Random gains push the parts against every rule. Trains turn at one track, and return to a depot at A."""
    trips = feed_of(shape, hours=3, back_s=20, peak_s=30)
    instance = from_the_feed_alone(trips, hourly(("AC",)), lines={"red": {"depots": ["A"]}})
    network, rules, random = instance.network, instance.rules, np.random.default_rng(0)
    start = with_duties(instance.timetable, network, rules)
    parts = cut_into_parts(start, pd.Series({"B": 1.0, "C": 1.0}), pd.Series(trips[3]["trip_id"]))
    room, shifts_s = find_room(parts, instance, max_hold_s=120), np.zeros(parts.count, dtype=np.int64)
    for number, step_s in enumerate(random.choice([-240, -60, -10, 10, 60, 240], 90)):
        cost = StepCost(parts.count)
        cost.add_alone(np.arange(parts.count), random.standard_cauchy(parts.count))
        shifts_s += step_s * cost.cheapest(tight_pairs(room, shifts_s, step_s))[0]
        if number % 30 == 29:
            assert check_plan(parts.shifted(shifts_s), network, rules).faults == []
    assert shifts_s[0] == 0 < shifts_s.std()


def test_bunched_lines_come_to_take_turns():
    """Gaps of 3 and 17 minutes give a mean wait of 447 s, and even ones 300 s."""
    instance = bunched(first_and_last_slack_s=600)
    assert mean_wait_s(instance.timetable, instance) == pytest.approx(447, rel=0.03)
    assert mean_wait_s(retimed(instance).plan, instance) < 315


def test_a_connection_that_is_just_missed_comes_to_be_made():
    """Blue leaves C a minute after red arrives, and the walk takes two."""
    starts_s = range(SIX, 12 * HOUR, 1200)
    trips = both_ways("ABC", starts_s) + both_ways("CF", [start_s + 600 for start_s in starts_s], "blue")
    instance = from_the_feed_alone(trips, hourly(("AF",), 300))
    assert mean_wait_s(instance.timetable, instance) == pytest.approx(600 + 1140, rel=0.03)
    assert mean_wait_s(retimed(instance).plan, instance) < 600 + 60


def test_kept_lines_and_pinned_trips_stay():
    instance = bunched(first_and_last_slack_s=600, pins=[{"trip": f"blue-EBCF-{8 * HOUR + 180}"}])
    old, new = (plan.ends().set_index("trip_id") for plan in (instance.timetable, retimed(instance, keep=["red"]).plan))
    moved = old[old["leave_s"] != new["leave_s"].reindex(old.index)]
    assert set(moved["line_id"]) == {"blue"}
    assert f"blue-EBCF-{8 * HOUR + 180}" not in moved.index


def test_a_price_on_change_keeps_the_plan_in_force():
    instance = bunched(first_and_last_slack_s=600)
    in_force = with_duties(instance.timetable, instance.network, instance.rules)
    dear, cheap = (replace(instance, in_force=in_force, costs=Costs(2, 10, 0, price)) for price in (10_000, 1))
    assert changed_trips(in_force, retimed(dear).plan) == 0 < changed_trips(in_force, retimed(cheap).plan)


def test_if_nothing_better_is_found_a_note_names_the_rule_in_the_way():
    """The first and the last train may not move, and the peak would draw the others in."""
    trips = [trip(f"at-{start_s}", "AB", start_s, train=str(start_s)) for start_s in range(SIX, 11 * HOUR + 1, 1200)]
    flows = hourly(("AB",), at_eight={"AB": 900})
    rules = {"max_headway_s": 1200, "max_headway_early_and_late_s": 1200, "first_and_last_slack_s": 0}
    instance = from_the_feed_alone([*trips, trip("back", "BA", 13 * HOUR)], flows, **rules)
    assert retimed(instance).record.notes[-1].endswith("The rule that stands most in the way is max_headway.")


def test_a_day_on_which_nobody_can_travel_is_left_as_it_is():
    instance = replace(bunched(), demand=demand_of([("A", "D", 20 * HOUR, 21 * HOUR, 10)]))
    assert retimed(instance).plan.stop_times.equals(instance.timetable.stop_times)


def test_a_time_limit_gives_a_plan_that_is_recorded_as_cut_short():
    instance = bunched()
    solution = solve(instance, QUICK.model_copy(update={"time_limit_s": 1e-6}))
    assert solution.record.stopped_by_clock
    assert check_plan(solution.plan, instance.network, instance.rules).faults == []


def test_the_first_ctrl_c_ends_the_search_and_the_second_the_program():
    def press(times):
        def progress(activity, share):
            if activity == "search" and share > 0.5:
                for _ in range(times):
                    signal.raise_signal(signal.SIGINT)

        return progress

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        record = solve(bunched(), QUICK, press(1)).record
        assert record.stopped_by_clock
        assert "Ctrl-C ended the search" in record.notes[-1]
        with pytest.raises(KeyboardInterrupt):
            solve(bunched(), QUICK, press(2))
    finally:
        assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler


@pytest.mark.parametrize(("limit_gb", "which"), [(1e-5, "simulating"), (0.001, "the tables")])
def test_a_network_past_the_memory_limit_is_refused_with_a_way_to_plan_a_part(monkeypatch, limit_gb, which):
    monkeypatch.setattr(memory, "MAX_GB", limit_gb)
    with pytest.raises(InputError, match=rf"too large.*{which}.*network\.routes"):
        solve(replace(bunched(), demand=demand_of(hourly(("AD",)))), QUICK.model_copy(update={"step_s": 1}))


def test_caltrains_many_patterns_are_retimed_to_a_shorter_wait(data):
    instance = with_generated_demand(data / "feeds/caltrain.zip", date(2018, 7, 11), 60_000, Settings())
    plan = planned(instance)
    assert set(plan.trips["trip_id"]) == set(instance.timetable.trips["trip_id"])
    assert mean_wait_s(plan, instance) < 0.99 * mean_wait_s(instance.timetable, instance)
