"""The lower bound, against brute force, the simulator's single passengers, and the planner's plans."""

from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise, product

import numpy as np
import pandas as pd
import pytest
from days import SIX, hourly, planned
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from test_day_shapes import SHAPES, feed_of, from_the_feed_alone
from toy import HOUR, both_ways, demand_of, feed_files, instance_of, plan_of, trip

import turnback
from turnback.bound import least_mean_wait_min
from turnback.bound.checkpoints import find_checkpoints
from turnback.bound.departures import least_cost_s
from turnback.bound.journeys import scored_journeys
from turnback.bound.proof import proven_wait_s
from turnback.bound.relaxation import relax
from turnback.bound.service import NEVER_S
from turnback.bound.tuning import tuned_multipliers
from turnback.check import check_plan
from turnback.examples import bengaluru
from turnback.model import Closure, Habits, Roughness, Solution, SolveRecord
from turnback.model.schemas import LINE_SEGMENT
from turnback.pipeline.simulate import score_solution
from turnback.simulate import forecast_passengers, simulate, summarise

SEVEN = 7 * HOUR
TRAIN_RULES = ["duties", "fleet", "depot_balance"]
SERVICE_RULES = ["max_headway", "first_train", "last_train"]


def simulation_of(plan, instance):
    return simulate(plan, instance.network, forecast_passengers(instance, seed=0), instance.rules.limits.places)


def mean_wait_min(plan, instance):
    return summarise(simulation_of(plan, instance), instance.rules.limits)["mean_wait_min"]


def sharpest_bound_min(instance):
    """Returns the most that the proof gives, over all scales of its prices.

    The product's prices suit flows. For a few crowds they prove little, and would put the proof to no test.
    """
    relaxation = relax(instance, scored_journeys(instance))
    tuned = tuned_multipliers(relaxation)

    def less_wait_s(scale):
        return -proven_wait_s(relaxation, replace(tuned, price_s=scale * tuned.price_s))

    return -minimize_scalar(less_wait_s, bounds=(0, 2), options={"xatol": 1e-3}).fun / relaxation.journeys.divisor / 60


def passes(plan, instance):
    return not check_plan(plan, instance.network, instance.rules).faults


def with_rules(instance, **changes):
    return replace(instance, rules=replace(instance.rules, **changes))


def with_limits(instance, **changes):
    return with_rules(instance, limits=replace(instance.rules.limits, **changes))


def timed_trip(trip_id, stations, leave_s, runs_s, dwells_s, line="red"):
    """`dwells_s` has a dwell for each station after the first."""
    calls = [(trip_id, stations[0], leave_s, leave_s)]
    for station, run_s, dwell_s in zip(stations[1:], runs_s, dwells_s, strict=True):
        arrive_s = calls[-1][3] + run_s
        calls.append((trip_id, station, arrive_s, arrive_s + dwell_s))
    return {"trip_id": trip_id, "line_id": line, "train_id": None, "calls": calls}


# One checkpoint


@settings(max_examples=30)
@given(st.data())
def test_a_checkpoints_least_cost_is_that_of_the_best_of_all_sets_of_departures(data):
    min_headway_s, price_s = data.draw(st.integers(1, 3)), data.draw(st.integers(0, 40))
    quiet = [0] * min_headway_s
    arrivals = np.array(quiet + data.draw(st.lists(st.integers(0, 9), min_size=6, max_size=6)) + quiet, dtype=float)
    seconds = np.arange(len(arrivals))
    gaps_s = data.draw(st.lists(st.integers(min_headway_s, 9), min_size=len(seconds), max_size=len(seconds)))
    next_due_s = np.maximum.accumulate(seconds + gaps_s)
    costs_s = []
    for runs in product([False, True], repeat=len(seconds)):
        trains = [second for second, is_run in enumerate(runs) if is_run]
        spans_the_day = trains and trains[0] < min_headway_s and trains[-1] >= len(seconds) - min_headway_s
        if spans_the_day and all(then + min_headway_s <= now <= next_due_s[then] for then, now in pairwise(trains)):
            waits_s = [arrivals[at] * (now - at) for then, now in pairwise(trains) for at in range(then + 1, now)]
            costs_s.append(sum(waits_s) + price_s * (len(trains) - 2))
    assert least_cost_s(arrivals, float(price_s), next_due_s, min_headway_s) == pytest.approx(min(costs_s))


