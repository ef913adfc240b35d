"""The checker keeps a train to the lines of its fleet."""

from dataclasses import replace

import pytest
from days import hourly
from toy import HOUR, instance_of, plan_of, trip

from turnback.check import check_plan

LINES = {"red": {"trains": 1}, "blue": {"trains": 1}}
STRAY = "fleet: train 1 of red works blue-AFG on blue, and rules.shared_fleets does not pool the two"


def round_trips(blue_train):
    """Train 1 works a round trip on red. A round trip on blue follows, from the same station."""
    ways = [("red", "ABC", "1"), ("red", "CBA", "1"), ("blue", "AFG", blue_train), ("blue", "GFA", blue_train)]
    return [trip(f"{line}-{way}", way, (6 + at) * HOUR, line, train) for at, (line, way, train) in enumerate(ways)]


@pytest.mark.parametrize(
    ("blue_train_in_feed", "shared_fleets", "broken"),
    [("2", None, [STRAY]), ("2", [["red", "blue"]], []), ("1", None, []), ("1", [], [])],
    ids=["two fleets", "pooled by the settings", "pooled by the feed", "two fleets that the feed's blocks join"],
)
def test_a_train_works_another_line_only_if_the_settings_or_the_feed_allow(blue_train_in_feed, shared_fleets, broken):
    instance = instance_of(round_trips(blue_train_in_feed), hourly(("AC",)), lines=LINES, shared_fleets=shared_fleets)
    assert check_plan(plan_of(round_trips("1")), instance.network, instance.rules).summary() == broken


def test_coupled_units_and_the_plans_of_the_first_release_may_work_any_line():
    materials = {"unit": {"places": 1200, "comfortable_places": 900, "units": 1}}
    instance = instance_of(round_trips("2"), hourly(("AC",)), lines=LINES, materials=materials)
    plan = plan_of(round_trips("1"))
    of_units = replace(plan, duties=plan.duties.assign(material="unit"))
    assert check_plan(of_units, instance.network, instance.rules).faults == []
    assert check_plan(plan, instance.network, replace(instance.rules, joined_by_blocks=None)).faults == []
