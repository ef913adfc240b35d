"""The stock planner: enumeration, the paper's directions, and the rules for units."""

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
from turnback.settings import SolveSettings

UNIT = {"places": 200, "comfortable_places": 100, "crowded_places": 150}
UNKNOWN = ["fleet", "train_km", "first_train", "last_train", "max_headway"]


def line(trips, rows, units=20, **rules):
    materials = {"short": UNIT | {"units": units}}
    given = {"places": 400, "materials": materials, "report_only": UNKNOWN, "min_headway_s": 240, "min_turn_s": 120}
    return instance_of(trips, rows, **(given | rules))


def planned(instance, method="fast", **stock):
    solution = solve(instance, SolveSettings(planner="stock", method=method, stock=stock))
    assert check_plan(solution.plan, instance.network, instance.rules).faults == []
    return solution


def cheapest_by_enumeration(demand):
    """Units by direction and period. A unit's km costs 60, and so does bringing it back empty."""

    def cost(units, passengers):
        units = np.r_[0, units, 0]
        there, wanting = units[:-1] + units[1:], np.convolve(passengers, [1, 1])
        tiers = [(wanting - there * places).clip(min=0) for places in (100, 150, 200)]
        return 60 * units.sum() + (1 * tiers[0] + 4 * tiers[1] + 1 * tiers[2]).sum() / 2

    ways = [units for units in product(range(3), repeat=5) if not any(np.multiply(units[:-1], units[1:]))]
    costs = [{units: cost(units, passengers) for units in ways} for passengers in demand]
    return min(costs[0][up] + costs[1][down] + 60 * abs(sum(up) - sum(down)) for up, down in product(ways, ways))


@pytest.mark.parametrize("method", ["fast", "milp"])
@pytest.mark.parametrize("seed", range(3))
def test_a_small_line_equals_enumeration(seed, method):
    demand, starts_s = np.random.default_rng(seed).integers(0, 160, (2, 5)), range(8 * HOUR, 8 * HOUR + 600, 120)
    rows = [
        (*way, start_s, start_s + 120, passengers)
        for way, own in zip(("AB", "BA"), demand, strict=True)
        for start_s, passengers in zip(starts_s, own, strict=True)
    ]
    instance = line(both_ways("AB", starts_s[::4]), rows, coupling_s=120, uncoupling_s=120)
    record = planned(instance, method, period_s=120, aggregation=1, train_km=0, unit_km=60, change=0, gap=0).record
    assert record.status == "optimal"
    assert record.objective - record.estimates["cost.maintenance"] == pytest.approx(cheapest_by_enumeration(demand))


@pytest.fixture(scope="module")
def morning():
    rows = [("A", "C", 6 * HOUR, 9 * HOUR, 1500), ("C", "A", 6 * HOUR, 9 * HOUR, 1500)]
    rows += [("B", "C", 7 * HOUR, 7 * HOUR + 2400, 1500)]
    return line(both_ways("ABC", range(6 * HOUR, 9 * HOUR + 1, 480)), rows, coupling_s=240, uncoupling_s=240)


@pytest.fixture(scope="module")
def integrated(morning):
    return planned(morning, period_s=120, aggregation=3)


def test_it_says_when_the_simulated_passengers_do_not_change_as_its_own_do(integrated):
    assert "passengers.take_first_train" in integrated.record.notes[-1]


def test_a_fixed_timetable_keeps_its_trips_and_gets_double_trains_in_the_peak(morning, integrated):
    fixed = planned(morning, period_s=120, aggregation=3, fixed_timetable=True)
    assert fixed.plan.stop_times.equals(morning.timetable.stop_times)
    ends = fixed.plan.ends()
    assert set(ends.query(f"from_station == 'A' and {7 * HOUR} <= leave_s <= {7 * HOUR + 1800}")["places"]) == {400}
    assert ends["places"].iloc[0] == 200
    assert integrated.record.bound <= integrated.record.objective <= fixed.record.objective


def test_the_fast_paths_bound_holds_for_the_literal_models_plan(morning, integrated):
    literal = planned(morning, "milp", period_s=120, aggregation=3, gap=0.3).record
    assert integrated.record.bound <= literal.objective
    assert literal.bound <= integrated.record.objective


def test_a_cost_of_maintenance_lowers_the_units(morning, integrated):
    kept = planned(morning, period_s=120, aggregation=3, maintenance=300)
    assert kept.record.estimates["units"] < integrated.record.estimates["units"]


def test_rush_hour_penalties_move_shunting_out_of_them(morning):
    def shunting(**stock):
        stock |= {"rush_hours": [["06:30", "08:30"]], "period_s": 120, "aggregation": 3, "fixed_timetable": True}
        figures = planned(morning, change=1, **stock).record.estimates
        return figures["composition_changes_in_rush_hours"] + figures["empty_moves_in_rush_hours"]

    assert shunting(rush_factor=1000) < shunting()


def test_bounds_on_frequency_hold(morning):
    plan = planned(morning, period_s=240, frequencies=[{"between": ["A", "B"], "least": 33, "most": 35}]).plan
    assert plan.moves().groupby("from_station").size()["A"] in (33, 34, 35)


def test_lines_on_one_track_keep_apart_and_each_keeps_to_one_material():
    starts_s = range(6 * HOUR, 7 * HOUR, 1200)
    trips = both_ways("ABC", starts_s) + both_ways("ABD", [start_s + 600 for start_s in starts_s], "blue")
    rows = [("A", "C", 6 * HOUR, 7 * HOUR, 2400), ("A", "D", 6 * HOUR, 7 * HOUR, 500)]
    materials = {"short": UNIT | {"units": 9}, "long": {"places": 600, "comfortable_places": 400, "units": 2}}
    plan = planned(line(trips, rows, materials=materials), period_s=300, aggregation=2).plan
    assert plan.duties.merge(plan.trips).groupby("line_id")["material"].nunique().tolist() == [1, 1]


def test_every_units_duty_is_exported(morning, integrated):
    with zipfile.ZipFile(io.BytesIO(export_gtfs(integrated.plan, morning.network, morning.day))) as archive:
        assert len(pd.read_csv(archive.open("turnback_duties.txt"))) == len(integrated.plan.duties)
        assert pd.read_csv(archive.open("trips.txt"))["block_id"].notna().all()


@pytest.mark.parametrize(
    ("units", "rules", "broken"),
    [
        ("xy xy", {}, []),
        ("xyz xyz", {}, ["composition"]),
        ("xy x y", {"uncoupling_s": 900}, ["coupling"]),
        ("xy xy", {"depot_units": {"B": {"00:00": 2, "08:10": 1}}}, ["depot_units"]),
    ],
)
def test_the_checker_catches_each_rule_for_units(units, rules, broken):
    trips = [trip("0", "AB", 8 * HOUR), trip("1", "BA", 8 * HOUR + 900), trip("2", "BA", 8 * HOUR + 1800)]
    trips = trips[: len(units.split())]
    instance = line(trips, [("A", "B", 8 * HOUR, 9 * HOUR, 1)], places=200, **rules)
    duties = [(unit, str(at), "short") for at, own in enumerate(units.split()) for unit in own]
    plan = dataclasses.replace(
        plan_of(trips), duties=pd.DataFrame(sorted(duties), columns=["train_id", "trip_id", "material"])
    )
    assert [fault.rule for fault in check_plan(plan, instance.network, instance.rules).faults][:1] == broken


def test_a_train_line_must_end_where_trains_can_turn(morning):
    with pytest.raises(InputError, match="train_lines: no line runs from A to B"):
        planned(morning, train_lines=[["A", "B"]])