@pytest.mark.parametrize("price_s", [8000.0, 32_000.0])
def test_a_checkpoints_least_cost_over_hours_is_that_of_a_plain_search(price_s):
    """Trains are so dear that some passengers are stranded."""
    random, seconds = np.random.default_rng(0), np.arange(3 * HOUR)
    arrivals = random.random(len(seconds)) * (random.random(len(seconds)) < 0.003) * (abs(seconds - 3600) < 3000)
    min_headway_s, next_due_s = 120, np.where(seconds < 1000, seconds + 900, NEVER_S)
    cost_s, (coming,) = np.zeros(len(seconds)), arrivals.nonzero()
    come_by = (arrivals > 0).cumsum()
    for now in seconds[min_headway_s:]:
        waits_s = np.r_[0, (arrivals[coming] * (now - coming).clip(0, HOUR)).cumsum()]
        then = slice(np.searchsorted(next_due_s, now), now - min_headway_s + 1)
        cost_s[now] = (cost_s[then] - waits_s[come_by[then]]).min() + waits_s[-1] + price_s
    plain_s = cost_s[-min_headway_s:].min() - price_s
    assert least_cost_s(arrivals, price_s, next_due_s, min_headway_s) == pytest.approx(plain_s)


# Whole timetables, by brute force


def best_wait_min(timetables, instance):
    """Returns the least mean wait of the timetables that pass the checker."""
    passengers, limits = forecast_passengers(instance, seed=0), instance.rules.limits
    plans = [plan_of(list(trips)) for trips in timetables]
    waits_min = [simulate(plan, instance.network, passengers, limits.places).wait_s.mean() / 60 for plan in plans]
    return next(waits_min[number] for number in np.argsort(waits_min) if passes(plans[number], instance))


def tiny_instance(feed, crowds, **rules):
    """Crowds come all at once, so that a timetable's wait does not depend on the seed."""
    flows = [(*pair, SEVEN + at_s, SEVEN + at_s, size) for pair, at_s, size in crowds]
    rules = {"report_only": TRAIN_RULES + SERVICE_RULES, "core_hours": ["07:00", "08:00"]} | rules
    return instance_of(feed, flows, **rules)


def test_on_one_segment_the_bound_reaches_the_best_of_all_timetables():
    """No train gains by leaving between two whole minutes, so these timetables include a best one."""
    crowds = [("AB", 60 * minute, size) for minute, size in enumerate((30, 10, 20, 10, 30))]
    instance = tiny_instance([trip("feed", "AB", SEVEN)], crowds, train_km=2, min_headway_s=120)
    trips = [trip(f"at-{minute}", "AB", SEVEN + 60 * minute) for minute in range(6)]
    best_min = best_wait_min(combinations(trips, 2), instance)
    assert least_mean_wait_min(instance) <= best_min
    assert 0.95 * best_min < sharpest_bound_min(instance) <= best_min


def test_the_bound_is_below_timetables_with_short_turns_quick_runs_and_long_dwells():
    """The budget allows two whole trips, or one and two short turns. A train can gain a minute from A to B."""
    feed = [trip(f"feed-{run_s}", "ABC", SEVEN + 9 * run_s, run_s=run_s, dwell_s=0) for run_s in (60, 120, 121)]
    crowds = [("AC", 0, 9), ("AC", 120, 5), ("AB", 240, 7), ("BC", 60, 4), ("BC", 180, 8), ("BC", 420, 6)]
    lines = {"red": {"turnbacks": {"B": 1}}}
    instance = tiny_instance(feed, crowds, train_km=4, min_headway_s=120, lines=lines)
    whole = [
        timed_trip(f"{leave_s}-{run_s}-{dwell_s}", "ABC", SEVEN + leave_s, [run_s, 60], [dwell_s, 0])
        for leave_s, run_s, dwell_s in product((0, 120), (60, 120), (0, 60))
    ]
    short_turns = [timed_trip(part, part, SEVEN + at_s, [60], [0]) for part, at_s in (("AB", 240), ("BC", 420))]
    timetables = [*product(whole[:4], whole[4:]), *((one, *short_turns) for one in whole)]
    best_min = best_wait_min(timetables, instance)
    assert 0.5 * best_min < sharpest_bound_min(instance) <= best_min


def test_a_walk_to_the_first_platform_counts_once():
    """Two crowds reach B at the same moment, one of them on foot from A, and one train takes both."""
    trips = [trip("red", "BC", SEVEN + 300), trip("blue", "AD", SEVEN, "blue")]
    files = feed_files(trips) | {"transfers": "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nA,B,2,300\n"}
    instance = tiny_instance(files, [("AC", 0, 10), ("BC", 300, 10)], min_headway_s=600)
    assert sharpest_bound_min(instance) <= mean_wait_min(instance.timetable, instance) == 0


