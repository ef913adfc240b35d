"""No two trips of a block overlap in the export, counting the stands at their first and last stops."""

import gtfs_guru
import pytest
from days import hourly
from test_day_shapes import from_the_feed_alone
from toy import HOUR, both_ways, plan_of, trip

from turnback.pipeline.export import checked_gtfs
from turnback.pipeline.solve import make_plan
from turnback.planners.common.duties import with_duties
from turnback.planners.common.stands import without_overlapping_stands
from turnback.settings import SolveSettings

STARTS_S = range(6 * HOUR, 9 * HOUR + 1, 900)


def standing(one, first_s, last_s):
    (*start, arrive_s, leave_s), *between, (*end, end_s, _) = one["calls"]
    return one | {"calls": [(*start, arrive_s - first_s, leave_s), *between, (*end, end_s, end_s + last_s)]}


def instance_with_stands(first_s, last_s, **rules):
    """Red trips take 9 minutes and leave each end every 15, so a train has 6 minutes to turn, or else 21."""
    trips = [standing(one, first_s, last_s) for one in both_ways("ABC", STARTS_S)] + both_ways("FBG", STARTS_S, "blue")
    return from_the_feed_alone(trips, hourly(("AC", "FG", "GF")), **rules)


def export_errors(plan, instance, folder):
    (folder / "gtfs.zip").write_bytes(checked_gtfs(plan, instance))
    return [notice.code for notice in gtfs_guru.validate(str(folder / "gtfs.zip")).errors()]


def red_calls(plan):
    return sorted(plan.only(plan.trips.query("line_id == 'red'")["trip_id"]).stop_times.itertuples(False))


@pytest.mark.parametrize(
    ("first_s", "last_s", "trains"), [(360, 0, 2), (361, 0, 4), (0, 360, 2), (0, 361, 4), (300, 60, 2), (200, 200, 4)]
)
def test_a_train_takes_a_trip_only_if_both_stands_fit_into_its_layover(first_s, last_s, trains, tmp_path):
    instance = instance_with_stands(first_s, last_s)
    plan = with_duties(instance.timetable, instance.network, instance.rules)
    assert (instance.rules.lines["red"].trains, export_errors(plan, instance, tmp_path)) == (trains, [])
    assert red_calls(plan) == red_calls(instance.timetable)


def test_a_kept_line_keeps_its_stands(tmp_path):
    instance = instance_with_stands(480, 0)
    plan = make_plan(instance, SolveSettings(keep=["red"], moves_per_trip=100)).plan
    assert export_errors(plan, instance, tmp_path) == []
    assert red_calls(plan) == red_calls(instance.timetable)


def test_pinned_trips_stands_do_not_overlap(tmp_path):
    pins = [{"trip": f"red-ABC-{start_s}"} for start_s in STARTS_S[3:9]]
    instance = instance_with_stands(480, 0, pins=pins, lines={"red": {"trains": 2}})
    assert export_errors(make_plan(instance, SolveSettings(moves_per_trip=100)).plan, instance, tmp_path) == []


def test_the_stock_planner_shortens_the_stands_of_a_fixed_timetable(tmp_path):
    materials = {"unit": {"places": 1200, "comfortable_places": 900, "units": 4, "max_coupled": 1}}
    instance = instance_with_stands(480, 60, materials=materials)
    plan = make_plan(instance, SolveSettings(planner="stock", stock={"fixed_timetable": True})).plan
    assert export_errors(plan, instance, tmp_path) == []
    assert plan.ends()[["leave_s", "arrive_s"]].equals(instance.timetable.ends()[["leave_s", "arrive_s"]])


@pytest.mark.parametrize(
    ("first_s", "last_s", "times_s"),
    [(480, 0, [240, 240]), (0, 480, [600, 600]), (300, 300, [300, 300]), (60, 60, [300, 540])],
)
def test_stands_in_a_given_block_are_shortened_only_as_far_as_they_overlap(first_s, last_s, times_s):
    """The train reaches B after 240 s, and leaves it after 600 s."""
    trips = [trip("out", "AB", HOUR, train="1"), trip("back", "BA", HOUR + 600, train="1")]
    plan = without_overlapping_stands(plan_of([standing(one, first_s, last_s) for one in trips]))
    times = plan.stop_times[["arrive_s", "leave_s"]].to_numpy().ravel() - HOUR
    assert times.tolist() == [-first_s, 0, 240, *times_s, 600, 840, 840 + last_s]
