import io
import shutil
import zipfile
from datetime import date

import gtfs_guru
import pandas as pd
import pytest
from toy import DAY, HOUR, both_ways, feed_files, passengers_of, plan_of, read_files, trip, write_feed

from turnback.check import check_plan
from turnback.errors import InputError
from turnback.gtfs import Feed, complete_rules, export_gtfs, read_network, read_plan
from turnback.model import LineRules
from turnback.model.routing import find_routes
from turnback.settings import NetworkSettings, RuleSettings
from turnback.simulate import simulate

TRIPS = [trip("out", "ABC", 6 * HOUR, train="one"), trip("back", "CBA", 23 * HOUR + 3480, train="one")]
FILES = feed_files(TRIPS)


def changed(name, old, new):
    """Returns the feed's files, with a text replaced in one of them."""
    assert old in FILES[name]
    return FILES | {name: FILES[name].replace(old, new)}


def calls(plan):
    return sorted(plan.stop_times.itertuples(index=False, name=None))


def test_a_feed_becomes_track_and_a_plan():
    network, plan, _ = read_files(FILES)
    assert calls(plan) == calls(plan_of(TRIPS))
    assert plan.stop_times["arrive_s"].max() > 24 * HOUR
    assert list(plan.duties["trip_id"]) == ["out", "back"]
    segments = network.segments.set_index(["from_station", "to_station"])[["length_km", "run_s", "dwell_s"]]
    assert segments.T.to_dict("list") == {
        ("A", "B"): [1, 240, 0],
        ("B", "C"): [1, 240, 60],
        ("C", "B"): [1, 240, 0],
        ("B", "A"): [1, 240, 60],
    }


SAVED_AS = {
    "utf-16": {name: text.encode("utf-16") for name, text in FILES.items()},
    "semicolons": {name: text.replace(",", ";").replace("9.5", "9,5") for name, text in FILES.items()},
    "titles and capitals": {name: "Export\n\n" + text.replace("stop_id", "STOP_ID") for name, text in FILES.items()},
    "repeated rows": {name: text + text.splitlines()[-1] for name, text in FILES.items()},
    "rows out of order": FILES | {"stop_times": "\n".join(sorted(FILES["stop_times"].splitlines(), reverse=True))},
    "dashed dates": changed("calendar", "20300101,20301231", "2030-01-01,31/12/2030"),
    "clock wraps at midnight": changed("stop_times", "24:", "00:"),
}


@pytest.mark.parametrize("files", SAVED_AS.values(), ids=SAVED_AS)
def test_a_feed_reads_the_same_however_it_was_saved(files):
    (network, plan, _), (clean_network, clean_plan, _) = read_files(files), read_files(FILES)
    assert calls(plan) == calls(clean_plan)
    pd.testing.assert_frame_equal(network.segments, clean_network.segments)
    pd.testing.assert_frame_equal(network.stations, clean_network.stations)


def test_a_zip_may_hold_the_feed_in_a_folder(tmp_path):
    write_feed(tmp_path / "files" / "gtfs", FILES)
    archive = shutil.make_archive(tmp_path / "feed", "zip", tmp_path / "files")
    assert calls(read_network(Feed(tmp_path / archive), DAY, NetworkSettings())[1]) == calls(plan_of(TRIPS))


def test_calendars_choose_the_days_trips():
    files = changed("trips", "daily,back", "extra,back") | {
        "calendar_dates": "service_id,date,exception_type\nextra,20300306,1\nextra,20300307,1\ndaily,20300307,2\n"
    }
    running = {day: set(read_files(files, date(2030, 3, day))[1].trips["trip_id"]) for day in (5, 6, 7)}
    assert running == {5: {"out"}, 6: {"out", "back"}, 7: {"back"}}


def test_a_day_outside_the_calendar_borrows_the_same_weekday_and_says_so():
    assert "those of Thursday 2030-12-26 stand in" in read_files(FILES, date(2031, 5, 1))[2][0]


def test_frequencies_repeat_a_trip_until_just_before_their_end():
    files = FILES | {"frequencies": "trip_id,start_time,end_time,headway_secs\nout,07:00:00,07:30:00,600\n"}
    ends = read_files(files)[1].ends().query("from_station == 'A'")
    assert list(ends["leave_s"] - 7 * HOUR) == [0, 600, 1200]
    assert set(ends["arrive_s"] - ends["leave_s"]) == {540}


@pytest.mark.parametrize("per_km", [1, 1000, 1 / 1.609344, 3280.84])
def test_the_unit_of_distance_is_found_from_the_map(per_km):
    table = pd.read_csv(io.StringIO(FILES["stop_times"]))
    table["shape_dist_traveled"] *= per_km
    network = read_files(FILES | {"stop_times": table.to_csv(index=False)})[0]
    assert list(network.segments["length_km"]) == pytest.approx([1] * 4, abs=1e-4)


PLATFORMS = changed("stop_times", "06:05:00,B,", "06:05:00,B1,") | {
    "stops": "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station\nA,Ash,45,9.5,,\nC,Cedar,45.016,9.5,,\n"
    "HUB,Birch,45.008,9.5,1,\nB,Birch south,45.008,9.5,0,HUB\nB1,Birch north,45.008,9.5,0,HUB\n"
}


def test_platforms_belong_to_their_parent_station():
    assert read_files(PLATFORMS)[0].station_names() == {"A": "Ash", "C": "Cedar", "HUB": "Birch"}