def test_the_bound_is_below_every_timetable_with_a_transfer():
    feed = [trip("red", "AB", SEVEN, run_s=60), trip("blue", "BC", SEVEN, "blue", run_s=60)]
    crowds = [("AC", 0, 9), ("AC", 120, 5), ("AB", 60, 7), ("BC", 180, 4)]
    instance = tiny_instance(feed, crowds, train_km=3, min_headway_s=120)
    trips = [trip(f"red-{minute}", "AB", SEVEN + 60 * minute, run_s=60) for minute in range(3)]
    trips += [trip(f"blue-{minute}", "BC", SEVEN + 60 * minute, "blue", run_s=60) for minute in (3, 4, 5)]
    best_min = best_wait_min(combinations(trips, 3), instance)
    assert 0.5 * best_min < sharpest_bound_min(instance) <= best_min


# Random metros and timetables


def random_trips(shape, random):
    """Returns whole trips and short turns along a shape's patterns, with uneven headways, running times and dwells."""
    trips = []
    for line, path, comes_back in SHAPES[shape]:
        for stations in [path, path[::-1]] if comes_back else [path]:
            for number, leave_s in enumerate(SIX + random.integers(200, 900, 12).cumsum()):
                first, last = sorted(random.choice(len(stations), 2, replace=False))
                part = stations if number % 3 or stations[first] == stations[last] else stations[first : last + 1]
                runs_s, dwells_s = (random.integers(*within, len(part) - 1) for within in ((100, 140), (0, 40)))
                trips.append(timed_trip(f"trip-{len(trips)}", part, leave_s, runs_s, dwells_s, line))
    return trips


def random_metro(shape, random):
    """Returns an instance whose rules are inferred from a random timetable, with crowds and habits at random."""
    trips = random_trips(shape, random)
    stations = sorted({call[1] for one in trips for call in one["calls"]})
    times_s = SIX + random.choice(2 * HOUR, 150, replace=False)
    crowds = [(*random.choice(stations, 2, replace=False), at_s, at_s, random.integers(1, 9)) for at_s in times_s]
    rules = {"places": int(random.choice([10, 1000])), "core_hours": ["06:00", "08:00"], "report_only": TRAIN_RULES}
    habits = Habits(persistence=random.choice([0.5, 1]), take_first_train=bool(random.random() < 0.3))
    return replace(instance_of(trips, crowds, **rules), habits=habits)


@pytest.mark.parametrize(
    ("shape", "take_first_train"),
    [("branches", True), *product(["crossing", "trunk", "ring", "reversal", "express"], [False])],
)
def test_every_passenger_waits_at_least_as_long_as_any_checkpoint_says(shape, take_first_train):
    instance = random_metro(shape, np.random.default_rng(list(SHAPES).index(shape)))
    instance = replace(instance, habits=replace(instance.habits, take_first_train=take_first_train))
    network, moves = instance.network, instance.timetable.moves()
    segments = network.segments[LINE_SEGMENT].assign(segment=range(len(network.segments)))
    journeys, simulation = scored_journeys(instance), simulation_of(instance.timetable, instance)
    members, passages = find_checkpoints(instance, journeys)
    people = simulation.passengers
    rows = pd.DataFrame({"origin": people.origin, "destination": people.destination, "start_s": people.start_s})
    rows = rows.assign(wait_s=simulation.wait_s).merge(
        pd.DataFrame({"origin": journeys.origin, "destination": journeys.destination}).reset_index(names="pair")
    )
    assert len(rows) == len(people.start_s)
    rows = rows.merge(pd.DataFrame(passages._asdict())).eval("ready_s = start_s + earliest_s")
    departures = members.merge(segments).merge(moves).astype({"leave_s": float}).sort_values("leave_s")
    on = {"left_on": "ready_s", "right_on": "leave_s", "by": "checkpoint", "direction": "forward"}
    rows = pd.merge_asof(rows.sort_values("ready_s"), departures, **on)
    until_train_s = np.fmin(rows["leave_s"] - rows["ready_s"], HOUR)
    assert (rows["wait_s"] >= until_train_s - rows["recovery_s"]).all()


@settings(max_examples=3)
@given(st.sampled_from(list(SHAPES)), st.integers(0, 10**6), st.integers(1, 240))
def test_the_bound_is_below_a_timetable_that_suits_its_passengers(shape, seed, most_early_s):
    """The crowds come shortly before the timetable's trains, so that hardly any timetable is better."""
    random = np.random.default_rng(seed)
    instance = random_metro(shape, random)
    crowds = [
        (origin, destination, at_s, at_s, 2)
        for origin, destination, leave_s in instance.timetable.ends()[[*LINE_SEGMENT[1:], "leave_s"]].to_numpy()
        for at_s in leave_s - random.integers(0, most_early_s + 1, 3)
        if origin != destination
    ]
    instance = replace(instance, demand=demand_of(crowds))
    assert passes(instance.timetable, instance)
    assert sharpest_bound_min(instance) <= mean_wait_min(instance.timetable, instance)


