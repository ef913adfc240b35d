"""Timetables that repeat at the same minutes in every cycle."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from days import QUICK, SIX, busy_middle, hourly, planned
from pydantic import ValidationError
from test_day_shapes import feed_of, from_the_feed_alone
from test_retiming import bunched, mean_wait_s, retimed
from toy import HOUR, both_ways, instance_of, plan_of, trip

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.model import Rules
from turnback.pipeline.solve import make_plan
from turnback.planners import solve
from turnback.planners.day import existing
from turnback.planners.day.trips.time_grid import with_steady_times
from turnback.report.binding_rules import rule_usages
from turnback.settings import RuleSettings
from turnback.settings.file import parse_settings

SEVEN_TO_TEN = ["07:00", "10:00"]


def seconds_by_cycle(plan, line, start_s, end_s, every_s):
    """Returns, for each cycle, the calls of the trips that start in it, timed from the start of the cycle."""
    ends = plan.ends().query("line_id == @line and @start_s <= leave_s < @end_s")
    calls = plan.stop_times.merge(ends[["trip_id"]].assign(cycle=(ends["leave_s"] - start_s) // every_s))
    calls["leave_s"] -= calls["cycle"] * every_s
    return [
        sorted(calls[calls["cycle"] == cycle][["station_id", "leave_s"]].to_numpy().tolist())
        for cycle in range((end_s - start_s) // every_s)
    ]


def assert_repeats(*period):
    first, *others = seconds_by_cycle(*period)
    assert first
    assert others == [first] * len(others)


def faults_of(trips, **rules):
    repeats = {"every_min": 30, "hours": ["07:00", "08:30"]}
    instance = instance_of(both_ways("ABC", [SIX, 10 * HOUR]), hourly(("AC",)), repeats=repeats, **rules)
    verdict = check_plan(plan_of(trips), instance.network, instance.rules)
    return [fault.what for fault in verdict.faults if fault.rule == "repeats"]


def at(minutes, stations="ABC", **timing):
    return trip(f"{stations}-{minutes}", stations, 7 * HOUR + 60 * minutes, **timing)


def test_the_checker_asks_for_copies_only_within_the_period():
    assert faults_of([at(-7), at(0), at(30), at(60), at(29), at(59), at(89), at(90), at(97)]) == []


@pytest.mark.parametrize("third", [[], [at(61)], [at(60, "AB")], [at(60, run_s=241)], [at(60, dwell_s=90)]])
def test_the_checker_finds_a_copy_that_is_missing_or_differs(third):
    assert faults_of([at(0), at(30), *third])[0] == "ABC-30 leaves A at 07:30:00, and no equal trip 30 minutes later"


def test_a_pinned_trip_need_not_repeat():
    assert len(faults_of([at(40)])) == 2
    assert faults_of([at(40)], pins=[{"between": ["A", "C"], "time": "07:40"}]) == []


@pytest.mark.parametrize("every_min", [10, 15, 20, 30, 60])
def test_a_line_with_turnbacks_repeats(every_min):
    instance = busy_middle(repeats={"every_min": every_min, "hours": SEVEN_TO_TEN})
    assert_repeats(planned(instance), "red", 7 * HOUR, 10 * HOUR, 60 * every_min)


@pytest.mark.parametrize("shape", ["trunk", "branches", "one-way ring"])
def test_other_shapes_repeat_although_the_feeds_running_times_vary(shape):
    trips = feed_of(shape, back_s=20, peak_s=30)
    instance = from_the_feed_alone(trips, hourly(("AC",)), repeats={"every_min": 30, "hours": SEVEN_TO_TEN})
    assert_repeats(planned(instance), "red", 7 * HOUR, 10 * HOUR, 1800)


def test_two_periods_that_touch_get_the_trips_that_their_demand_asks_for():
    flows = hourly(("AE", "EA"), at_eight={"AE": 900, "EA": 900})
    repeats = [{"every_min": 20, "hours": ["08:00", "09:00"]}, {"every_min": 30, "hours": ["09:00", "11:00"]}]
    rules = {"max_headway_s": 1800, "lines": {"red": {"trains": 12}}, "repeats": repeats}
    plan = planned(instance_of(both_ways("ABCDE", range(SIX, 11 * HOUR + 1, 600)), flows, **rules))
    assert_repeats(plan, "red", 8 * HOUR, 9 * HOUR, 1200)
    assert_repeats(plan, "red", 9 * HOUR, 11 * HOUR, 1800)
    by_hour = (plan.ends()["leave_s"] // HOUR).value_counts()
    assert by_hour[8] > 1.5 * by_hour[10]


def test_the_cost_is_the_difference_to_a_plan_that_need_not_repeat(tmp_path):
    """Most passengers come in one hour of the three that must be alike."""
    instance = busy_middle(repeats={"every_min": 60, "hours": SEVEN_TO_TEN})
    solution = solve(instance, QUICK)
    record = solution.record
    repeating, free = (record.estimates[f"mean_wait_min_{which}_repeats"] for which in ("with", "without"))
    assert repeating > 1.1 * free
    assert record.notes[-1].startswith(f"Repeating costs a passenger {repeating - free:.2f} min.")
    figures = {"train_km": 0, "heaviest_load": 0, "fleets": {}}
    (row,) = [row for row in rule_usages(solution.plan, instance, figures) if "repeats, 07:00 to 10:00" in row.name]
    assert row.used.startswith(f"{(solution.plan.ends()['leave_s'] // HOUR == 9).sum()} trips")
    instance.rules.save(tmp_path)
    assert Rules.load(tmp_path).repeats == instance.rules.repeats


def test_retiming_moves_the_copies_of_a_trip_together():
    instance = bunched(first_and_last_slack_s=600, repeats={"every_min": 20, "hours": ["06:50", "10:10"]})
    plan = retimed(instance).plan
    assert_repeats(plan, "blue", 6 * HOUR + 3000, 10 * HOUR + 600, 1200)
    assert mean_wait_s(plan, instance) < 0.8 * mean_wait_s(instance.timetable, instance)


def test_among_many_patterns_only_the_lines_that_do_not_repeat_get_new_trips(monkeypatch):
    monkeypatch.setattr(existing, "MAX_ENTANGLEMENT", 0)
    instance = bunched(repeats={"every_min": 30, "lines": "blue", "hours": SEVEN_TO_TEN}, max_headway_s=2000)
    plan = planned(instance)
    assert_repeats(plan, "blue", 7 * HOUR, 10 * HOUR, 1800)
    old, new = (set(each.trips.query("line_id == 'red'")["trip_id"]) for each in (instance.timetable, plan))
    assert new == old


def test_a_closure_cuts_a_period_in_two():
    closure = {"between": ["D", "E"], "hours": ["08:30", "08:45"]}
    instance = busy_middle(repeats={"every_min": 20, "hours": ["06:30", "10:45"]}, closures=[closure])
    before, after = instance.rules.repeats
    assert (before.end_s, after.start_s) == instance.rules.closures[0].excused_s["red"]
    assert_repeats(planned(instance), "red", before.start_s, before.start_s + 4 * 1200, 1200)


def test_steady_times_are_the_slowest_trips_and_nobody_overtakes():
    leave_s = np.arange(0, 1000, 10, dtype=np.int32)[None]
    arrive_s = leave_s + np.r_[np.linspace(100, 200, 50), np.linspace(200, 100, 50)].astype(np.int32)
    _, steady_s = with_steady_times(leave_s, arrive_s, start_s=400, end_s=800, step_s=10)
    run_s = pd.Series((steady_s - leave_s)[0], leave_s[0])
    assert set(run_s.loc[400:790]) == {200}
    assert (run_s[0], run_s[990]) == (100, 100)
    assert (np.diff(steady_s) >= 0).all()
    assert (steady_s >= arrive_s).all()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"every_min": 25}, "divide an hour"),
        ({"every_min": 0}, "divide an hour"),
        ({"every_min": 30, "hours": ["10:00", "09:00"]}, "end after they start"),
        ({"every_min": 60, "hours": ["10:00", "11:00"]}, "longer than every_min"),
    ],
)
def test_an_entry_that_cannot_repeat_is_refused(entry, message):
    with pytest.raises(ValidationError, match=message):
        RuleSettings(repeats=[entry])


def test_rules_that_clash_with_repeating_are_named():
    with pytest.raises(InputError, match=r"rules\.repeats: two entries hold for line red at 09:00"):
        busy_middle(repeats=[{"every_min": 20, "hours": SEVEN_TO_TEN}, {"every_min": 30, "hours": ["09:00", "11:00"]}])
    with pytest.raises(InputError, match=r"rules\.repeats.*redd"):
        busy_middle(repeats={"every_min": 20, "lines": "redd"})
    with pytest.raises(NoPlanError, match=r"rules\.repeats: 15 minutes .* solve\.step_s"):
        planned(busy_middle(repeats={"every_min": 15}), step_s=7)
    with pytest.raises(NoPlanError, match=r"rules\.repeats: line red needs at least 5 trains"):
        planned(busy_middle({"trains": 3}, repeats={"every_min": 10}))
    with pytest.raises(NoPlanError, match=r"rules\.repeats: a line in solve\.keep does not repeat"):
        planned(bunched(repeats={"every_min": 30}), keep=["red"])


def test_an_error_also_names_a_longest_headway_that_the_feed_breaks():
    instance = busy_middle({"trains": 5}, repeats={"every_min": 10}, max_headway_s=590)
    with pytest.raises(NoPlanError, match=r"Or raise max_headway_s.* breaks: red has no train .* for 600 s"):
        make_plan(instance, QUICK)


def test_hours_written_as_one_text_get_an_example():
    with pytest.raises(InputError, match=r'square brackets, such as \["10:00", "16:00"\]'):
        parse_settings('rules: {repeats: {every_min: 30, hours: "10:00-16:00"}}', Path("params.yaml"))
