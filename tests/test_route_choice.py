"""Passengers who follow the service of the hour, keep to what the feed allows, and time their arrival."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from days import hourly, planned, simulated
from hypothesis import given, settings
from test_day_shapes import from_the_feed_alone
from test_gtfs_meaning import table_of, with_table
from test_simulate import at, days, run
from toy import DAY, HOUR, both_ways, feed_files, instance_of, network_of, passengers_of, read_files, trip

from turnback.gtfs import export_gtfs
from turnback.model import Instance
from turnback.simulate import simulate

SIX = 6 * HOUR
EVERY_20_MIN = range(SIX, 10 * HOUR, 1200)
TRANSFERS = (
    "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id,to_trip_id\n"
)


def on_the_feed(files, rows, places=1000, **habits):
    network, timetable, _ = read_files(files)
    return simulate(timetable, network, passengers_of(rows, network, **habits), places)


def boardings(day):
    """Returns the passengers who boarded, by line and station."""
    boarded = day.loads.groupby(["line_id", "from_station"])["boarded"].sum()
    return boarded[boarded > 0].to_dict()


# Routes that follow the service


def test_after_the_last_through_train_passengers_change_and_the_walk_counts_as_waiting():
    """The ride of 540 s becomes 240 s, a walk of 120 s, 40 s on the platform, and 240 s."""
    trips = [trip("through", "BCD", 0), trip("red", "BC", 1000), trip("green", "CD", 1400, "green")]
    assert list(run(trips, [at(1000, "BD")]).wait_s) == [100]
    assert run(trips, [at(1000, "BD")], follow_service=False).stranded.all()


@pytest.mark.parametrize(("through_s", "changes"), [(1200, 0), (1400, 1)])
def test_passengers_leave_the_usual_route_only_for_a_clear_gain(through_s, changes):
    """The way with a change arrives at 640 s. It must beat the through train by 600 s, and 300 s for each leg."""
    trips = [trip("red", "BC", 0), trip("green", "CD", 400, "green"), trip("through", "BCD", through_s - 300)]
    assert run(trips, [at(0, "BD")]).loads["transfers"].sum() == changes


def test_those_whom_the_last_through_train_leaves_behind_take_another_way():
    trips = [trip("through", "BCD", 100), trip("red", "BC", 1000), trip("green", "CD", 1400, "green")]
    day = run(trips, [at(0, "BD"), at(1, "BD")], places=1)
    assert (list(day.stranded), list(day.left_behind), list(day.wait_s)) == ([0, 0], [0, 1], [100, 1099])


def test_passengers_take_a_slow_train_unless_a_later_one_overtakes_it():
    trips = [trip("slow-1", "ABCDEF", 100), trip("express", "AF", 400, "blue"), trip("slow-2", "ABCDEF", 700)]
    day = run(trips, [at(0, "AF"), at(500, "AF")], network=network_of(trips))
    assert list(day.wait_s) == [400, 200 + 1440 - 240]


def test_passengers_walk_to_another_station_when_their_own_has_closed():
    files = feed_files([trip("early", "AC", SIX), trip("late", "BC", SIX + 1000, "blue")])
    day = on_the_feed(files | {"transfers": TRANSFERS + "A,B,2,200,,,,\n"}, [at(SIX + 100, "AC")])
    assert (list(day.stranded), list(day.wait_s)) == ([False], [900])


def earliest_arrival_s(trips, origin, destination, start_s):
    """A plain search over all trips, with 120 s for each change."""
    ready_s, arrival_s = {origin: start_s}, np.inf
    for _ in trips:
        for one in trips:
            is_aboard = False
            for _, station, arrive_s, leave_s in one["calls"]:
                if is_aboard:
                    ready_s[station] = min(ready_s.get(station, np.inf), arrive_s + 120)
                    arrival_s = min(arrival_s, arrive_s) if station == destination else arrival_s
                is_aboard = is_aboard or ready_s.get(station, np.inf) <= leave_s
    return arrival_s


@settings(max_examples=60)
@given(days())
def test_nobody_is_stranded_while_a_way_exists_and_nobody_beats_the_quickest(day):
    trips, rows, _ = day
    result = run(trips, rows, places=1000)
    people, routes = result.passengers, result.passengers.routes
    journeys = zip(routes.stations[people.origin], routes.stations[people.destination], people.start_s, strict=True)
    arrival_s = np.array([earliest_arrival_s(trips, *journey) for journey in journeys])
    assert list(result.stranded) == list(np.isinf(arrival_s))
    least_wait_s = arrival_s - people.start_s - routes.usual_journey_s[people.origin, people.destination]
    assert (result.wait_s >= least_wait_s - 1e-6)[~result.stranded].all()


def test_an_instance_of_the_first_release_keeps_its_passengers_on_one_route(tmp_path):
    instance_of(both_ways("AB", [SIX]), [at(SIX, "AB")]).save(tmp_path)
    assert Instance.load(tmp_path).habits.follow_service
    info = json.loads((tmp_path / "info.json").read_text())
    (tmp_path / "info.json").write_text(json.dumps(info | {"habits": {"persistence": 1, "take_first_train": False}}))
    assert not Instance.load(tmp_path).habits.follow_service


# Timed arrivals


@pytest.mark.parametrize(("headway_s", "share", "mean_wait_s"), [(240, 1, 120), (1200, 1, 262.5), (1200, 0.5, 431)])
def test_a_share_of_the_passengers_wait_at_home_for_a_sparse_service(headway_s, share, mean_wait_s):
    """At 20 minutes, three in four come 300 s before the train, and the others wait 150 s on average."""
    files = feed_files(both_ways("AB", range(SIX, 9 * HOUR, headway_s)))
    day = on_the_feed(files, [("A", "B", SIX, 8 * HOUR, 20_000)], places=10**5, timed_share=share)
    assert day.wait_s.mean() == pytest.approx(mean_wait_s, rel=0.02)


# What the feed allows


def with_types(files, rows, pickup, drop_off):
    """Returns the files with these types on the rows of stop_times.txt that a query selects."""
    table = table_of(files, "stop_times")
    table = table.assign(**{name: table.get(name, "") for name in ("pickup_type", "drop_off_type")})
    table.loc[table.eval(rows), ["pickup_type", "drop_off_type"]] = [pickup, drop_off]
    return with_table(files, "stop_times", table)


def exported_stop_times(plan, network):
    with zipfile.ZipFile(io.BytesIO(export_gtfs(plan, network, DAY))) as archive:
        return pd.read_csv(archive.open("stop_times.txt")).merge(pd.read_csv(archive.open("trips.txt")))


def test_nobody_boards_or_leaves_a_train_that_passes():
    files = feed_files(both_ways("ABCDE", range(SIX, 9 * HOUR, 600)))
    files = with_types(files, f"stop_id == 'C' and trip_id.str[-5:].astype('int') % 1200 == {SIX % 1200}", "1", "1")
    day = on_the_feed(files, [(*pair, 7 * HOUR, 8 * HOUR, 2000) for pair in ("CE", "AC")])
    assert day.wait_s.mean() == pytest.approx(600, rel=0.03)
    network, timetable, _ = read_files(files)
    assert exported_stop_times(timetable, network).query("pickup_type == drop_off_type == 1")["stop_id"].size == 18


def test_a_line_that_only_sets_down_does_so_in_the_plan_too(tmp_path):
    files = feed_files(both_ways("ABCDE", EVERY_20_MIN) + both_ways("ABCDE", [s + 600 for s in EVERY_20_MIN], "blue"))
    files = with_types(files, "stop_id == 'D' and trip_id.str.startswith('blue-A')", "1", "0")
    files = with_types(files, "stop_id == 'D' and trip_id.str.startswith('blue-E')", "2", "1")
    instance = from_the_feed_alone(files, hourly(("DE", "ED"), 100))
    plan = planned(instance)
    for timetable in (instance.timetable, plan):
        assert set(boardings(simulated(timetable, instance))) == {("red", "D"), ("red", "E")}
    at_d = exported_stop_times(plan, instance.network).query("stop_id == 'D'")
    types = at_d[["route_id", "pickup_type", "drop_off_type"]].itertuples(index=False, name=None)
    assert set(types) == {("red", 0, 0), ("blue", 1, 0), ("blue", 2, 1)}


SHARED_TRACK = feed_files(both_ways("ABCDE", EVERY_20_MIN) + both_ways("FCDG", [s + 600 for s in EVERY_20_MIN], "blue"))


@pytest.mark.parametrize(
    ("rows", "station"), [("D,D,3,,,,,", "C"), ("C,C,3,,,,,", "D"), ("D,D,3,,red,blue,,", "C"), ("C,C,3,,red,,,", "D")]
)
def test_passengers_change_where_the_feed_allows_it(rows, station):
    files = SHARED_TRACK | {"transfers": TRANSFERS + rows + "\n"}
    day = on_the_feed(files, [("A", "G", 7 * HOUR, 8 * HOUR, 100)])
    assert boardings(day) == {("red", "A"): 100, ("blue", station): 100}


def test_those_whom_a_last_train_leaves_behind_make_no_forbidden_change():
    trips = [trip("in", "AC", SIX), trip("last", "CF", SIX + 600, "blue"), trip("other", "CG", SIX + 900, "green")]
    trips.append(trip("on", "GF", SIX + 1500, "yellow"))
    files = feed_files(trips) | {"transfers": TRANSFERS + "C,C,3,,red,green,,\n"}
    day = on_the_feed(files, [at(SIX, "AF", 2), at(SIX + 1, "CF")], places=2)
    assert (boardings(day), day.stranded.sum()) == ({("red", "A"): 2, ("blue", "C"): 2}, 1)


def test_passengers_are_stranded_if_the_only_change_is_forbidden():
    files = SHARED_TRACK | {"transfers": TRANSFERS + "C,C,3,,,,,\nD,D,3,,,,,\n"}
    assert on_the_feed(files, [at(7 * HOUR, "AG")]).stranded.all()


@pytest.mark.parametrize(
    ("rows", "walk_s", "wait_s"),
    [
        ("C,C,2,400,red,blue,,\nC,C,2,0,red,red,,\nC,C,2,0,blue,blue,,", 400, 1460 - 400),
        ("C,C,2,0,red,red,,\nC,C,2,0,blue,red,,", 120, 260 - 120),
        ("C,C,2,500,,,,\nC,C,2,30,red,blue,,", 30, 260 - 30),
        ("C,C,1,,,,,", 0, 260),
        ("C,C,2,900,,,red-ABC-21600,blue-CF-22400", 120, 260 - 120),
    ],
    ids=["for these lines", "for other lines", "the closer fit wins", "timed", "for single trips"],
)
def test_a_change_takes_the_time_of_the_row_that_fits_it(rows, walk_s, wait_s):
    """A blue train leaves C 260 s after the red one arrives, and another 20 minutes later."""
    files = feed_files(both_ways("ABC", [SIX]) + both_ways("CF", [SIX + 800, SIX + 2000], "blue"))
    day = on_the_feed(files | {"transfers": TRANSFERS + rows + "\n"}, [at(SIX, "AF")])
    assert (day.passengers.routes.walk_after_s[0, 3], list(day.wait_s)) == (walk_s, [wait_s])


def ring(train, stand_s=30):
    """One train circles five stations all morning."""
    return feed_files([trip(f"lap-{lap}", "ABCDEA", SIX + lap * (1440 + stand_s), train=train) for lap in range(8)])


def links(kind, laps=7):
    return {"transfers": TRANSFERS + "".join(f",,{kind},,,,lap-{lap},lap-{lap + 1}\n" for lap in range(laps))}


@pytest.mark.parametrize(
    ("files", "stays"),
    [
        (ring("one") | links(4), True),
        (ring("one"), True),
        (ring("one", stand_s=0), True),
        (ring(None) | links(4), True),
        (ring("one") | links(5), False),
        (ring("one") | links(5, laps=1), False),
        (ring(None), False),
    ],
    ids=["block and link", "block", "no stand", "link", "all alight", "all alight once", "neither"],
)
def test_passengers_stay_aboard_round_a_ring_if_the_feed_lets_them(files, stays):
    day = on_the_feed(files, [("E", "B", 7 * HOUR, 7 * HOUR + 1470, 300)])
    assert boardings(day) == {("red", "E"): 300} | ({} if stays else {("red", "A"): 300})
    assert day.loads.query("from_station == 'A'")["load"].sum() == 300
    assert day.wait_s.mean() == pytest.approx(765 if stays else 735 + 1380, rel=0.1)


def test_those_who_stay_aboard_keep_their_places():
    day = on_the_feed(ring("one"), [at(SIX, "EB", 3), at(SIX + 1, "AB", 2)], places=4)
    assert list(day.left_behind) == [False] * 4 + [True]
