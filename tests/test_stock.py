"""Tests the stock planner against enumeration, the trends in the paper's tables, and the checker's rules for units."""

import dataclasses
import io
import zipfile
from itertools import product

import numpy as np
import pandas as pd
import pytest
from toy import HOUR, both_ways, instance_of, plan_of, trip

from turnback.check import check_plan
from turnback.errors import InputError
from turnback.gtfs import export_gtfs
from turnback.planners import solve
from turnback.planners.common.deadline import Deadline
from turnback.planners.stock.build import build_problem
from turnback.planners.stock.fast import solve_fast
from turnback.settings import SolveSettings, StockSettings
from turnback.support.progress import silent

UNIT = {"places": 200, "comfortable_places": 100, "crowded_places": 150}
UNPLANNED_RULES = ["fleet", "train_km", "first_train", "last_train", "max_headway"]


def instance_with_units(trips, journeys, units=20, **rules):
    """Returns a toy instance whose trains are one or two units of the material "short"."""
    usual_rules = {
        "places": 400,
        "materials": {"short": UNIT | {"units": units}},
        "report_only": UNPLANNED_RULES,
        "min_headway_s": 240,
        "min_turn_s": 120,
    }
    return instance_of(trips, journeys, **(usual_rules | rules))


def planned(instance, method="fast", **stock):
    """Returns the stock planner's solution with these settings, once its plan has passed the checker."""
    solution = solve(instance, SolveSettings(planner="stock", method=method, stock=stock))
    assert check_plan(solution.plan, instance.network, instance.rules).faults == []
    return solution


def cheapest_by_enumeration(demand):
    """Returns the least cost of a 1 km line, given its passengers by direction and step.

    In each of five steps, a direction sends 0, 1 or 2 units, but never trains in two steps running. A unit's trip costs
    60, and so does bringing it back empty. Windows are two steps long.
    """

    def cost(units, passengers):
        units = np.r_[0, units, 0]
        window_units, window_passengers = units[:-1] + units[1:], np.convolve(passengers, [1, 1])
        above_tier = [(window_passengers - window_units * places).clip(min=0) for places in (100, 150, 200)]
        return 60 * units.sum() + (1 * above_tier[0] + 4 * above_tier[1] + 1 * above_tier[2]).sum() / 2

    timetables = [units for units in product(range(3), repeat=5) if not any(np.multiply(units[:-1], units[1:]))]
    up_cost, down_cost = ({units: cost(units, passengers) for units in timetables} for passengers in demand)
    return min(
        up_cost[up] + down_cost[down] + 60 * abs(sum(up) - sum(down)) for up, down in product(timetables, timetables)
    )


@pytest.mark.parametrize("method", ["fast", "milp"])
@pytest.mark.parametrize("seed", range(3))
def test_a_small_line_equals_enumeration(seed, method, monkeypatch):
    demand, starts_s = np.random.default_rng(seed).integers(0, 160, (2, 5)), range(8 * HOUR, 8 * HOUR + 600, 120)
    journeys = [
        (*ends, start_s, start_s + 120, passengers)
        for ends, by_step in zip(("AB", "BA"), demand, strict=True)
        for start_s, passengers in zip(starts_s, by_step, strict=True)
    ]
    instance = instance_with_units(both_ways("AB", starts_s[::4]), journeys, coupling_s=120, uncoupling_s=120)
    prices = {"period_s": 120, "aggregation": 1, "train_km": 0, "unit_km": 60, "change": 0, "gap": 0}
    record, least = planned(instance, method, **prices).record, cheapest_by_enumeration(demand)
    assert record.status == "optimal"
    assert record.objective - record.estimates["cost.maintenance"] == pytest.approx(least)
    if method == "fast":  # So small a problem has gone to the MILP, and now goes through the four stages.
        monkeypatch.setattr("turnback.planners.stock.fast.MAX_CANDIDATES_TO_PROVE", 0)
        staged = planned(instance, method, **prices).record
        assert 0.8 * least < staged.bound <= record.objective + 1e-6
        assert record.objective - 1e-6 <= staged.objective < 1.1 * record.objective


@pytest.fixture(scope="module")
def morning():
    """Returns three hours on line A-B-C, with a peak from B to C at 07:00."""
    journeys = [("A", "C", 6 * HOUR, 9 * HOUR, 1500), ("C", "A", 6 * HOUR, 9 * HOUR, 1500)]
    journeys += [("B", "C", 7 * HOUR, 7 * HOUR + 2400, 1500)]
    return instance_with_units(
        both_ways("ABC", range(6 * HOUR, 9 * HOUR + 1, 480)), journeys, coupling_s=240, uncoupling_s=240
    )


@pytest.fixture(scope="module")
def integrated(morning):
    """Returns the solution in which the timetable and the rolling stock are planned together."""
    return planned(morning, period_s=120, aggregation=3)


def test_a_note_warns_that_the_simulated_passengers_do_not_change_trains(integrated):
    assert "passengers.take_first_train" in integrated.record.notes[-1]


def test_a_fixed_timetable_keeps_its_trips_and_gets_double_trains_in_the_peak(morning, integrated):
    fixed = planned(morning, period_s=120, aggregation=3, fixed_timetable=True)
    assert fixed.plan.stop_times.equals(morning.timetable.stop_times)
    ends = fixed.plan.ends()
    assert set(ends.query(f"from_station == 'A' and {7 * HOUR} <= leave_s <= {7 * HOUR + 1800}")["places"]) == {400}
    assert ends["places"].iloc[0] == 200
    assert integrated.record.bound <= integrated.record.objective <= fixed.record.objective


