"""What the papers' planners are good at reaches the default run: trains for a crowd, and compositions."""

from dataclasses import replace

import pytest
from toy import HOUR, both_ways, instance_of

from turnback.check import check_plan
from turnback.pipeline.solve import make_plan
from turnback.planners import planner_named
from turnback.settings import SolveSettings

SETTINGS = SolveSettings(moves_per_trip=300)
TRIPS = both_ways("ABCDE", range(6 * HOUR, 12 * HOUR + 1, 600))
ALL_DAY = [("A", "E", 6 * HOUR, 12 * HOUR, 2000), ("E", "A", 6 * HOUR, 12 * HOUR, 2000)]
RED = {"trains": 10, "turnbacks": {"B": 1, "D": 1}}
RULES = {"places": 400, "comfortable_places": 300, "max_headway_s": 1200, "lines": {"red": RED}}
UNITS = {"short": {"places": 200, "comfortable_places": 150, "units": 20}}


def test_a_crowd_gets_extra_trains_within_the_budget():
    """The crowd fills five trains, and the feed sends three in half an hour."""
    instance = instance_of(TRIPS, [*ALL_DAY, ("B", "D", 10 * HOUR, 10 * HOUR, 2000)], **RULES)
    solution = make_plan(instance, SETTINGS)
    assert check_plan(solution.plan, instance.network, instance.rules).faults == []
    assert any("for the surge at 10:00" in note for note in solution.record.notes), solution.record.notes
    leave_s = solution.plan.moves().query("from_station == 'B' and to_station == 'C'")["leave_s"]
    assert leave_s.between(10 * HOUR, 10.5 * HOUR).sum() >= 5


@pytest.fixture(scope="module")
def with_units():
    instance = instance_of(TRIPS, [*ALL_DAY, ("B", "D", 8 * HOUR, 8 * HOUR, 700)], **RULES, materials=UNITS)
    return instance, make_plan(instance, SETTINGS).plan


def test_where_trains_are_made_of_units_the_day_plan_gets_compositions(with_units):
    instance, plan = with_units
    assert check_plan(plan, instance.network, instance.rules).faults == []
    units = plan.trips["trip_id"].map(plan.duties["trip_id"].value_counts())
    assert set(units) == {1, 2} and (plan.trips["places"] == 200 * units).all()


def test_a_plan_with_compositions_can_be_the_plan_in_force(with_units):
    instance = replace(with_units[0], in_force=with_units[1], costs=replace(with_units[0].costs, changed_trip=1000))
    plan = make_plan(instance, SETTINGS).plan
    assert check_plan(plan, instance.network, instance.rules).faults == []
    assert set(plan.duties["material"]) == {"short"}


def test_with_too_few_units_the_trips_keep_whole_trains_and_the_user_is_told():
    instance = instance_of(TRIPS, ALL_DAY, **RULES, materials={"short": UNITS["short"] | {"units": 2}})
    solution = make_plan(instance, SETTINGS)
    assert "Warning: the trips got no compositions" in solution.record.notes[-1]
    assert solution.plan.duties["material"].isna().all()


def test_the_stock_planner_warns_of_a_network_without_units():
    forewarn = planner_named("stock").forewarn
    assert "does not suit this network" in forewarn(instance_of(TRIPS, ALL_DAY), SETTINGS).notes[0]
    assert forewarn(instance_of(TRIPS, ALL_DAY, materials=UNITS), SETTINGS).notes == []
