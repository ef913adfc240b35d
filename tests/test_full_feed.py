"""The operator's whole feed with the plans' trains in it. A plan here is the feed's timetable, changed by hand."""

import csv
import io
import random
import zipfile
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import gtfs_guru
import pandas as pd
import pytest
from toy import HOUR, write_feed

from turnback.errors import InputError
from turnback.gtfs import Feed, export_gtfs, read_network, read_plan
from turnback.gtfs.calendar import ServiceCalendar
from turnback.gtfs.full_feed import fits, write_full_feed
from turnback.settings import NetworkSettings
from turnback.support.files.values import format_clock

THURSDAY, FRIDAY, SATURDAY = (date(2030, 3, day) for day in (7, 8, 9))
NAMES = dict(zip("PQRST", ("Port", "Quay", "Río", "Spa", "Tor"), strict=True))
SIGNS = {"P": "Harbour", "S": "Spa Baths", "T": "Tor, Summit"}


def as_text(rows, separator=",", line_end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(rows)
    return text.getvalue()


def operator_files():
    """A line P to T with a platform each way, and a bus on the same services.

    Red has 32 trips on weekdays, every 15 minutes from 06:00, and 16 at weekends, when those from P end at S. A trip's
    id says its service, direction and number. From 08:00 trains from P use platform 2 at R, and take no bicycles.
    """
    trips = ["route_id service_id trip_id trip_headsign trip_short_name direction_id block_id shape_id bikes_allowed"]
    calls = ["trip_id arrival_time departure_time stop_id stop_sequence stop_headsign pickup_type drop_off_type"]
    trips, calls = [trips[0].split()], [[*calls[0].split(), "shape_dist_traveled", "timepoint"]]
    for service, count, ways in (("work", 16, ("PQRST", "TSRQP")), ("rest", 8, ("PQRS", "TSRQP"))):
        for way, number in ((way, number) for way in (0, 1) for number in range(count)):
            trip_id, sign, is_late = f"{service}-{way}-{number}", SIGNS[ways[way][-1]], number >= 8
            block = f"{service}{(number + 2 * way) % 4}"
            trips.append(["red", service, trip_id, sign, f"{way + 1}{number:02}", way, block, f"way{way}", 1 + is_late])
            for at, station in enumerate(ways[way]):
                time, is_last = format_clock(6 * HOUR + 900 * number + 150 * at), at == len(ways[way]) - 1
                stop = "R2" if (station, way, is_late) == ("R", 0, True) else f"{station}{way}"
                flags = ["1" * is_last, "1" * (at == 0)]
                calls.append([trip_id, time, time, stop, 10 * at, sign, *flags, f"{at}.0", int(at != 2)])
    for number in range(8):
        trips.append(["bus", "work", f"bus-{number}", "Mill", "", 0, "", "", ""])
        for at, stop in enumerate(("kerb", "mill")):
            time = format_clock(7 * HOUR + 1200 * number + 300 * at)
            calls.append([f"bus-{number}", time, time, stop, at, "", "", "", "", 1])
    lat = {station: f"{45 + 0.009 * at:.3f}" for at, station in enumerate(NAMES)}
    stops = "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station,platform_code\n"
    for station, name in NAMES.items():
        stops += f"{station},{name},{lat[station]},9.5,1,,\n"
        stops += "".join(f"{station}{at},{name},{lat[station]},9.5,0,{station},{at}\n" for at in range(2))
    stops += f"R2,Río,{lat['R']},9.5,0,R,2\ngate,Quay gate,{lat['Q']},9.5001,2,Q,\n"
    shapes = [
        [f"way{way}", lat[station], "9.5", at, f"{at}.0"]
        for way, stations in enumerate(("PQRST", "TSRQP"))
        for at, station in enumerate(stations)
    ]
    return {
        "agency": "agency_id,agency_name,agency_url,agency_timezone\nhill,Hill Rail,https://example.org,Europe/Rome\n",
        "routes": "route_id,agency_id,route_short_name,route_type,route_color,route_text_color\n"
        "red,hill,R,1,AA0000,FFFFFF\nbus,hill,9,3,EEEEEE,111111\n",
        "stops": stops + "kerb,Quay kerb,45.009,9.501,0,,\nmill,Mill,45.009,9.52,0,,\n",
        "trips": as_text(trips),
        "stop_times": as_text(calls),
        "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "work,1,1,1,1,1,0,0,20300201,20300430\nrest,0,0,0,0,0,1,1,20300201,20300430\n",
        "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled\n" + as_text(shapes),
        "transfers": "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nQ,kerb,2,90\nkerb,Q,2,90\n",
        "pathways": "pathway_id,from_stop_id,to_stop_id,pathway_mode,is_bidirectional\n0,gate,Q0,2,1\n1,gate,Q1,1,1\n",
        "fare_attributes": "fare_id,price,currency_type,payment_method,transfers,agency_id\nride,1.5,EUR,1,,hill\n",
    }


FILES = operator_files()
HOLIDAY = "service_id,date,exception_type\nwork,20300308,2\nrest,20300308,1\nwork,20300311,2\n"


@pytest.fixture(scope="module")
def operator(tmp_path_factory):
    return Feed(write_feed(tmp_path_factory.mktemp("operator"), FILES))


@pytest.fixture(scope="module")
def weekday(operator):
    """The network and the timetable of a weekday."""
    return read_network(operator, THURSDAY, NetworkSettings())[:2]


def shifted(plan, trip_ids, seconds=60):
    calls = plan.stop_times.copy()
    calls.loc[calls["trip_id"].isin(trip_ids), ["arrive_s", "leave_s"]] += seconds
    return replace(plan, stop_times=calls)


def without_calls(plan, is_dropped):
    """Returns the plan without some calls. As in a planner's trips, no call has boarding flags of its own."""
    return replace(plan, stop_times=plan.stop_times.loc[~is_dropped, ["trip_id", "station_id", "arrive_s", "leave_s"]])


def shortened(plan, trip_id, stations):
    calls = plan.stop_times
    return without_calls(plan, (calls["trip_id"] == trip_id) & ~calls["station_id"].isin(list(stations)))


def reworked(plan, chance):
    """Returns the plan with a tenth of its trips cancelled, a third moved, and a fifth cut short at each end."""

    def some(share):
        return [trip_id for trip_id in plan.trips["trip_id"] if chance.random() < share]

    plan = shifted(plan.only(pd.Series(some(0.9))), some(0.33), chance.choice([20, 45]))
    trip_id = plan.stop_times["trip_id"]
    at, size = trip_id.groupby(trip_id).cumcount(), trip_id.map(trip_id.value_counts())
    is_cut = trip_id.isin(some(0.2)) & (at < size // 4) | trip_id.isin(some(0.2)) & (at >= size - size // 4)
    return replace(plan, stop_times=plan.stop_times[~is_cut])


def publish(folder, feed, network, plans, name="full.zip"):
    """Exports each day's plan, writes the whole feed, and returns its path and the notes."""
    for day, plan in plans.items():
        (folder / f"{day}.zip").write_bytes(export_gtfs(plan, network, day))
    return folder / name, write_full_feed(feed, {day: folder / f"{day}.zip" for day in plans}, folder / name)


def content(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows(path, name):
    return list(csv.DictReader(io.StringIO(content(path)[f"{name}.txt"].decode("utf-8-sig"))))


def new_trips(path):
    """Returns the rows of the trips that the operator did not have, each with its calls, in order of departure."""
    calls = rows(path, "stop_times")
    trips = [trip for trip in rows(path, "trips") if f",{trip['trip_id']}," not in FILES["trips"]]
    return [trip | {"calls": [call for call in calls if call["trip_id"] == trip["trip_id"]]} for trip in trips]


def column(trip, heading):
    return [call[heading] for call in trip["calls"]]


def running(feed, day):
    """Returns the trip_ids that run on this very day."""
    trips = feed.sheet("trips").cells
    return set(trips["trip_id"][trips["service_id"].isin(ServiceCalendar(feed, trips["service_id"]).services_on(day))])


def times(plan):
    """Returns each trip's line, stations and times, without its id."""
    calls = plan.stop_times.merge(plan.trips)[["trip_id", "line_id", "station_id", "arrive_s", "leave_s"]]
    trips = {}
    for trip_id, *call in calls.to_numpy().tolist():
        trips.setdefault(trip_id, []).append(call)
    return sorted(trips.values())


def errors(path):
    return Counter(notice.code for notice in gtfs_guru.validate(str(path)).errors())


def test_only_the_planned_routes_trips_on_the_planned_day_change(tmp_path, operator, weekday):
    network, timetable = weekday
    path, notes = publish(tmp_path, operator, network, {THURSDAY: shifted(timetable, timetable.trips["trip_id"])})
    whole, files = Feed(path), content(path)
    assert (errors(path), notes) == ({}, [])
    assert set(files) == {f"{name}.txt" for name in [*FILES, "calendar_dates"]}
    for name in FILES.keys() - {"trips", "stop_times", "calendar"}:
        assert files[f"{name}.txt"] == FILES[name].encode()
    for name in ("stop_times", "calendar"):
        assert files[f"{name}.txt"].startswith(FILES[name].encode())
    changed = set(FILES["trips"].splitlines()) - set(files["trips.txt"].decode().splitlines())
    assert len(changed) == 32
    for before, after in zip(csv.DictReader(io.StringIO(FILES["trips"])), rows(path, "trips"), strict=False):
        assert before | {"service_id": ""} == after | {"service_id": ""}

    buses = {f"bus-{number}" for number in range(8)}
    assert running(whole, THURSDAY) & running(operator, THURSDAY) == buses
    assert len(running(whole, THURSDAY)) == 8 + 32
    for day, count in ((THURSDAY - timedelta(7), 8 + 32), (FRIDAY, 8 + 32), (SATURDAY, 16)):
        assert running(whole, day) == running(operator, day)
        assert len(running(whole, day)) == count


def test_a_plan_that_changes_nothing_leaves_every_byte(tmp_path):
    files = FILES | {"frequencies": "trip_id,start_time,end_time,headway_secs\nwork-0-0,05:00:00,06:00:00,1200\n"}
    feed = Feed(write_feed(tmp_path / "feed", files))
    network, timetable, _ = read_network(feed, THURSDAY, NetworkSettings())
    path, _ = publish(tmp_path, feed, network, {THURSDAY: timetable})
    assert content(path) == {f"{name}.txt": text.encode() for name, text in files.items()}


def test_a_short_turn_is_like_the_operators_trips_but_for_its_headsign(tmp_path, operator, weekday):
    network, plan = weekday
    for trip_id, stations in (("work-0-1", "PQR"), ("work-0-2", "RST"), ("work-0-9", "QRS")):
        plan = shortened(plan, trip_id, stations)
    path, _ = publish(tmp_path, operator, network, {THURSDAY: plan})
    to_river, to_top, to_spa = new_trips(path)
    assert errors(path) == {}
    # No train of the operator ends at R. Those that end at S run at weekends.
    for trip, sign in ((to_river, "Río"), (to_top, "Tor, Summit"), (to_spa, "Spa Baths")):
        assert {trip["trip_headsign"], *column(trip, "stop_headsign")} == {sign}
        assert (trip["shape_id"], trip["direction_id"]) == ("way0", "0")
        assert (column(trip, "pickup_type"), column(trip, "drop_off_type")) == (["", "", "1"], ["1", "", ""])
    assert (column(to_river, "stop_id"), to_river["bikes_allowed"]) == (["P0", "Q0", "R0"], "1")
    assert (column(to_spa, "stop_id"), to_spa["bikes_allowed"]) == (["Q0", "R2", "S0"], "2")
    assert column(to_spa, "shape_dist_traveled") == ["1.0", "2.0", "3.0"]
    assert (column(to_spa, "timepoint"), column(to_river, "timepoint")) == (["1", "0", "1"], ["1", "1", "1"])


def test_a_trip_that_passes_a_station_is_a_new_trip_with_the_plans_flags(tmp_path, operator, weekday):
    network, plan = weekday
    calls = plan.stop_times.copy()
    calls.loc[(calls["trip_id"] == "work-1-3") & (calls["station_id"] == "R"), ["pickup_type", "drop_off_type"]] = 1
    (trip,) = new_trips(publish(tmp_path, operator, network, {THURSDAY: replace(plan, stop_times=calls)})[0])
    assert column(trip, "pickup_type") == ["", "", "1", "", "1"]
    assert column(trip, "drop_off_type") == ["1", "", "1", "", ""]


def test_a_trip_that_no_trip_of_the_day_contains_has_a_direction_but_no_shape(tmp_path, operator, weekday):
    network, timetable = weekday
    path, notes = publish(tmp_path, operator, network, {SATURDAY: timetable.only(pd.Series(["work-0-1"]))})
    (trip,) = new_trips(path)
    assert (trip["direction_id"], trip["shape_id"], trip["trip_headsign"]) == ("0", "", "Tor, Summit")
    assert column(trip, "shape_dist_traveled") == [""] * 5
    assert column(trip, "pickup_type") == ["", "", "", "", "1"]
    assert errors(path) == {}
    assert trip["trip_id"] in notes[0]


def test_a_trip_keeps_its_id_from_night_to_night_and_a_changed_trip_does_not(tmp_path, operator, weekday):
    network, timetable = weekday
    first = shifted(timetable, ["work-0-1", "work-0-2"])
    second = shifted(first, ["work-0-2"], 1)
    renamed = {name: getattr(second, name).replace("work-0-1", "another") for name in ("trips", "stop_times", "duties")}
    one = new_trips(publish(tmp_path, operator, network, {THURSDAY: first})[0])
    two = new_trips(publish(tmp_path, operator, network, {FRIDAY: replace(second, **renamed)})[0])
    # Real-time feeds hold on to this id, so no release may change it.
    assert one[0]["trip_id"] == two[0]["trip_id"] == "red-061600-428fe84b"
    assert one[1]["trip_id"] != two[1]["trip_id"]
    assert [trip["trip_short_name"] for trip in one + two] == ["101", "102", "", "102"]


def test_days_share_a_trips_row_and_its_block_only_if_they_agree_on_the_train(tmp_path, operator, weekday):
    network, timetable = weekday
    plan = shifted(timetable, ["work-0-1", "work-0-2"])
    duties = plan.duties.assign(train_id=plan.duties["train_id"].mask(plan.duties["trip_id"] == "work-0-2", "spare"))
    path, _ = publish(tmp_path, operator, network, {THURSDAY: plan, FRIDAY: replace(plan, duties=duties)})
    trips = new_trips(path)
    assert [trip["block_id"] for trip in trips] == ["turnback-work1", ""]
    for day in (THURSDAY, FRIDAY):
        assert running(Feed(path), day) - running(operator, day) == {trip["trip_id"] for trip in trips}


def test_a_train_with_two_trips_at_once_gives_no_overlapping_block(tmp_path, operator, weekday):
    network, timetable = weekday
    plan = shifted(timetable, ["work-0-1", "work-1-1"])
    path, _ = publish(tmp_path, operator, network, {THURSDAY: replace(plan, duties=plan.duties.assign(train_id="1"))})
    assert sorted(trip["block_id"] for trip in new_trips(path)) == ["", "turnback-1"]
    assert errors(path) == {}


def test_a_whole_feed_can_be_the_operators_next_feed(tmp_path, operator, weekday):
    network, timetable = weekday
    plan = shifted(timetable, ["work-0-1"])
    first, _ = publish(tmp_path, operator, network, {THURSDAY: plan}, "first.zip")
    second, _ = publish(tmp_path, Feed(first), network, {FRIDAY: plan})
    assert errors(second) == {}
    for day in (THURSDAY, FRIDAY):
        assert times(read_plan(Feed(second), day, network)[0]) == times(plan)


ONLY_DATES = "service_id,date,exception_type\nwork,20300307,1\nrest,20300309,1\nrest,20300310,1\n"
CALENDARS = {
    "weeks": FILES | {"calendar_dates": ""},
    "holidays": FILES | {"calendar_dates": HOLIDAY},
    "only dates": {name: text for name, text in FILES.items() if name != "calendar"} | {"calendar_dates": ONLY_DATES},
    "repeats, a copy and an empty run": FILES
    | {
        "frequencies": "trip_id,start_time,end_time,headway_secs\nwork-0-0,04:00:00,06:00:00,600\n",
        "trips": FILES["trips"] + "red,work,copy,,,1,,,\nred,work,depot,,,0,,,\n",
        "stop_times": FILES["stop_times"]
        + "".join(line.replace("work-1-3", "copy") for line in FILES["stop_times"].splitlines(True) if "k-1-3" in line)
        + "depot,05:00:00,05:00:00,P0,1,,1,1,,1\ndepot,05:03:00,05:03:00,Q0,2,,1,1,,1\n",
    },
}


@pytest.mark.parametrize(("seed", "files"), list(enumerate(CALENDARS.values())), ids=CALENDARS)
def test_a_planned_day_reads_back_as_its_plan_and_any_other_as_the_operators(tmp_path, weekday, seed, files):
    chance, network, feed = random.Random(seed), weekday[0], Feed(write_feed(tmp_path / "feed", files))
    days = [THURSDAY + timedelta(offset) for offset in range(-1, 7)]
    after_the_end = date(2030, 5, 2)
    planned = {THURSDAY, chance.choice(days[2:6]), after_the_end}
    plans = {day: reworked(read_plan(feed, day, network)[0], chance) for day in sorted(planned)}
    path, notes = publish(tmp_path, feed, network, plans)
    whole = Feed(path)
    assert errors(path) == {}
    assert str(after_the_end) in notes[0]
    for day in [*days, after_the_end, after_the_end + timedelta(7)]:
        if day in plans:
            assert times(read_plan(whole, day, network)[0]) == times(plans[day])
            others = {trip_id for trip_id in running(feed, day) if trip_id.startswith("bus")}
            trains = running(whole, day) - others
            assert others <= running(whole, day)
            assert len(trains) == len(plans[day].trips) or "frequencies" in files
            assert "depot" not in trains
        else:
            assert running(whole, day) == running(feed, day)


def resaved(separator=",", encoding="utf-8", line_end="\n", heading=str, cell=str):
    """Returns the operator's files as another program would save them."""
    tables = {name: list(csv.reader(io.StringIO(text))) for name, text in FILES.items()}
    return {
        name: as_text([map(heading, header), *(map(cell, row) for row in body)], separator, line_end).encode(encoding)
        for name, (header, *body) in tables.items()
    }


def with_decimal_comma(cell):
    return cell.replace(".", ",") if cell[:1].isdigit() else cell


SAVED_AS = {
    "windows": resaved(encoding="utf-8-sig", line_end="\r\n"),
    "no last line end": {name: text.rstrip() for name, text in FILES.items()},
    "utf-16 with tabs": resaved("\t", "utf-16"),
    "a spreadsheet's": resaved(";", "cp1252", cell=with_decimal_comma),
    "capitals under a title": {name: b"Export\n\n" + text for name, text in resaved(heading=str.upper).items()},
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory, operator, weekday):
    """A plan's file, and the whole feed that it gives with the operator's clean files."""
    folder = tmp_path_factory.mktemp("clean")
    path, _ = publish(folder, operator, weekday[0], {THURSDAY: reworked(weekday[1], random.Random(0))})
    return {THURSDAY: folder / f"{THURSDAY}.zip"}, path


@pytest.mark.parametrize("files", SAVED_AS.values(), ids=SAVED_AS)
def test_the_whole_feed_is_the_same_however_the_operator_saved_it(tmp_path, clean, files):
    plans, expected = clean
    write_full_feed(Feed(write_feed(tmp_path / "feed", files)), plans, tmp_path / "full.zip")
    for name in [*FILES, "calendar_dates"]:
        assert rows(tmp_path / "full.zip", name) == rows(expected, name)


def test_a_zips_folder_and_hidden_files_go_and_unknown_or_flawed_files_stay(tmp_path, clean):
    plans, expected = clean
    odd = {"logo.png": b"\x89PNG\0\xff", "Notes.txt": "a;b\r\né".encode("utf-16"), "levels.txt": b"\x01\0\x02 level"}
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for name, text in FILES.items():
            archive.writestr(f"spring/{name.title()}.{'csv' if name == 'shapes' else 'TXT'}", text)
        for name, text in odd.items():
            archive.writestr(f"spring/{name}", text)
        for name in ("spring/", "spring/.DS_Store", "__MACOSX/spring/._Stops.TXT"):
            archive.writestr(name, "")
    notes = write_full_feed(Feed(tmp_path / "feed.zip"), plans, tmp_path / "full.zip")
    assert content(tmp_path / "full.zip") == content(expected) | odd
    assert "levels.txt as it was" in notes[0]


def test_the_zip_holds_no_trace_of_the_clock(tmp_path, clean):
    plans, expected = clean
    write_full_feed(Feed(write_feed(tmp_path / "feed", dict(reversed(FILES.items())))), plans, tmp_path / "full.zip")
    assert (tmp_path / "full.zip").read_bytes() == expected.read_bytes()
    with zipfile.ZipFile(expected) as archive:
        assert {member.date_time for member in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}


@pytest.mark.parametrize(("old", "new", "gone"), [("S0,", "S7,", 'stop "S0"'), ("red,", "pink,", 'route "red"')])
def test_a_plan_does_not_fit_a_feed_that_has_lost_its_stop_or_route(tmp_path, operator, clean, old, new, gone):
    plans = clean[0]
    newer = Feed(write_feed(tmp_path / "feed", {name: text.replace(old, new) for name, text in FILES.items()}))
    assert (fits(operator, plans[THURSDAY]), fits(newer, plans[THURSDAY])) == (True, False)
    with pytest.raises(InputError, match=f"The plan for 2030-03-07 uses the {gone}"):
        write_full_feed(newer, plans, tmp_path / "full.zip")


def test_the_buses_stop_times_are_not_kept_in_memory(operator):
    assert len(operator.stop_times(["red"]).cells) == 32 * 5 + 8 * 4 + 8 * 5
    assert len(operator.stop_times(["bus"]).cells) == FILES["stop_times"].count("\n") - 1


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("bart/gtfs-2018.zip", date(2018, 7, 10)),
        ("feeds/sao-paulo.zip", date(2019, 7, 10)),
        ("feeds/new-york-two-lines.zip", date(2025, 1, 7)),
    ],
)
def test_a_real_feed_gains_no_validator_error(data, tmp_path, name, day):
    feed = Feed(data / name)
    network, timetable, _ = read_network(feed, day, NetworkSettings())
    plan = reworked(timetable, random.Random(0))
    # Each line's trips go to its trains in turn, since these feeds have no blocks.
    trips = plan.ends()
    trains = trips["line_id"] + "-" + (trips.groupby("line_id").cumcount() % 60).astype(str)
    plan = replace(plan, duties=trips.assign(train_id=trains))
    path, _ = publish(tmp_path, feed, network, {day: plan})
    assert errors(path) == errors(data / name)
    assert times(read_plan(Feed(path), day, network)[0]) == times(plan)