def test_each_methods_bound_holds_for_the_other_methods_plan(morning, integrated):
    milp = planned(morning, "milp", period_s=120, aggregation=3, gap=0.3).record
    assert integrated.record.bound <= milp.objective
    assert milp.bound <= integrated.record.objective


def test_a_cost_of_maintenance_lowers_the_units(morning, integrated):
    with_maintenance = planned(morning, period_s=120, aggregation=3, maintenance=300)
    assert with_maintenance.record.estimates["units"] < integrated.record.estimates["units"]


def test_rush_hour_penalties_move_shunting_out_of_them(morning):
    def shunting(**stock):
        stock |= {"rush_hours": [["06:30", "08:30"]], "period_s": 120, "aggregation": 3, "fixed_timetable": True}
        figures = planned(morning, change=1, **stock).record.estimates
        return figures["composition_changes_in_rush_hours"] + figures["empty_moves_in_rush_hours"]

    assert shunting(rush_factor=1000) < shunting()


def test_difficult_shunting_at_a_station_moves_the_couplings_away(morning):
    def changes_at_a(**stock):
        problem = build_problem(
            morning, StockSettings(period_s=120, aggregation=3, fixed_timetable=True, change=1, **stock)
        )
        prepared = solve_fast(problem, SolveSettings(), Deadline(600), silent).preparations
        return len(prepared.query(f"units_added != 0 and start_point == {problem.points.index('A')}"))

    assert changes_at_a(shunting_factors={"A Street": 1000}) == 0 < changes_at_a()
    with pytest.raises(InputError, match="no train is shunted at B"):
        changes_at_a(shunting_factors={"B": 2})


def test_a_quiet_branch_on_shared_track_keeps_its_longest_headway():
    """Nobody travels on the blue branch after the first quarter of an hour, so only the rule gives it trains."""
    starts_s = range(6 * HOUR, 8 * HOUR, 1200)
    trips = both_ways("ABC", starts_s) + both_ways("ABD", [start_s + 600 for start_s in starts_s], "blue")
    journeys = [("B", "C", 6 * HOUR, 8 * HOUR, 1200), ("A", "D", 6 * HOUR, 6 * HOUR + 900, 5)]

    def blue_trips(report_only):
        plan = planned(instance_with_units(trips, journeys, report_only=report_only), period_s=300, aggregation=2).plan
        return (plan.moves()["to_station"] == "D").sum()

    assert blue_trips(UNPLANNED_RULES) < 3 < 5 <= blue_trips(UNPLANNED_RULES[:-1])


def test_the_milps_start_has_each_of_the_feeds_trips_once(morning):
    candidates = build_problem(morning, StockSettings(period_s=120)).candidates.query("is_in_feed")
    feed_trips = morning.timetable.ends()
    assert sorted(zip(candidates["start_s"], candidates["from_station"], strict=True)) == sorted(
        zip(feed_trips["leave_s"], feed_trips["from_station"], strict=True)
    )


def test_bounds_on_frequency_hold(morning):
    plan = planned(morning, period_s=240, frequencies=[{"between": ["A", "B"], "least": 33, "most": 35}]).plan
    assert plan.moves().groupby("from_station").size()["A"] in (33, 34, 35)


def test_lines_on_one_track_keep_apart_and_each_keeps_to_one_material():
    starts_s = range(6 * HOUR, 7 * HOUR, 1200)
    trips = both_ways("ABC", starts_s) + both_ways("ABD", [start_s + 600 for start_s in starts_s], "blue")
    journeys = [("A", "C", 6 * HOUR, 7 * HOUR, 2400), ("A", "D", 6 * HOUR, 7 * HOUR, 500)]
    materials = {"short": UNIT | {"units": 9}, "long": {"places": 600, "comfortable_places": 400, "units": 2}}
    plan = planned(instance_with_units(trips, journeys, materials=materials), period_s=300, aggregation=2).plan
    assert plan.duties.merge(plan.trips).groupby("line_id")["material"].nunique().tolist() == [1, 1]


def test_every_units_duty_is_exported(morning, integrated):
    with zipfile.ZipFile(io.BytesIO(export_gtfs(integrated.plan, morning.network, morning.day))) as archive:
        assert len(pd.read_csv(archive.open("turnback_duties.txt"))) == len(integrated.plan.duties)
        assert pd.read_csv(archive.open("trips.txt"))["block_id"].notna().all()


@pytest.mark.parametrize(
    ("units_by_trip", "rules", "broken"),
    [
        ("xy xy", {}, []),
        ("xyz xyz", {}, ["composition"]),
        ("xy x y", {"uncoupling_s": 900}, ["coupling"]),
        ("xy xy", {"depot_units": {"B": {"00:00": 2, "08:10": 1}}}, ["depot_units"]),
    ],
)
def test_the_checker_catches_each_rule_for_units(units_by_trip, rules, broken):
    """In `units_by_trip`, each word is a trip and each letter is one of its units."""
    trips = [trip("0", "AB", 8 * HOUR), trip("1", "BA", 8 * HOUR + 900), trip("2", "BA", 8 * HOUR + 1800)]
    trips = trips[: len(units_by_trip.split())]
    instance = instance_with_units(trips, [("A", "B", 8 * HOUR, 9 * HOUR, 1)], places=200, **rules)
    duties = [(unit, str(number), "short") for number, units in enumerate(units_by_trip.split()) for unit in units]
    plan = dataclasses.replace(
        plan_of(trips), duties=pd.DataFrame(sorted(duties), columns=["train_id", "trip_id", "material"])
    )
    assert [fault.rule for fault in check_plan(plan, instance.network, instance.rules).faults][:1] == broken


def test_a_train_line_must_end_where_trains_can_turn(morning):
    with pytest.raises(InputError, match="train_lines: no line runs from A to B"):
        planned(morning, train_lines=[["A", "B"]])
