"""A sound plan, and for each rule a change that breaks that rule alone."""

import pytest
from toy import HOUR, both_ways, instance_of, plan_of, trip

from turnback.check import check_plan

SIX = 6 * HOUR
RULES = {
    "min_headway_s": 120,
    "max_headway_s": 1500,
    "max_headway_early_and_late_s": 1800,
    "min_turn_s": 180,
    "core_hours": ["06:30", "07:00"],
    "train_km": 30,
}
LINE = {"trains": 3, "depots": ["A", "D"], "turnbacks": {"C": 1}}
SOUND = {
    "out1": ("ABCD", 0, "x"),
    "back1": ("DCBA", 0, "y"),
    "out2": ("ABCD", 1200, "y"),
    "back2": ("DCBA", 1200, "x"),
    "out3": ("ABCD", 2400, "x"),
    "back3": ("DCBA", 2400, "y"),
    "out4": ("ABCD", 3600, "y"),
    "back4": ("DCBA", 3600, "x"),
}
"""By trip: its stations, its departure in seconds after 06:00, its train, and optionally its timing."""


def verdict(changes=None, line=None, **rules):
    """Checks the sound plan, with some trips changed or added, and some rules of the line or of all lines changed."""
    feed = both_ways("ABCD", range(SIX, SIX + 3601, 1200))
    instance = instance_of(feed, [("A", "B", 0, 1, 1)], **RULES | rules, lines={"red": LINE | (line or {})})
    trips = [
        trip(name, stations, SIX + leave_s, train=train, **(timing[0] if timing else {}))
        for name, (stations, leave_s, train, *timing) in (SOUND | (changes or {})).items()
    ]
    return check_plan(plan_of(trips), instance.network, instance.rules)


def broken(*arguments, **options):
    """Returns the names of the rules that are broken. It takes the arguments of `verdict`."""
    return {fault.rule for fault in verdict(*arguments, **options).faults}


def test_a_sound_plan_passes():
    sound = verdict()
    assert (sound.faults, sound.trains, sound.train_km) == ([], {"red": 2}, {"red": 24})


SHORT_ROUND_TRIP = {"in": ("ABC", 300, "z"), "home": ("CBA", 1100, "z")}
BREAKS_ONLY = {
    "track": {"changes": {"in": ("AC", 300, "z"), "home": ("CBA", 1100, "z")}},
    "run_time": {"changes": {"out2": ("ABCD", 1200, "y", {"run_s": 239})}},
    "dwell": {"changes": {"out2": ("ABCD", 1200, "y", {"dwell_s": 59})}},
    "min_headway": {"changes": SHORT_ROUND_TRIP | {"in": ("ABC", 119, "z")}},
    "max_headway": {"changes": {"out2": ("ABCD", 1079, "y")}, "max_headway_s": 1320},
    "first_train": {"changes": {"out1": ("ABCD", 61, "x")}},
    "last_train": {"changes": {"out4": ("ABCD", 3539, "y")}},
    "duties": {"changes": {"in": ("ABC", 300, None)}},
    "turnback": {"changes": {"in": ("AB", 300, "z"), "home": ("BA", 900, "z")}},
    "turn_time": {"changes": SHORT_ROUND_TRIP | {"home": ("CBA", 1019, "z")}},
    "turnback_tracks": {
        "changes": SHORT_ROUND_TRIP | {"in2": ("ABC", 500, "w"), "home2": ("CBA", 1300, "w")},
        "line": {"trains": 4},
        "train_km": 40,
    },
    "fleet": {"changes": SHORT_ROUND_TRIP, "line": {"trains": 2}},
    "depot_balance": {"changes": {"away": ("ABCD", 600, "z")}},
    "train_km": {"train_km": 23.9},
    "closure": {"closures": [{"between": ["B", "C"], "hours": ["06:26", "06:27"]}]},
    "pin": {"pins": [{"between": ["A", "C"], "time": "06:05"}]},
}


@pytest.mark.parametrize("rule", BREAKS_ONLY)
def test_a_plan_that_breaks_one_rule_is_caught_by_that_rule(rule):
    assert broken(**BREAKS_ONLY[rule]) == {rule}


def test_a_plan_on_the_very_limits_passes():
    limits = {
        "out1": ("ABCD", 60, "x"),
        "out4": ("ABCD", 3540, "y"),
        "in": ("ABC", 180, "z"),
        "home": ("CBA", 900, "z"),
    }
    assert broken(limits, train_km=28) == set()


def test_the_longer_headway_holds_only_outside_the_core_hours():
    longer = {"out2": ("ABCD", 1500, "y"), "out3": ("ABCD", 2400, "x"), "back3": ("DCBA", 2520, "y")}
    assert broken(longer, max_headway_s=1400, core_hours=["06:50", "07:00"]) == set()
    assert broken(longer, max_headway_s=1400, core_hours=["06:20", "07:00"]) == {"max_headway"}


def test_a_slow_train_may_not_be_caught_up():
    assert broken({"in": ("AB", 1000, "z", {"run_s": 400}), "home": ("BA", 2000, "z")}, {"turnbacks": {"B": 1}}) == {
        "min_headway"
    }


def test_empty_runs_take_time_and_count_as_km():
    from_nearest_depot = verdict({"in": ("CD", 900, "z")})
    assert (from_nearest_depot.faults, from_nearest_depot.train_km) == ([], {"red": 26})
    jump = {"in": ("ABC", 300, "z")}
    assert broken(jump | {"home": ("DCBA", 840 + 180 + 240 + 200, "z")}, min_turn_s=180) == set()
    assert broken(jump | {"home": ("DCBA", 1050, "z")}) == {"turn_time"}


def test_lines_that_share_track_keep_apart():
    def rules_broken(lag_s):
        trips = [trip("a", "ABC", SIX, "red", "x"), trip("b", "ABD", SIX + lag_s, "blue", "y")]
        instance = instance_of(trips, [("A", "B", 0, 1, 1)], min_headway_s=120)
        return {fault.rule for fault in check_plan(plan_of(trips), instance.network, instance.rules).faults}

    assert rules_broken(119) - rules_broken(120) == {"min_headway"}
