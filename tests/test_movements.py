"""Reading records of the trains as they ran: their shapes, their dirt, and the account of every row."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy import HOUR, both_ways, feed_files, network_of, plan_of, write_feed

from turnback.errors import InputError
from turnback.gtfs import Feed
from turnback.movements.as_run import timetable_as_run
from turnback.movements.tell_apart import counts_and_movements, doubts_about_counts
from turnback.movements.trips import TrackMap, follow_trains
from turnback.pipeline.movements import inspect_movements, read_movements
from turnback.settings import MovementSettings, Settings
from turnback.support.files.values import format_clock

TRIPS = both_ways("ABCDEFG", [8 * HOUR, 9 * HOUR]) + both_ways("XDY", [8 * HOUR], "blue")
DAY = "2030-03-04"
TIDES = "service_date,trip_id_performed,stop_id,actual_arrival_time,actual_departure_time"
ROWS = [f"{DAY},T1,A,,{DAY}T23:55:00+01:00", f"{DAY},T1,B,{DAY}T23:59:00+01:00,2030-03-05T00:00:10+01:00"]
ROWS += [f"{DAY},T1,C,2030-03-05T00:04:00+01:00,"]
CALLS = [["T1", "A", -1, 86_100], ["T1", "B", 86_340, 86_410], ["T1", "C", 86_640, -1]]


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    return Feed(write_feed(tmp_path_factory.mktemp("feed"), feed_files(TRIPS)))


@pytest.fixture(scope="module")
def track():
    return TrackMap(network_of(TRIPS))


def read(feed, folder, *texts, **chosen):
    files = {f"{number}.csv": folder / f"{number}.csv" for number in range(len(texts))}
    for file, text in zip(files.values(), texts, strict=True):
        content = text if isinstance(text, bytes) else "\n".join(text).encode()
        if not file.exists() or file.read_bytes() != content:
            file.write_bytes(content)
    return read_movements(feed, files, Settings(**chosen), Path(tempfile.mkdtemp(dir=folder)), folder / "cache")


def calls_of(movements):
    table = movements.day(DAY).to_pandas().drop(columns="line_id")
    return table.fillna({"arrive_s": -1, "leave_s": -1}).to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "chosen"),
    [
        ([TIDES, *ROWS], {}),
        ([TIDES, *ROWS[::-1], "", ROWS[0]], {}),
        ("\r\n".join(["Trains as run", TIDES.upper(), *ROWS]).replace(",", ";").encode("utf-16"), {}),
        (
            [
                "service date,train,station,arr,dep",
                f"{DAY},T1,a street,,23:55",
                f"{DAY},T1,B,23:59,0:00:10",
                f"{DAY},T1,C,24:04,",
            ],
            {},
        ),
        (
            [
                "date,train,stop,arrival,departure",
                "4.3.30,T1,A,--:--,23:55",
                "4.3.30,T1,B,23:59,0:00:10",
                "5.3.30,T1,C,0:04,-",
            ],
            {},
        ),
        (
            [
                "Zug,Halt,an,ab",
                "T1,A,,3/4/2030 10:55 PM",
                "T1,B,3/4/2030 22:59,3/4/2030 23:00:10",
                "T1,C,3/4/2030 23:04,",
            ],
            {
                "movements": {
                    "time_zone": "UTC",
                    "columns": {"train": "Zug", "station": "Halt", "arrival": "an", "departure": "ab"},
                },
                "ingest": {"date_order": "month-first"},
            },
        ),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_calls(feed, tmp_path, text, chosen):
    assert calls_of(read(feed, tmp_path, text, **chosen)) == CALLS


def test_every_row_is_accounted_for(feed, tmp_path):
    time = f"{DAY}T10:00:00"
    dirty = [f"{DAY},,A,{time},", f"{DAY},T2,Yard,{time},", f"{DAY},T2,A,,", f"{DAY},T2,B,2030-03-09T10:00:00,"]
    dirty += [f"{DAY},T2,C,{time},{DAY}T09:00:00", *[f"{DAY},T3,A,{time},"] * 5, f"{DAY},EMPTY,A,{time},"]
    trips = [
        "service_date,trip_id_performed,route_id,trip_type",
        f"{DAY},T3,Red,In service",
        f"{DAY},EMPTY,red,Deadhead",
    ]
    movements = read(feed, tmp_path, [TIDES, *dirty], trips)
    assert movements.survey.sources[0].rows == {
        "read": 11,
        "without a train": 1,
        "at no known station": 1,
        "without a time": 1,
        "timed outside their service day": 1,
        "leaving before they arrive": 1,
    }
    assert movements.survey.account == {"of trips that are not in service": 1, "listed twice": 4, "kept": 1}
    assert 'no station "Yard"' in movements.survey.findings[0]
    assert movements.day(DAY)["line_id"].to_pylist() == ["red"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (["train,station", "T1,A"], "no column gives the time"),
        (["train,station,time", "T1,A,08:00"], "the times have no dates"),
        (["train,station,time", f"T1,A,{DAY} 08:00", "T1,B,soon"], "row 3, time: .* is no date with a time"),
        (["train,station,time", f"T1,A,{DAY}"], "row 2, time: .* is not a time of day"),
        (["train,station,time", "T1,A,03/04/2030 08:00"], "day or the month first"),
        (["train,station,time", f"T1,Nowhere,{DAY} 08:00"], 'no station "Nowhere". Add each to ingest.aliases'),
        ([TIDES, f"{DAY},T1,A,,"], "no row can be used. Rows: 1 read; 1 without a time"),
        ([TIDES], "no row can be used"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_with_the_cause(feed, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(feed, tmp_path, text)


@pytest.mark.parametrize("rows", [["1,A,08:00", "2,B,08:05"], ["1,A,12:00", "1,B,12:00", "1,C,12:00"]])
def test_calls_that_make_no_trip_are_refused_and_other_files_are_still_shown(feed, tmp_path, rows):
    files = {name: tmp_path / name for name in ("bad.csv", "empty.csv")}
    files["bad.csv"].write_text("\n".join(["train,station,time,date", *(f"{row},2030-03-06" for row in rows)]))
    files["empty.csv"].write_text(TIDES)
    refusal = inspect_movements(feed, files, Settings())["refusal"]
    assert "bad.csv: too few trains can be followed" in refusal and "empty.csv: no row can be used" in refusal


def test_trains_in_hours_without_service_point_to_the_time_zone(feed, tmp_path):
    (file := tmp_path / "calls.csv").write_text("\n".join([TIDES, *ROWS]))
    assert "set movements.time_zone" in inspect_movements(feed, {"calls.csv": file}, Settings())["notes"][-1]


@pytest.mark.parametrize(
    ("header", "is_movements"),
    [
        (f"{TIDES},boarding_1", True),
        ("service_date,trip_id_performed,vehicle_id,route_id,trip_start_stop_id", True),
        ("Train,Station,Time", True),
        ("Betriebstag;Zug;Halt;Ist", True),
        ("train,station,time,boardings", False),
        ("transaction_id,service_date,event_timestamp,trip_id_performed,stop_id", False),
        ("date,hour,origin,destination,count", False),
    ],
)
def test_only_a_table_that_cannot_hold_counts_is_taken_for_movements(tmp_path, header, is_movements):
    (file := tmp_path / "file.csv").write_text(f"{header}\n")
    assert counts_and_movements([file], MovementSettings())[1] == [file] * is_movements


def steps_of(kind):
    """Returns rows of an id, a station and a time."""
    random = np.random.default_rng(0)
    stations = {
        "trains": lambda number: "ABCDEFG"[:: (-1) ** number],
        "cards": lambda number: random.choice(list("ABCDEFG"), 6),
        "fares": lambda number: [0, (200, 300, 400)[number % 3]] * 3,
        "sorted counts": lambda number: "ABCDEFG",
    }[kind]
    return [f"{number},{one},{DAY} 08:{number:02}" for number in range(40) for one in stations(number)]


@pytest.mark.parametrize(("kind", "doubts"), [("trains", 1), ("cards", 0), ("fares", 0), ("sorted counts", 0)])
def test_trains_under_unknown_headings_are_not_taken_for_taps_in_silence(tmp_path, kind, doubts):
    (file := tmp_path / "file.csv").write_text("\n".join(["Export", "Consist,Place,Passed", *steps_of(kind)]))
    assert ["as trains do" in doubt for doubt in doubts_about_counts([file], MovementSettings())] == [True] * doubts


def test_one_more_day_does_not_read_the_others_again(feed, tmp_path, monkeypatch):
    from turnback.movements import ingest

    read(feed, tmp_path, [TIDES, *ROWS])
    opened, read_file = [], ingest.read_movement_file
    monkeypatch.setattr(ingest, "read_movement_file", lambda *given: opened.append(given[1]) or read_file(*given))
    movements = read(feed, tmp_path, [TIDES, *ROWS], ["train,station,time", "T1,A,2030-03-05 08:00"])
    assert (opened, movements.survey.dates, calls_of(movements)) == (["1.csv"], [DAY, "2030-03-05"], CALLS)


def followed(feed, folder, track, stations):
    """Follows one train that is seen at these stations, five minutes apart. Returns its trips and the calls' fates."""
    rows = [f"7,{station},{DAY} {format_clock(8 * HOUR + 300 * at)}" for at, station in enumerate(stations)]
    trips, fates = follow_trains([read(feed, folder, ["train,station,time", *rows]).day(DAY)], track)
    return ["".join(track.stations[station] for station in trip) for _, trip in trips.groupby("trip")["station"]], fates


