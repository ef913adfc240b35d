"""What a user can ask of the day planner."""

import dataclasses

import pandas as pd
import pytest
from days import QUICK, SIX, busy_middle, hourly, planned, simulated, usual_plan
from toy import HOUR, both_ways, instance_of

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.gtfs import export_gtfs
from turnback.model import Costs
from turnback.model.change import share_kept
from turnback.pipeline.simulate import score_solution
from turnback.planners import solve
from turnback.simulate import summarise


def crossing(**rules):
    """Returns two lines that cross at C, where everyone changes, just misses the feed's train and waits 14 minutes."""
    red, blue = range(SIX, 11 * HOUR + 1, 900), range(SIX + 300, 11 * HOUR + 1201, 900)
    return instance_of(both_ways("ABC", red) + both_ways("FCG", blue, "blue"), hourly(("AG",), 300)[1:-1], **rules)


@pytest.mark.parametrize("keep", [[], ["red"], ["blue"]], ids=["both", "onto the line", "off the line"])
def test_transfers_are_timed_and_kept_lines_stay(keep):
    """The first train's wait is half of 15 minutes, or a little less. The change then needs next to none."""
    instance = crossing()
    plan = planned(instance, keep=keep)
    assert simulated(instance.timetable, instance).wait_s.mean() > 1250
    assert simulated(plan, instance).wait_s.mean() < 600
    for line in keep:
        kept, feed = (timetable.moves().set_index("line_id").loc[line] for timetable in (plan, instance.timetable))
        pd.testing.assert_frame_equal(kept, feed)


@pytest.mark.parametrize(("keep", "message"), [(["red", "blue"], "nothing to plan"), (["rad"], 'no line "rad"')])
def test_lines_that_cannot_be_kept_are_named(keep, message):
    with pytest.raises(InputError, match=message):
        planned(crossing(), keep=keep)


def test_the_number_of_cores_does_not_change_the_plan():
    instance = crossing()
    feeds = [export_gtfs(planned(instance, cores=cores), instance.network, instance.day) for cores in (1, 4)]
    assert feeds[0] == feeds[1]


def test_pinned_trips_run_to_the_second():
    pins = [{"trip": f"red-EDCBA-{8 * HOUR}"}, {"between": ["B", "D"], "time": "09:33:07"}]
    ends = planned(busy_middle(pins=pins)).ends()[["from_station", "to_station", "leave_s"]].to_numpy().tolist()
    assert ["E", "A", 8 * HOUR] in ends
    assert ["B", "D", 9 * HOUR + 33 * 60 + 7] in ends


def test_pins_that_clash_are_named():
    with pytest.raises(NoPlanError, match=r"rules\.pins: .* runs 60 s behind another"):
        planned(busy_middle(pins=[{"between": ["A", "E"], "time": time} for time in ("07:00", "07:01")]))


def test_trains_turn_short_of_closed_track():
    moves = planned(busy_middle(closures=[{"between": ["D", "E"], "hours": ["07:30", "09:30"]}])).moves()
    while_closed = moves[moves["leave_s"].between(7.5 * HOUR, 9.5 * HOUR, "left")]
    assert not (while_closed[["from_station", "to_station"]] == "E").any(axis=None)
    assert (while_closed["from_station"] == "C").sum() > 10


def test_long_trains_work_the_peak_and_short_ones_the_rest():
    instance = busy_middle({"trains": 14}, sizes=[30, 200], trains_of_size={200: 10})
    instance = dataclasses.replace(instance, costs=Costs(2, 10, 0, place_km=0.001))
    simulation = simulated(planned(instance), instance)
    assert set(simulation.loads["places"]) == {30, 200}
    assert simulation.left_behind.mean() < 0.02


def test_a_price_on_change_keeps_most_trips():
    instance, in_force = busy_middle(), usual_plan()
    free = dataclasses.replace(instance, in_force=in_force)
    priced = dataclasses.replace(free, costs=Costs(2, 10, 0, changed_trip=20))
    kept = [share_kept(in_force, planned(variant, seed=1)) for variant in (free, priced)]
    assert kept[0] < 0.6 < 0.9 < kept[1]


def test_scenarios_with_heavier_loads_get_more_trips():
    instance = busy_middle(places=110)
    rows = [(name, station, 8, factor) for name, factor in (("low", 0.6), ("high", 1.4)) for station in "BD"]
    scenarios = pd.DataFrame(rows, columns=["scenario", "station_id", "hour", "factor"])
    unsure = dataclasses.replace(instance, demand=dataclasses.replace(instance.demand, scenarios=scenarios))
    costly = (dataclasses.replace(variant, costs=Costs(2, 10, train_km=60)) for variant in (instance, unsure))
    sure_trips, unsure_trips = (
        len(planned(variant).moves().query("from_station == 'C' and 28800 <= leave_s < 32400")) for variant in costly
    )
    assert unsure_trips > sure_trips


@pytest.mark.parametrize("goal", ["train-km", "trains"])
def test_a_lean_plan_waits_no_longer_than_the_feeds_timetable(goal):
    instance = busy_middle()
    plan = planned(instance, goal=goal)
    verdict = check_plan(plan, instance.network, instance.rules)
    new, old = (
        summarise(simulated(timetable, instance), instance.rules.limits) for timetable in (plan, instance.timetable)
    )
    assert new["mean_wait_min"] <= old["mean_wait_min"]
    if goal == "train-km":
        assert verdict.budgeted_km < 0.8 * instance.rules.limits.train_km
    else:
        assert verdict.trains["red"] <= 5, "the feed's round trip of 2,640 s needs five"


def test_the_plan_stands_beside_the_textbook_at_the_same_budget():
    """All hours are core hours, as the textbook does not protect those who travel early or late."""
    instance = busy_middle(core_hours=["05:00", "12:00"])
    metrics = score_solution(solve(instance, QUICK), instance, seed=0).metrics
    waits = [metrics[side]["mean_wait_min"] for side in ("plan", "textbook", "feed")]
    assert waits == sorted(waits)
    assert 0.95 < metrics["textbook"]["train_km"] / instance.rules.limits.train_km <= 1
    assert metrics["even_headways"]["mean_wait_min"] < waits[-1]
