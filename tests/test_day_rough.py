"""The day planner on rough days: connections, holds, slack, and those who would lose."""

from dataclasses import replace

import pytest
from days import QUICK, SIX, busy_middle, hourly, planned
from toy import HOUR, both_ways, instance_of

from turnback.gtfs import export_gtfs
from turnback.model import PUNCTUAL, Roughness
from turnback.planners import solve
from turnback.settings import Settings
from turnback.simulate import forecast_passengers
from turnback.simulate.rough_days import simulate_rough_days
from turnback.simulate.station_hours import extra_waits

MILD = Roughness(**Settings().rough_day.model_dump() | {"hold_ups": 2, "hold_up_hours_s": (SIX, 11 * HOUR)})


def crossing(pairs, roughness=MILD):
    """Returns two lines that cross at C, with a train every 15 minutes and a walk of two minutes between them."""
    red, blue = range(SIX, 11 * HOUR + 1, 900), range(SIX + 300, 11 * HOUR + 1201, 900)
    trips = both_ways("ABCDE", red) + both_ways("FCG", blue, "blue")
    instance = instance_of(trips, hourly(pairs, 300)[len(pairs) : -len(pairs)], min_headway_s=300)
    return replace(instance, roughness=roughness)


def rough_days(plan, instance, roughness=MILD):
    passengers = forecast_passengers(instance, seed=1)
    return simulate_rough_days(plan, instance.network, passengers, instance.rules.limits, roughness, seed=1)


def longest_dwell_s(plan):
    return (plan.stop_times["leave_s"] - plan.stop_times["arrive_s"]).groupby(plan.stop_times["station_id"]).max()


def test_connections_get_a_margin_for_slow_walkers():
    """With walks of 120 s on average, a connection that is timed to the second loses over a third of its passengers."""
    instance = crossing(["AG"])
    careful, exact = (rough_days(planned(replace(instance, roughness=each)), instance) for each in (MILD, PUNCTUAL))
    missed, missed_if_exact = (
        days.figures()["missed_connections"] / days.figures()["transfers"] for days in (careful, exact)
    )
    assert missed < 0.08 < 0.3 < missed_if_exact
    assert careful.wait_s.mean() < exact.wait_s.mean() - 120


def test_trains_are_held_so_that_passengers_can_change_both_ways():
    """Two trains that each stop for a minute cannot swap passengers who need two minutes to walk."""
    instance = crossing(["AG", "FE"])
    held, not_held = planned(instance, max_hold_s=240), planned(instance, max_hold_s=0)
    assert longest_dwell_s(not_held).max() == longest_dwell_s(held).drop("C").max() == 60
    assert 120 < longest_dwell_s(held)["C"] <= 300
    assert rough_days(held, instance).wait_s.mean() < 0.9 * rough_days(not_held, instance).wait_s.mean()


def test_layovers_get_slack_where_trains_run_late():
    stormy = replace(MILD, hold_ups=30, hold_up_s=240, days=20)
    instance = busy_middle({"trains": 6})
    careful, exact = (planned(replace(instance, roughness=each)) for each in (stormy, PUNCTUAL))
    late_s, late_if_exact_s = (
        rough_days(plan, instance, stormy).figures()["mean_lateness_s"] for plan in (careful, exact)
    )
    assert late_s < 0.95 * late_if_exact_s


def quiet_ends(**rules):
    """Returns a line whose ends have a tenth of the passengers of its middle, and may get a third of its trains."""
    flows = hourly(("AB", "ED"), 150) + hourly(("BD", "DB"), 1500)
    line = {"trains": 10, "depots": ["A", "B"], "turnbacks": {"D": 2, "E": 2}}
    rules = {"max_headway_s": 1800, "min_headway_s": 120, "lines": {"red": line}} | rules
    return replace(instance_of(both_ways("ABCDE", range(SIX, 11 * HOUR + 1, 600)), flows, **rules), roughness=MILD)


def most_extra_wait_s(plan, instance):
    waits = (rough_days(each, instance).outcome().rough_waits for each in (plan, instance.timetable))
    return extra_waits(*waits)["extra_wait_s"].max()


def test_no_station_hour_loses_much_more_than_the_limit():
    """The limit is kept on the planner's own sample of passengers. Other passengers' means differ by up to 40 s."""
    instance = quiet_ends()
    assert most_extra_wait_s(planned(instance, max_extra_wait_s=3600), instance) > 240
    assert most_extra_wait_s(planned(instance, max_extra_wait_s=90), instance) < 90 + 40


def test_a_limit_that_is_out_of_reach_gives_a_plan_and_a_note():
    solution = solve(quiet_ends(train_km=150), QUICK.model_copy(update={"max_extra_wait_s": 0}))
    assert len(solution.plan.trips)
    assert "could not keep solve.max_extra_wait_s (0 s)" in solution.record.notes[0]


def test_those_who_travel_early_wait_no_longer_than_today():
    """The hour before the core has a tenth of the passengers, so by waiting alone it would get a third of the trains."""
    flows = [
        (*pair, hour * HOUR, (hour + 1) * HOUR, 200 if hour == 6 else 2000)
        for hour in range(6, 11)
        for pair in ("AE", "EA")
    ]
    rules = {"core_hours": ["07:00", "11:00"], "max_headway_early_and_late_s": 1800, "min_headway_s": 120}
    line = {"trains": 12, "depots": ["A", "E"]}
    trips = both_ways("ABCDE", range(SIX, 11 * HOUR + 1, 600))
    instance = replace(instance_of(trips, flows, lines={"red": line}, **rules), roughness=MILD)
    plan, feed = (rough_days(each, instance).figures() for each in (planned(instance), instance.timetable))
    assert plan["mean_wait_early_and_late_min"] == pytest.approx(0.95 * feed["mean_wait_early_and_late_min"], rel=0.12)


def test_the_number_of_cores_does_not_change_a_plan_for_rough_days():
    instance = crossing(["AG", "FE"])
    feeds = [export_gtfs(planned(instance, cores=cores), instance.network, instance.day) for cores in (1, 4)]
    assert feeds[0] == feeds[1]