@pytest.mark.parametrize(
    ("seen", "trips", "left_out"),
    [
        ("ABCDEFGFEDC", ["ABCDEFG", "GFEDC"], {}),
        ("ABCCBA", ["ABC", "CBA"], {"at the same station as the call before": 1}),
        ("ACFG", ["ACFG"], {}),
        ("ABDCEF", ["ABDEF"], {"out of order": 1}),
        ("AEBCDF", ["ABCDF"], {"out of order": 1}),
        ("ACDEFB", ["ACDEF"], {"in no run of three calls along a line": 1}),
        ("XDYABC", ["XDY", "ABC"], {}),
        ("A", [], {"in no run of three calls along a line": 1}),
    ],
)
def test_a_train_is_followed_to_and_fro(feed, tmp_path, track, seen, trips, left_out):
    found, fates = followed(feed, tmp_path, track, seen)
    assert fates.total() == len(seen)
    assert (found, {fate: count for fate, count in fates.items() if fate != "used"}) == (trips, left_out)


def test_a_vehicle_that_is_recorded_twice_at_its_terminal_leaves_at_the_later_time(feed, tmp_path, track):
    seen = zip(
        "ABCCBA" + "ABC", ["8:00", "8:05", "8:10", "8:20", "8:25", "8:30", "16:00", "16:05", "16:10"], strict=True
    )
    day = read(feed, tmp_path, ["train,station,time", *(f"7,{station},{DAY} {time}" for station, time in seen)]).day(
        DAY
    )
    trips = follow_trains([day], track)[0]
    assert list(trips.groupby("trip").size()) == [3, 3, 3]
    assert trips.query("trip == 1")["leave_s"].iloc[0] == 8 * HOUR + 1200


def test_each_lap_of_a_ring_is_a_trip(feed, tmp_path):
    ring = TrackMap(network_of(both_ways("ABCDA", [8 * HOUR])[:1]))
    assert followed(feed, tmp_path, ring, "ABCDABCDA")[0] == ["ABCDA", "ABCDA"]


@settings(max_examples=15)
@given(st.sets(st.integers(0, 6), min_size=3).filter(lambda seen: min(seen) <= 3 <= max(seen)), st.integers(0, 600))
def test_missing_calls_are_filled_in_at_the_trains_own_delay(feed, track, seen, late_s):
    calls = [(station, arrive_s + late_s, leave_s + late_s) for _, station, arrive_s, leave_s in TRIPS[0]["calls"]]
    rows = [f"{DAY},7,{calls[at][0]},{format_clock(calls[at][1])},{format_clock(calls[at][2])}" for at in seen]
    with tempfile.TemporaryDirectory() as folder:
        day = read(feed, Path(folder), [TIDES, *rows]).day(DAY)
    plan = timetable_as_run(follow_trains([day], track)[0], day, track, plan_of(TRIPS)).plan
    assert list(plan.stop_times[["station_id", "arrive_s", "leave_s"]].itertuples(index=False, name=None)) == calls