@pytest.mark.parametrize("files", [FILES, PLATFORMS], ids=["stops", "platforms"])
def test_an_export_is_valid_and_reads_back_with_the_feeds_own_ids(files, tmp_path):
    network, plan, _ = read_files(files)
    path = tmp_path / "gtfs.zip"
    path.write_bytes(export_gtfs(plan, network, DAY))
    assert [notice.code for notice in gtfs_guru.validate(str(path)).errors()] == []
    again, _ = read_plan(Feed(path), DAY, network)
    assert calls(again) == calls(plan)
    pd.testing.assert_frame_equal(again.duties, plan.duties)
    exported = pd.read_csv(io.BytesIO(zipfile.Path(path, "stop_times.txt").read_bytes()))
    assert list(exported["stop_id"]) == ["C", "B", "A", "A", "B1" if files is PLATFORMS else "B", "C"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({name: text for name, text in FILES.items() if name != "stops"}, "has no stops.txt"),
        (changed("stop_times", "stop_sequence", "sequence"), 'stop_times.txt: no column "stop_sequence"'),
        (changed("stop_times", "06:05:00,B", "06:05:00,X"), 'stop_times.txt, row 3, stop_id: "X" is not in stops.txt'),
        (changed("stop_times", "06:05:00", "6h5m"), "row 3, departure_time"),
        (changed("stop_times", "06:09:00", "06:01:00"), "row 4, the time is before"),
        (changed("stop_times", "B,2", "B,1"), r"row \d, stop_sequence"),
        (changed("stops", "45.008", "450.08"), "row 3, stop_lat"),
        (changed("routes", "Red,1", "Red,3"), "no route runs on rails"),
        (changed("agency", "Europe/Rome", "Europe/Roma"), 'Did you mean "Europe/Rome"'),
        (changed("calendar", "daily", "other"), "no day to run on"),
        (FILES | {"frequencies": "trip_id,start_time,end_time,headway_secs\nout,7:00,8:00,0"}, "headway_secs"),
    ],
)
def test_a_bad_feed_is_explained(files, message):
    with pytest.raises(InputError, match=message):
        read_files(files)


def test_rules_that_are_left_out_are_inferred_and_listed():
    trips = [*both_ways("ABCD", range(6 * HOUR, 12 * HOUR + 1, 600)), trip("short", "AB", 7 * HOUR + 90)]
    network, timetable, _ = read_files(feed_files(trips))
    rules = complete_rules(RuleSettings(places=500, lines={"red": {"trains": 9}}), network, timetable)
    assert rules.lines["red"] == LineRules(9, 660, 660, depots=("A", "D"), turnbacks={"B": 1})
    assert (rules.limits.min_headway_s, rules.limits.train_km) == (120, 74 * 3 + 1)
    exceptions = rules.service_hours.dropna(subset="min_headway_s")
    assert exceptions[["from_station", "to_station", "min_headway_s"]].to_numpy().tolist() == [["A", "B", 90]]
    assert {"rules.min_headway_s", "rules.train_km", "rules.lines.red.depots"} <= set(rules.inferred)
    assert not {"rules.places", "rules.lines.red.trains"} & set(rules.inferred)


@pytest.mark.parametrize(
    ("lines", "message"),
    [({"rad": {}}, 'no line "rad"'), ({"red": {"depots": ["A Stret"]}}, 'red.depots: .* Did you mean "A Street"')],
)
def test_rules_for_unknown_lines_and_stations_are_refused(lines, message):
    with pytest.raises(InputError, match=message):
        complete_rules(RuleSettings(lines=lines), *read_files(FILES)[:2])


@pytest.mark.parametrize(
    ("name", "lines", "stations"),
    [("bart/gtfs-2018.zip", 6, 48), ("feeds/sao-paulo.zip", 13, 168), ("feeds/new-york-two-lines.zip", 2, 91)],
)
def test_real_feeds_read_check_and_export(data, tmp_path, name, lines, stations):
    network, timetable, _ = read_network(Feed(data / name), DAY, NetworkSettings())
    assert (len(network.lines), len(network.stations)) == (lines, stations)
    verdict = check_plan(timetable, network, complete_rules(RuleSettings(), network, timetable))
    assert {fault.rule for fault in verdict.faults} <= {"duties", "fleet", "depot_balance", "train_km"}
    (tmp_path / "gtfs.zip").write_bytes(export_gtfs(timetable, network, DAY))
    assert [notice.code for notice in gtfs_guru.validate(str(tmp_path / "gtfs.zip")).errors()] == []


def test_a_feed_whose_trips_list_only_their_ends_is_refused(data):
    with pytest.raises(InputError, match="every trip lists only its two ends"):
        read_network(Feed(data / "feeds/chennai.zip"), DAY, NetworkSettings())


def test_walks_come_from_transfers_and_join_stations_that_no_train_does():
    files = feed_files(both_ways("AB", [6 * HOUR]) + both_ways("CD", [6 * HOUR + 600], "blue"))
    assert find_routes(read_files(files)[0]).legs[0, 3] == 0
    files["transfers"] = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nB,C,2.0,300\n"
    network, timetable, _ = read_files(files)
    passengers = passengers_of([("A", "D", 6 * HOUR, 6 * HOUR, 1)], network)
    assert simulate(timetable, network, passengers, 10).wait_s.tolist() == [600 - 240 - 300]


def test_passengers_do_not_count_on_a_night_service():
    starts_s = range(6 * HOUR, 9 * HOUR, 600)
    trips = both_ways("ABD", starts_s) + both_ways("ABCD", [HOUR]) + both_ways("BC", starts_s, "blue")
    assert find_routes(read_files(feed_files(trips))[0]).legs[0, 2] == 2
