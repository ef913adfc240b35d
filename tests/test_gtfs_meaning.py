"""Valid feeds of unusual shapes, read as the GTFS reference means them."""

import io

import pandas as pd
import pytest
from days import hourly, planned, simulated
from test_day_shapes import from_the_feed_alone
from test_gtfs import calls
from toy import HOUR, both_ways, feed_files, instance_of, read_files, trip

from turnback.check import check_plan
from turnback.errors import InputError

TRIPS = both_ways("ABCDE", range(6 * HOUR, 7 * HOUR, 900))
FILES = feed_files(TRIPS)
CLEAN = calls(read_files(FILES)[1])


def table_of(files, name):
    return pd.read_csv(io.StringIO(files[name]), dtype=str, keep_default_na=False)


def with_table(files, name, table):
    return files | {name: table.to_csv(index=False)}


def test_trips_with_under_two_stops_are_left_out_with_a_note():
    files = FILES | {"trips": FILES["trips"] + "red,daily,none,\nred,daily,one,\n"}
    _, plan, notes = read_files(files | {"stop_times": FILES["stop_times"] + "one,08:00:00,08:00:00,A,1,0\n"})
    assert calls(plan) == CLEAN
    assert notes == ["Trips with fewer than two stop times are left out: none, one."]


@pytest.mark.parametrize(
    ("pickup", "drop_off", "is_left_out"),
    [("111", "111", True), ("111", "000", True), ("110", "011", True), ("011", "110", False), ("222", "333", False)],
)
def test_a_trip_on_which_nobody_can_travel_is_no_first_train(pickup, drop_off, is_left_out):
    files = feed_files([*TRIPS, trip("early", "ABC", 4 * HOUR)])
    table = table_of(files, "stop_times").assign(pickup_type="", drop_off_type="")
    table.loc[table["trip_id"] == "early", ["pickup_type", "drop_off_type"]] = list(zip(pickup, drop_off, strict=True))
    _, plan, notes = read_files(with_table(files, "stop_times", table))
    assert (calls(plan) == CLEAN) == is_left_out
    assert (
        notes == ["Trips on which pickup_type and drop_off_type let nobody travel are left out: early."] * is_left_out
    )


@pytest.mark.parametrize(("value", "message"), [("1", "no trip of 2030-03-05 can carry"), ("7", "row 2, pickup_type")])
def test_senseless_pickup_types_are_explained(value, message):
    with pytest.raises(InputError, match=message):
        read_files(with_table(FILES, "stop_times", table_of(FILES, "stop_times").assign(pickup_type=value)))


def test_trips_that_two_services_list_count_once_and_keep_their_blocks():
    copies = [trip(f"a-{start_s}", "ABCDE", start_s) for start_s in range(6 * HOUR, 7 * HOUR, 900)]
    slower = trip("slower", "ABCDE", 6 * HOUR, dwell_s=61)
    worked = [one | {"train_id": one["trip_id"]} for one in TRIPS]
    files = feed_files([*worked, *copies, slower])
    files["trips"] = files["trips"].replace("daily,a-", "also,a-")
    files["calendar"] += "also,1,1,1,1,1,1,1,20300101,20301231\n"
    _, plan, notes = read_files(files)
    assert set(plan.trips["trip_id"]) == {"slower", *plan.duties["trip_id"]} == {"slower", *(call[0] for call in CLEAN)}
    assert notes == [
        "Trips with the same route, stops and times as another are left out: a-21600, a-22500, a-23400 and 1 more."
    ]


@pytest.mark.parametrize("has_distances", [True, False], ids=["the feed's distances", "straight lines"])
def test_untimed_stops_are_timed_by_distance(has_distances):
    """The stations are 1, 1, 5 and 1 km apart, and the trip takes 720 s."""
    files = feed_files([trip("out", "ABCHI", 6 * HOUR, run_s=180, dwell_s=0)])
    table = table_of(files, "stop_times").assign(shape_dist_traveled=[0, 1, 2, 7, 8] if has_distances else "")
    table.loc[1:3, ["arrival_time", "departure_time"]] = ""
    _, plan, notes = read_files(with_table(files, "stop_times", table))
    assert list(plan.moves()["arrive_s"] - plan.moves()["leave_s"]) == [90, 90, 450, 90]
    assert "estimated from the distances: 3." in notes[0]


def test_an_untimed_stop_lies_between_a_departure_and_the_next_arrival():
    table = table_of(FILES, "stop_times")
    table.loc[table["stop_id"] == "C", ["arrival_time", "departure_time"]] = ""
    stop_times = read_files(with_table(FILES, "stop_times", table))[1].stop_times
    assert list(stop_times["arrive_s"][:5] - 6 * HOUR) == [0, 240, 570, 840, 1140]


@pytest.mark.parametrize(("unit", "per_km"), [("metres", 1000), ("feet", 3280.84), ("miles", 1 / 1.609344)])
def test_each_line_may_have_its_own_unit_of_distance(unit, per_km):
    files = feed_files(both_ways("ABCDE", [6 * HOUR, 7 * HOUR]) + both_ways("EFG", [6 * HOUR], "blue"))
    table = table_of(files, "stop_times").astype({"shape_dist_traveled": float})
    table.loc[table["trip_id"].str.startswith("blue"), "shape_dist_traveled"] *= per_km
    network, _, notes = read_files(with_table(files, "stop_times", table))
    assert list(network.segments["length_km"]) == pytest.approx([1] * 12, abs=1e-4)
    each = "; ".join(sorted(["kilometres on red", f"{unit} on blue"]))
    assert notes == [f"The feed's distances are read in several units: {each}."]


@pytest.mark.parametrize(
    "transfers",
    [
        "from_trip_id,to_trip_id,transfer_type\nred-ABCDE-21600,red-EDCBA-23400,4\n",
        "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nbus,bus,2,5400\nbus,A,2,soon\n",
    ],
    ids=["in-seat only", "a long change of buses"],
)
def test_transfers_that_are_no_walks_on_the_network_are_passed_over(transfers):
    files = FILES | {"stops": FILES["stops"] + "bus,Bus stop,46,9.5\n", "transfers": transfers}
    network, plan, _ = read_files(files)
    assert (calls(plan), len(network.walks)) == (CLEAN, 0)


def test_a_walk_needs_its_stops():
    with pytest.raises(InputError, match='no column "from_stop_id"'):
        read_files(FILES | {"transfers": "from,to_stop_id,transfer_type\nA,B,2\n"})


def test_routes_that_are_two_directions_of_a_line_share_their_trains():
    starts_s = range(6 * HOUR, 11 * HOUR + 1, 900)
    ways = {"east": "ABCDE", "west": "EDCBA"}
    trips = [trip(f"{line}-{at_s}", way, at_s, line) for line, way in ways.items() for at_s in starts_s]
    instance = from_the_feed_alone(trips, hourly(("AE", "EA"), at_eight={"AE": 900, "EA": 900}))
    plan = planned(instance)
    assert instance.rules.shared_fleets == (("east", "west"),)
    assert sum(check_plan(plan, instance.network, instance.rules).train_km.values()) <= 4 * len(trips)
    assert simulated(plan, instance).wait_s.mean() < simulated(instance.timetable, instance).wait_s.mean()


def test_lines_that_bring_their_own_trains_back_keep_them():
    trips = TRIPS + both_ways("AFE", [6 * HOUR], "blue") + [trip("extra", "EDCBA", 8 * HOUR, "green")]
    assert instance_of(trips, hourly(("AE",))).rules.shared_fleets == ()
