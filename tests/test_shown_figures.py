"""What is shown of rough days, on cases that are small enough to work out by hand."""

import dataclasses

import pandas as pd
import pytest
from days import hourly
from toy import HOUR, both_ways, instance_of, network_of, plan_of, trip

from turnback.model import PUNCTUAL
from turnback.report.delays import missed_connections, where_delays_grow
from turnback.report.figures import change_in_wait, figure_groups, shown
from turnback.report.sentences import stability_sentences
from turnback.simulate.fewest_trains import fewest_trains
from turnback.simulate.score import compare

EVERY_TEN_MINUTES = both_ways("ABC", range(6 * HOUR, 11 * HOUR + 1, 600))


def compared(plan, flows, roughness):
    instance = instance_of(EVERY_TEN_MINUTES, flows)
    parts = instance.timetable, instance.network, instance.rules, instance.demand.flows(), instance.habits
    return compare(plan_of(plan), *parts, 0, roughness)


def test_a_feed_without_blocks_needs_its_round_trip_over_its_headway_in_trains():
    """A trip takes 9 min. With a layover of 3 min, a train leaves again after 20 min, and is back after 40."""
    feed = compared(EVERY_TEN_MINUTES, hourly(("AC",), 60), PUNCTUAL).metrics()["feed"]
    assert (feed["trains"], feed["trains_needed"]) == (None, 4)


@pytest.mark.parametrize(("gap_s", "trains"), [(1260, 1), (1259, 2)])
def test_a_train_can_run_back_empty_for_its_next_trip(gap_s, trains):
    """The trip and the empty run take 540 s each, and the layover 180 s."""
    instance = instance_of(EVERY_TEN_MINUTES, hourly(("AC",), 60))
    timetable = plan_of([trip("1", "ABC", 7 * HOUR), trip("2", "ABC", 7 * HOUR + gap_s)])
    assert fewest_trains(timetable, instance.network, instance.rules) == trains


def test_only_the_station_hours_with_enough_journeys_are_compared():
    """Without the trains of 08:10, 08:30 and 08:50, the mean wait in that hour grows from 5 min to 10."""
    dropped = {f"red-ABC-{8 * HOUR + 60 * minute}" for minute in (10, 30, 50)}
    flows = [
        (origin, "C", hour * HOUR, (hour + 1) * HOUR, size)
        for origin, size in (("A", 2000), ("B", 49))
        for hour in (7, 8)
    ]
    plan = [one for one in EVERY_TEN_MINUTES if one["trip_id"] not in dropped]
    assert compared(plan, flows, PUNCTUAL).metrics()["station_hours"] == {
        "compared": 2,
        "better": {"station_hours": 0, "journeys": 0},
        "worse": {"station_hours": 1, "journeys": 2000},
        "worst": [{"station_id": "A", "hour": 8, "longer_min": pytest.approx(5, abs=0.4)}],
    }


def test_the_range_of_the_ratio_pairs_the_days():
    """A timetable that is compared with itself has the ratio 1 on every day, however the days differ."""
    rough = dataclasses.replace(PUNCTUAL, days=4, hold_ups=10, hold_up_s=300, hold_up_hours_s=(7 * HOUR, 10 * HOUR))
    metrics = compared(EVERY_TEN_MINUTES, hourly(("AC",), 600), rough).metrics()
    least, most = metrics["plan"]["rough_day"]["range"]["mean_wait_min"]
    assert least < most
    assert metrics["plan_over_feed"]["rough_day"]["range"]["mean_wait_min"] == [1, 1]


def test_figures_are_shown_with_their_range():
    assert shown({"left_behind": 2050, "range": {"left_behind": [224, 7425]}}, "left_behind") == "2,050 (224 to 7,425)"
    assert shown({"left_behind": 0, "range": {"left_behind": [0, 0]}}, "left_behind") == "0"
    assert shown({"mean_wait_min": 0.0}, "mean_wait_min") == "no journeys"
    ratios = {"mean_wait_min": 0.8, "rough_day": {"mean_wait_min": 0.9, "range": {"mean_wait_min": [0.85, 1.01]}}}
    assert change_in_wait({"plan_over_feed": ratios}) == "-10.0% (-15.0% to +1.0%)"


def test_a_run_without_rough_days_stands_beside_one_with_them_and_its_bound():
    old = {"mean_wait_min": 5.0, "trains": 3}
    new = {"mean_wait_min": 4.0, "trains": 3, "rough_day": {"mean_wait_min": 4.5}}
    rough, punctual, _ = figure_groups(new, old, {"mean_wait_min": 3.5}).values()
    assert rough == [("Mean wait, min", "4.50", "not known", "")]
    assert punctual == [("Mean wait, min", "4.00", "5.00", "-20.0%"), ("Its proven lower bound, min", "3.50", "", "")]


def test_the_change_from_the_plan_in_force_is_said_if_there_is_one():
    assert stability_sentences({}) == []
    assert stability_sentences({"change": {"trips_kept": 0.92, "trips_changed": 56, "blocks_kept": 0.8}}) == [
        "92% of the trips are within a minute of the plan in force, and 80% also keep their train. Trips changed: 56."
    ]


@pytest.fixture
def delays():
    return plan_of(EVERY_TEN_MINUTES).moves().assign(lost_s=0.0, transfers=0.0, missed=0.0)


def test_a_loss_by_many_trains_comes_before_one_long_hold_up(delays):
    planned = delays.copy()
    for segment, lost_s in (("BC", 6), ("CB", 20)):
        planned.loc[planned["from_station"] + planned["to_station"] == segment, "lost_s"] = lost_s
    planned.loc[(planned["from_station"] == "A") & (planned["leave_s"] == 8 * HOUR), "lost_s"] = 900
    rows = pd.DataFrame(where_delays_grow(planned, delays, network_of(EVERY_TEN_MINUTES)))
    assert rows[
        ["Station", "Trains that lose time", "Minutes lost in the day", "What may help"]
    ].to_numpy().tolist() == [
        ["B Street", "31 of 31", "3.1", "a longer dwell"],
        ["C Street", "31 of 31", "10.3", "a longer layover"],
        ["A Street", "1 of 31", "15.0", "may be chance"],
    ]


def test_misses_are_summed_by_platform_and_hour(delays):
    planned = delays.copy()
    at_b = (planned["from_station"] + planned["to_station"] == "BC") & (planned["leave_s"] // HOUR == 8)
    planned.loc[at_b, "transfers"], planned.loc[at_b, "missed"] = 100, [0, 30, 5, 0, 0, 0]
    (row,) = missed_connections(planned, delays, network_of(EVERY_TEN_MINUTES))
    assert list(row.values()) == [
        "B Street",
        "Red",
        "C Street",
        "-",
        "08:00",
        "600",
        "35",
        "0",
        "08:15:00 (30 passengers)",
    ]
