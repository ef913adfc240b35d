"""The day planner on rough days: connections, holds, slack, and those who would lose."""

from dataclasses import replace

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
    passengers = forecast_passengers(instance, seed=0)
    return simulate_rough_days(plan, instance.network, passengers, instance.rules.limits, roughness, seed=0)


def longest_dwell_s(plan):
    return (plan.stop_times["leave_s"] - plan.stop_times["arrive_s"]).groupby(plan.stop_times["station_id"]).max()


def test_connections_get_a_margin_for_slow_walkers():
    instance = crossing(["AG"])
    careful, exact = (rough_days(planned(replace(instance, roughness=each)), instance) for each in (MILD, PUNCTUAL))
    missed, missed_if_exact = (
        days.figures()["missed_connections"] / days.figures()["transfers"] for days in (careful, exact)
    )
    assert missed < missed_if_exact / 2
    assert careful.wait_s.mean() < exact.wait_s.mean() - 30


def test_trains_are_held_so_that_passengers_can_change_both_ways():
    """Two trains that each stop for a minute cannot swap passengers who need two minutes to walk."""
    instance = crossing(["AG", "FE"])
    held, not_held = planned(instance, max_hold_s=240), planned(instance, max_hold_s=0)
    assert longest_dwell_s(not_held).max() == longest_dwell_s(held).drop("C").max() == 60
    assert 120 < longest_dwell_s(held)["C"] <= 300
    assert rough_days(held, instance).wait_s.mean() < rough_days(not_held, instance).wait_s.mean()


def share_of_tight_layovers(plan):
    """Returns the share of layovers that have under a minute beyond the shortest, which is 180 s."""
    trips = plan.ends().merge(plan.duties).sort_values("leave_s")
    return ((trips.groupby("train_id")["leave_s"].shift(-1) - trips["arrive_s"]).dropna() < 240).mean()


def test_layovers_get_slack_where_trains_run_late():
    stormy, instance = replace(MILD, hold_ups=60, hold_up_s=300), busy_middle({"trains": 6})
    careful, exact = (planned(replace(instance, roughness=each)) for each in (stormy, PUNCTUAL))
    assert share_of_tight_layovers(careful) < 0.85 * share_of_tight_layovers(exact)


def quiet_ends(**rules):
    """Returns a line whose ends have a tenth of the passengers of its middle, and may get a third of its trains."""
    flows = hourly(("AB", "ED"), 150) + hourly(("BD", "DB"), 1500)
    line = {"trains": 10, "depots": ["A", "B"], "turnbacks": {"D": 2, "E": 2}}
    rules = {"max_headway_s": 1800, "min_headway_s": 120, "lines": {"red": line}} | rules
    return replace(instance_of(both_ways("ABCDE", range(SIX, 11 * HOUR + 1, 600)), flows, **rules), roughness=MILD)


def most_extra_wait_s(plan, instance):
    waits = (rough_days(each, instance).outcome().rough_waits for each in (plan, instance.timetable))
    return extra_waits(*waits)["extra_wait_s"].max()


def test_no_station_hour_loses_more_than_the_limit():
    instance = quiet_ends()
    assert most_extra_wait_s(planned(instance, max_extra_wait_s=3600), instance) > 240
    assert most_extra_wait_s(planned(instance, max_extra_wait_s=150), instance) <= 150


def test_a_limit_that_is_out_of_reach_gives_a_plan_and_a_note():
    solution = solve(quiet_ends(train_km=150), QUICK.model_copy(update={"max_extra_wait_s": 0}))
    assert len(solution.plan.trips)
    assert "could not keep solve.max_extra_wait_s (0 s)" in solution.record.notes[0]


def test_the_number_of_cores_does_not_change_a_plan_for_rough_days():
    instance = crossing(["AG", "FE"])
    feeds = [export_gtfs(planned(instance, cores=cores), instance.network, instance.day) for cores in (1, 4)]
    assert feeds[0] == feeds[1]
