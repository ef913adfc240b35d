"""A feed's own timetable keeps the rules that are inferred from it, whatever the shape of the feed."""

import random
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from toy import DAY, HOUR, both_ways, feed_files, instance_of, trip, write_feed

from turnback.check import check_plan
from turnback.gtfs import Feed
from turnback.pipeline.instance import rules_for_planner
from turnback.pipeline.network import read_service_day
from turnback.planners.common.duties import with_duties
from turnback.settings import Settings
from turnback.support.files.values import format_clock

ROUTES = {
    "line": ["red ABCDE", "red EDCBA"],
    "short turns": ["red ABCDE", "red EDCBA", "red BCD", "red DCB", "red ABC"],
    "branches": ["red ABCD", "red DCBA", "red ABCF", "red FCBA"],
    "express": ["red ABCDE", "red EDCBA", "red ACE", "red ECA"],
    "shared track": ["blue GBCDH", "blue HDCBG"],
    "express route": ["fast ACE", "fast ECA"],
    "a route each way": ["east IJCK", "west KCJI", "east JC"],
    "one way": ["down LMDN", "down MD"],
    "one-way ring": ["ring CPQRC", "ring PQR"],
    "reversal": ["spur STUTV", "spur VTUTS"],
    "apart": ["far XYZ", "far ZYX", "far YZ"],
}
"""The stopping patterns of each shape, as the route and its stations. A feed has up to three shapes."""


def random_trips(chance):
    """Returns trips in order of departure, with uneven headways, running times and hours of service."""
    patterns = dict.fromkeys(
        one for shape in chance.sample(list(ROUTES), chance.randint(1, 3)) for one in ROUTES[shape]
    )
    trips = []
    for line, stations in map(str.split, patterns):
        start_s, headway_s = chance.choice([0, 5, 6, 7, 22]) * HOUR + chance.randrange(900), chance.choice([300, 1500])
        for _ in range(chance.choice([1, 2, 8, 12])):
            timing = {"run_s": chance.choice([60, 200, 240]), "dwell_s": chance.choice([0, 30])}
            trips.append(trip(f"{line}-{stations}-{start_s}", stations, start_s, line, **timing))
            start_s += headway_s + chance.choice([0, 0, 0, 45, -200, 2 * HOUR])
    return sorted(trips, key=lambda one: one["calls"][0][3])


def give_blocks(trips, chance):
    """Gives none, some or all trips a block. A block may change route, and may go on from another station."""
    share, changes_route, moves_empty = chance.choice([0, 0.6, 1, 1]), chance.random() < 0.5, chance.random() < 0.5
    layover_s, last_trips = chance.choice([0, 60, 400]), {}
    for one in (one for one in trips if chance.random() < share):
        _, station, _, leave_s = one["calls"][0]
        ready = [
            train
            for train, last in last_trips.items()
            if last["calls"][-1][2] + layover_s <= leave_s
            and (changes_route or last["line_id"] == one["line_id"])
            and (moves_empty or last["calls"][-1][1] == station)
        ]
        one["train_id"] = chance.choice(ready) if ready else f"block-{len(last_trips)}"
        last_trips[one["train_id"]] = one


def random_feed(seed):
    chance = random.Random(seed)
    give_blocks(trips := random_trips(chance), chance)
    rows = ["trip_id,start_time,end_time,headway_secs"]
    for one in chance.sample(trips, chance.choice([0, 0, 2])):
        start_s = one["calls"][0][3]
        rows.append(
            f"{one['trip_id']},{format_clock(start_s)},{format_clock(start_s + HOUR)},{chance.choice([90, 600])}"
        )
    return feed_files(trips) | {"frequencies": "\n".join(rows) + "\n"}


def inferred_and_broken(files, **given):
    """Returns the day with the rules that the day planner is held to, and the faults of the feed's timetable."""
    settings = Settings(rules=given)
    with tempfile.TemporaryDirectory() as folder:
        service = read_service_day(Feed(write_feed(Path(folder), files)), settings, DAY, [])
    network, rules = service.network, rules_for_planner(service, settings)
    verdict = check_plan(with_duties(service.timetable, network, rules), network, rules)
    return replace(service, rules=rules), verdict.summary()


@pytest.mark.parametrize("seed", range(40, 60))
def test_a_random_feed_keeps_its_inferred_rules(seed):
    assert inferred_and_broken(random_feed(seed))[1] == []


@pytest.mark.parametrize(
    ("stations", "after_s", "blocks"),
    [("CBA", 60, 1), ("CBA", -60, 2), ("BA", 420, 1), ("BA", 419, 2), ("XY", HOUR, 2)],
    ids=["a quick turn", "an overlap", "an empty run", "too quick an empty run", "no track"],
)
def test_a_block_is_split_only_where_its_train_cannot_go_on(stations, after_s, blocks):
    """The first trip reaches C at 06:09. From there an empty run to B takes 240 s, and a layover 180 s."""
    trips = [trip("first", "ABC", 6 * HOUR, train="7"), trip("next", stations, 6 * HOUR + 540 + after_s, train="7")]
    service, broken = inferred_and_broken(feed_files([*trips, trip("other", "CBA", 8 * HOUR)]))
    assert (service.timetable.duties["train_id"].tolist(), broken) == (["7", "7" if blocks == 1 else "7/2"], [])
    assert ["such as block 7 before trip next" in note for note in service.notes] == [True] * (blocks - 1)
    assert service.rules.limits.min_turn_s == (60 if after_s == 60 else 180)


def test_inferred_depots_need_no_balance_when_only_the_fleet_is_given():
    files = feed_files([trip("out", "ABC", 6 * HOUR), trip("out again", "ABC", 7 * HOUR), trip("in", "CBA", 8 * HOUR)])
    service, broken = inferred_and_broken(files, lines={"red": {"trains": 2}})
    assert (service.rules.report_only, broken) == (("depot_balance",), [])
    assert service.rules.evidence["rules.report_only"] == "on the feed's timetable, A Street gets too few trains back"


def test_routes_that_are_two_directions_of_a_line_need_the_trains_of_one_line():
    """Trips take 19 minutes and leave every 15, so with a layover at each end a round trip takes an hour."""
    starts_s, ways = range(6 * HOUR, 9 * HOUR, 900), {"east": "ABCDE", "west": "EDCBA"}
    trips = [trip(f"{line}-{start_s}", way, start_s, line) for line, way in ways.items() for start_s in starts_s]
    service, broken = inferred_and_broken(feed_files(trips))
    assert (service.rules.trains(), service.rules.report_only, broken) == ({"east+west": 4}, (), [])


def test_an_express_and_a_local_that_bring_each_others_trains_back_share_them():
    """The express runs once more outwards than back, and the local once more back. Green comes back by itself."""
    starts_s = range(6 * HOUR, 9 * HOUR, 1800)
    trips = both_ways("ABC", starts_s, "local") + both_ways("AC", [start_s + 900 for start_s in starts_s], "express")
    trips += both_ways("CF", starts_s, "green")
    assert instance_of(trips, [("A", "C", 6 * HOUR, 7 * HOUR, 10)]).rules.shared_fleets == ()
    trips += [trip("out", "AC", 10 * HOUR, "express"), trip("back", "CBA", 11 * HOUR, "local")]
    assert instance_of(trips, [("A", "C", 6 * HOUR, 7 * HOUR, 10)]).rules.shared_fleets == (("express", "local"),)