@pytest.mark.parametrize(("shape", "least_share"), [("trunk", 0.5), ("ring", 0.4)])
def test_the_bound_is_below_the_planners_plan_and_not_far_below(shape, least_share):
    """On a ring the proof must allow for passengers who leave in either direction."""
    flows = hourly(("AC", "BC", "CA"), 300, at_eight={"AC": 600, "BC": 900})
    instance = from_the_feed_alone(feed_of(shape), flows, max_headway_s=1800)
    plan_min = mean_wait_min(planned(instance, moves_per_trip=200), instance)
    assert least_share * plan_min < least_mean_wait_min(instance) <= plan_min


# Cases to work out by hand


@cache
def steady_line(**rules):
    """A train every ten minutes, for passengers who come evenly."""
    trips = both_ways("ABC", range(SIX, 11 * HOUR + 1, 600))
    flows = [(*pair, SIX, 11 * HOUR, 5000) for pair in ("AC", "CA")]
    fixed = {"core_hours": ["06:00", "11:00"], "min_headway_s": 120, "max_headway_s": 600, "first_and_last_slack_s": 0}
    return instance_of(trips, flows, **fixed | rules)


@pytest.mark.parametrize(("rules", "headway_min"), [({}, 10), ({"train_km": 244}, 5), ({"report_only": "train_km"}, 2)])
def test_with_steady_demand_the_bound_is_half_the_headway_that_the_rules_allow(rules, headway_min):
    assert 0.96 * headway_min / 2 < least_mean_wait_min(steady_line(**rules)) <= headway_min / 2


def test_only_enforced_rules_spend_train_km_where_nobody_travels():
    """With passengers in one direction only, the other direction's trains could halve the headway."""
    instance = replace(steady_line(), demand=demand_of([("A", "C", SIX, 11 * HOUR, 9000)]))
    assert least_mean_wait_min(instance) > 4.5
    closure = Closure((("A", "B"),), SEVEN, SEVEN + 60, {"red": (SEVEN, SEVEN + 60)})
    for change in ({"closures": (closure,)}, *({"report_only": (rule,)} for rule in SERVICE_RULES)):
        assert 2.3 < least_mean_wait_min(with_rules(instance, **change)) < 2.5


def test_the_journeys_are_those_that_the_simulator_scores():
    """The flows are fractions of passengers, and crowds come at both ends of the core hours."""
    flows = [(*pair, hour * HOUR, (hour + 1) * HOUR, 0.7 + hour) for pair in ("AC", "BA") for hour in range(11)]
    flows += [("A", "B", 0, 0, 20), ("A", "B", 9 * HOUR, 9 * HOUR, 300)]
    instance = replace(with_limits(steady_line(), core_hours_s=(0, 9 * HOUR)), demand=demand_of(flows))
    figures = summarise(simulation_of(instance.timetable, instance), instance.rules.limits)
    assert scored_journeys(instance).divisor == pytest.approx(figures["journeys"])
    assert least_mean_wait_min(instance) <= figures["mean_wait_min"]


def test_a_section_without_length_is_free():
    instance = steady_line()
    instance = with_rules(instance, lines={"red": replace(instance.rules.lines["red"], turnbacks={"B": 1})})
    segments = instance.network.segments
    segments = segments.assign(length_km=segments["length_km"].mask(segments["from_station"] == "B", 0))
    assert 2.3 < least_mean_wait_min(replace(instance, network=replace(instance.network, segments=segments))) < 2.5


def test_there_is_no_bound_without_passengers_or_without_rules_to_rest_on():
    instance = steady_line()
    assert least_mean_wait_min(with_limits(instance, core_hours_s=(0, HOUR))) is None
    assert least_mean_wait_min(with_rules(instance, report_only=("run_time",))) is None
    assert least_mean_wait_min(with_limits(instance, train_km=10)) is None
    assert least_mean_wait_min(with_limits(instance, min_headway_s=1800)) is None


def test_the_metrics_have_the_bound_only_for_the_forecast_of_a_new_instance():
    stored_by_first_release = steady_line()
    instance = replace(stored_by_first_release, roughness=Roughness())
    solution = Solution(instance.timetable, SolveRecord("day", "feed", "feasible", None, None, False, {}, [], []))
    metrics = score_solution(solution, instance, seed=0).metrics
    assert metrics["lower_bound"] == {"mean_wait_min": least_mean_wait_min(instance)}
    assert "lower_bound" not in score_solution(solution, instance, 0, instance.demand.flows()).metrics
    assert "lower_bound" not in score_solution(solution, stored_by_first_release, seed=0).metrics


def test_bengalurus_bound_is_at_least_three_and_a_half_minutes(data):
    folder = data / "bengaluru"
    study = turnback.read(folder / bengaluru.FEED, folder / bengaluru.COUNTS, "2025-08-12", bengaluru.settings(folder))
    assert 3.5 <= least_mean_wait_min(study.instance) < 4
