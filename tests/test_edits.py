"""What each edit of the working timetable means. The toy's trains take 4 minutes to a station, and stop for 1."""

import re
from dataclasses import replace
from datetime import datetime, time, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spreadsheets import Book
from toy import HOUR, both_ways, instance_of, plan_of, trip

from turnback.check import check_plan
from turnback.edits import apply_edits, describe_edits, faults_by_row, open_working_timetable
from turnback.errors import InputError, NoPlanError
from turnback.model import Material, Pin
from turnback.pipeline.edits import with_edits
from turnback.pipeline.solve import make_plan
from turnback.planners.common.duties import with_duties
from turnback.report.notice import render_notice
from turnback.report.workbook import _write
from turnback.report.working import as_csv, as_sheets, editing_table, working_tables
from turnback.settings import SolveSettings
from turnback.support.files.values import format_clock

EIGHT = "red-ABCDE-28800"
LATE = "red-ABCDE-87000"
RULES = {"max_headway_s": 1500, "lines": {"red": {"trains": 12, "turnbacks": {"C": 2}}}, "train_km": 400}


def workbook_of(plan, instance, path):
    tables = working_tables(plan, instance) | {"editing": editing_table(plan, instance.day)}
    path.write_bytes(_write(as_sheets(tables), datetime(2030, 1, 1)))
    return path


@pytest.fixture(scope="module")
def instance():
    flows = [(origin, destination, 7 * HOUR, 9 * HOUR, 600) for origin, destination in ("AE", "EA", "BD")]
    return instance_of(both_ways("ABCDE", range(7 * HOUR, 9 * HOUR + 1, 600)), flows, **RULES)


@pytest.fixture(scope="module")
def plan(instance):
    return with_duties(instance.timetable, instance.network, instance.rules)


@pytest.fixture(scope="module")
def written(plan, instance, tmp_path_factory):
    return workbook_of(plan, instance, tmp_path_factory.mktemp("edits") / "timetable.xlsx")


@pytest.fixture
def book(written):
    return Book(written)


@pytest.fixture
def read(book, plan, instance, tmp_path):
    return lambda: apply_edits(open_working_timetable(book.save(tmp_path / "edited.xlsx")), plan, instance)


def calls(plan, trip_id):
    """As in "A 08:00:00, B 08:04:00-08:05:00"."""
    rows = plan.stop_times[plan.stop_times["trip_id"] == trip_id][["station_id", "arrive_s", "leave_s"]].to_numpy()
    text = ", ".join(f"{at} {'-'.join(dict.fromkeys(map(format_clock, times)))}" for at, *times in rows)
    return re.sub(r"(\d\d:\d\d):00", r"\1", text)


def times(plan, but=""):
    rows = plan.stop_times[plan.stop_times["trip_id"] != but]
    return sorted(map(tuple, rows[["trip_id", "station_id", "arrive_s", "leave_s"]].to_numpy()))


def duty(book, trip_id=EIGHT):
    return book.rows("Duties", Trip=trip_id)[0]


def departure(book, station, trip_id=EIGHT):
    return book.rows("Departures", Trip=trip_id, Station=f"{station} Street")[0]


def test_a_workbook_that_is_sorted_and_annotated_has_no_edits(book, read, plan, instance):
    for name in ("Duties", "Departures"):
        sheet = book.book[name]
        header, *rows = sheet.iter_rows(values_only=True)
        sheet.delete_rows(1, sheet.max_row)
        for row in [
            ["Tuesday's trains"],
            [],
            ["Remarks", *map(str.upper, header)],
            *(["ok", *row] for row in rows[::-1]),
        ]:
            sheet.append(row)
    edited = read()
    assert edited.plan is plan
    assert describe_edits(edited, instance, "run", "as-is").changes == ()


TWO_MINUTES_LATER = "A 08:02, B 08:06-08:07, C 08:11-08:12, D 08:16-08:17, E 08:21"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Leaves": "08:02:00"}, TWO_MINUTES_LATER),
        ({"Leaves": "8:02 AM", "Arrives": "8.21"}, TWO_MINUTES_LATER),
        ({"Leaves": time(8, 2), "Arrives": None}, TWO_MINUTES_LATER),
        ({"Leaves": (8 * 60 + 2) / 1440}, TWO_MINUTES_LATER),
        ({"Arrives": timedelta(hours=8, minutes=21)}, TWO_MINUTES_LATER),
        ({"Leaves": "08:02", "Arrives": "08:23"}, TWO_MINUTES_LATER.replace("08:21", "08:23")),
        ({"To": "c street", "Kind": "Short trip"}, "A 08:00, B 08:04-08:05, C 08:09"),
        ({"From": "C"}, "C 08:10, D 08:14-08:15, E 08:19"),
        ({"From": "C", "Leaves": "08:12"}, "C 08:12, D 08:16-08:17, E 08:21"),
        ({"From": "C", "To": "A"}, "C 08:00, B 08:04-08:05, A 08:09"),
    ],
)
def test_an_edit_in_duties_changes_the_whole_trip_and_no_other(book, read, plan, cells, expected):
    book.set("Duties", duty(book), **cells)
    edited = read().plan
    assert calls(edited, EIGHT) == expected
    assert times(edited, but=EIGHT) == times(plan, but=EIGHT)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ({"A": "08:02", "B": "08:07", "C": "08:12", "D": "08:17"}, TWO_MINUTES_LATER),
        ({"C": "08:12", "D": "08:17"}, "A 08:00, B 08:04-08:05, C 08:09-08:12, D 08:16-08:17, E 08:21"),
        ({"B": "08:06"}, "A 08:00, B 08:04-08:06, C 08:09-08:10, D 08:14-08:15, E 08:19"),
    ],
)
def test_an_edit_in_departures_changes_just_those_departures(book, read, typed, expected):
    for station, clock in typed.items():
        book.set("Departures", departure(book, station), Leaves=clock)
    assert calls(read().plan, EIGHT) == expected


@pytest.mark.parametrize("sheets", [["Duties"], ["Departures"], ["Duties", "Departures"]])
def test_a_trip_is_cancelled_in_either_sheet(book, read, plan, sheets):
    for sheet in sheets:
        book.delete(sheet, Trip=EIGHT)
    edited = read().plan
    assert times(edited) == times(plan, but=EIGHT)
    assert EIGHT not in set(edited.duties["trip_id"])


def test_a_trip_ends_where_its_rows_in_departures_end(book, read):
    for station in "CD":
        book.delete("Departures", Trip=EIGHT, Station=f"{station} Street")
    assert calls(read().plan, EIGHT) == "A 08:00, B 08:04-08:05, C 08:09"


def test_an_added_trip_gets_the_usual_times_a_name_and_a_train(book, read, instance):
    book.add("Duties", Line="RED", From="E Street", Leaves="8:05", To="C Street")
    edited = read().plan
    assert calls(edited, "added-080500") == "E 08:05, D 08:09-08:10, C 08:14"
    assert edited.has_duties()
    assert "turn_time" not in {fault.rule for fault in check_plan(edited, instance.network, instance.rules).faults}


@pytest.mark.parametrize("typed", ["24:12", "00:12", time(0, 12), datetime(1900, 1, 1, 0, 12), timedelta(1, 720)])
def test_a_time_past_midnight_stays_on_its_service_day(tmp_path, typed):
    instance = instance_of(both_ways("ABCDE", [85_800, 87_000]), [("A", "E", 85_000, 86_000, 10)])
    plan = with_duties(instance.timetable, instance.network, instance.rules)
    book = Book(workbook_of(plan, instance, tmp_path / "late.xlsx"))
    book.set("Duties", duty(book, LATE), Leaves=typed)
    edited = apply_edits(open_working_timetable(book.save(tmp_path / "late.xlsx")), plan, instance)
    assert calls(edited.plan, LATE).startswith("A 24:12, B 24:16-24:17")


def test_one_row_moves_all_the_coupled_units_of_a_trip(tmp_path):
    instance = instance_of(both_ways("ABC", [8 * HOUR]), [("A", "C", 7 * HOUR, 8 * HOUR, 10)])
    instance = replace(instance, rules=replace(instance.rules, materials={"EMU": Material(600, 400, 500, 9, 2)}))
    units = [(f"unit-{way}-{number}", f"red-{way}-28800", "EMU") for way in ("ABC", "CBA") for number in (1, 2)]
    plan = replace(instance.timetable, duties=pd.DataFrame(units, columns=["train_id", "trip_id", "material"]))
    book = Book(workbook_of(plan, instance, tmp_path / "units.xlsx"))
    book.set("Duties", book.rows("Duties", Trip="red-ABC-28800")[1], Leaves="08:01")
    book.delete("Duties", Train="unit-CBA-2")
    edited = apply_edits(open_working_timetable(book.save(tmp_path / "units.xlsx")), plan, instance).plan
    assert calls(edited, "red-ABC-28800") == "A 08:01, B 08:05-08:06, C 08:10"
    assert sorted(map(tuple, edited.duties.to_numpy())) == units[:3]


def test_duties_csv_can_be_edited_too(plan, instance, tmp_path):
    text = as_csv(working_tables(plan, instance)["duties"]).decode("utf-8-sig")
    text = text.replace(f'"{EIGHT}","Red","A Street","08:00:00"', f'"{EIGHT}","Red","A Street","8:02"')
    (tmp_path / "duties.csv").write_bytes(text.replace('","', ";").replace('"', "").encode("utf-16"))
    edited = apply_edits(open_working_timetable(tmp_path / "duties.csv"), plan, instance).plan
    assert (calls(edited, EIGHT), times(edited, but=EIGHT)) == (TWO_MINUTES_LATER, times(plan, but=EIGHT))


def copy_row(book):
    return book.add("Duties", Trip=EIGHT, Line="Red", From="A Street", Leaves="08:05", To="E Street")


def disagree(book):
    book.set("Duties", duty(book), Leaves="08:02")
    return book.set("Departures", departure(book, "A"), Leaves="08:03")


def edit_a_cancelled_trip(book):
    book.delete("Duties", Trip=EIGHT)
    return book.set("Departures", departure(book, "A"), Leaves="08:01")


def skip_a_station(book):
    book.delete("Departures", Trip=EIGHT, Station="B Street")
    return duty(book)


@pytest.mark.parametrize(
    ("edit", "sheet", "says"),
    [
        (lambda book: book.set("Duties", duty(book), Leaves="soon"), "Duties", "not a time of day"),
        (lambda book: book.set("Duties", duty(book), Leaves=8.5), "Duties", "not a time of day"),
        (lambda book: book.set("Duties", duty(book), To="C Stret"), "Duties", 'Did you mean "C Street"'),
        (lambda book: book.set("Duties", duty(book), To="A Street"), "Duties", "has no way"),
        (lambda book: book.set("Duties", duty(book), Line="Green"), "Duties", "names 0 lines"),
        (lambda book: book.set("Duties", duty(book), Leaves="08:30", Arrives="08:31"), "Duties", "last departure"),
        (lambda book: book.add("Duties", Line="Red", From="A", Leaves="08:05"), "Duties", "To: it is empty"),
        (lambda book: book.add("Duties", Line="Red", From="A", To="E"), "Duties", "Leaves"),
        (lambda book: book.set("Departures", departure(book, "B"), Leaves="08:30"), "Departures", "backwards"),
        (lambda book: book.set("Departures", departure(book, "B"), Leaves=None), "Departures", "Leaves"),
        (lambda book: book.set("Departures", departure(book, "B"), Train="x"), "Departures", "Train there"),
        (lambda book: book.set("Departures", departure(book, "B"), Ends_at="C Street"), "Departures", "To there"),
        (lambda book: book.set("Departures", departure(book, "B"), Next_station="E Street"), "Departures", "no such"),
        (lambda book: book.add("Departures", Trip="new", Station="A Street", Leaves="8:05"), "Departures", "no trip"),
        (copy_row, "Duties", "another row has"),
        (disagree, "Departures", "another time in"),
        (edit_a_cancelled_trip, "Departures", "cancelled in the other sheet"),
        (skip_a_station, "Duties", "cannot skip"),
    ],
)
def test_an_edit_without_a_clear_meaning_is_refused_by_sheet_and_row(book, read, edit, sheet, says):
    row = edit(book)
    with pytest.raises(InputError, match=f"edited.xlsx, sheet {sheet}, row {row}[,:] .*{says}"):
        read()


def test_other_files_are_refused(tmp_path, book):
    (tmp_path / "counts.csv").write_text("station,entries\nA,5\n")
    book.book["Duties"].delete_cols(6)
    for file, says in ((tmp_path / "counts.csv", "no sheet like Duties"), (book.save(tmp_path / "cut.xlsx"), "Leaves")):
        with pytest.raises(InputError, match=says):
            open_working_timetable(file)


def test_a_broken_rule_is_named_by_the_row_that_broke_it(book, read, instance):
    def rows_by_rule():
        edited = read()
        faults = check_plan(edited.plan, instance.network, instance.rules).faults
        return {fault["rule"]: fault["where"] for fault in faults_by_row(faults, edited, instance.network)}

    moved = book.set("Duties", duty(book), Leaves="08:09:30")
    hurried = book.set("Departures", departure(book, "D", "red-ABCDE-27000"), Leaves="07:44")
    found = rows_by_rule()
    assert found["min_headway"].startswith(f"edited.xlsx, sheet Duties, row {moved} and sheet Departures, row ")
    assert found["run_time"].startswith(f"edited.xlsx, sheet Departures, row {hurried} and row ")
    for number in range(30):
        last = book.add("Duties", Line="Red", From="A", Leaves=f"{10 + number // 6}:{number % 6}0", To="E", Train="x")
    for number in range(50):
        book.add("Duties", Line="Red", From="E", Leaves=f"{10 + number // 6}:{number % 6}0", To="A", Train="y")
    assert rows_by_rule()["train_km"].startswith(f"edited.xlsx, sheet Duties, row {moved} and row {last - 29}")


@settings(max_examples=8)
@given(st.dictionaries(st.sampled_from(range(7 * HOUR, 9 * HOUR + 1, 600)), st.integers(-280, 280), max_size=4))
def test_moving_trips_in_either_sheet_gives_the_same_plan(written, plan, instance, tmp_path_factory, shifts_s):
    in_duties, in_departures, folder = Book(written), Book(written), tmp_path_factory.mktemp("moved")
    for leave_s, shift_s in shifts_s.items():
        trip_id = f"red-ABCDE-{leave_s}"
        in_duties.set("Duties", duty(in_duties, trip_id), Leaves=format_clock(leave_s + shift_s))
        for number, station in enumerate("ABCD"):
            clock = format_clock(leave_s + shift_s + 300 * number)
            in_departures.set("Departures", departure(in_departures, station, trip_id), Leaves=clock)
    starts_s = range(7 * HOUR, 9 * HOUR + 1, 600)
    expected = [trip(f"red-ABCDE-{at_s}", "ABCDE", at_s + shifts_s.get(at_s, 0)) for at_s in starts_s]
    expected += [trip(f"red-EDCBA-{at_s}", "EDCBA", at_s) for at_s in starts_s]
    for book in (in_duties, in_departures):
        edited = apply_edits(open_working_timetable(book.save(folder / "moved.xlsx")), plan, instance)
        assert times(edited.plan) == times(plan_of(expected))


def solved(edited, instance, treatment):
    edits, solve = describe_edits(edited, instance, "run", treatment), SolveSettings(moves_per_trip=500)
    priced = replace(instance, in_force=edited.plan, costs=replace(instance.costs, changed_trip=5))
    return make_plan(with_edits(priced, edits, solve), solve)


def test_the_rest_is_planned_around_a_moved_a_held_and_a_cancelled_trip(book, read, instance):
    book.set("Duties", duty(book), Leaves="08:09:30")
    for station, clock in (("C", "07:41:07"), ("D", "07:46:07")):
        book.set("Departures", departure(book, station, "red-ABCDE-27000"), Leaves=clock)
    book.delete("Duties", Trip="red-EDCBA-30000")
    edited = read()
    assert "min_headway" in {fault.rule for fault in check_plan(edited.plan, instance.network, instance.rules).faults}
    plan = solved(edited, instance, "replan").plan
    assert check_plan(plan, instance.network, instance.rules).faults == []
    assert {calls(edited.plan, EIGHT), calls(edited.plan, "red-ABCDE-27000")} < {
        calls(plan, trip_id) for trip_id in plan.trips["trip_id"]
    }
    assert plan.moves().query("from_station == 'E' and 29_700 < leave_s < 30_300").empty


def test_on_an_entangled_network_the_other_trips_only_make_way_for_the_edits(book, read, instance, monkeypatch):
    """The 08:00 now leaves 30 s before the 08:10, which must give way by the rest of the shortest headway."""
    monkeypatch.setattr("turnback.planners.day.existing.MAX_ENTANGLEMENT", -1)
    book.set("Duties", duty(book), Leaves="08:09:30")
    book.delete("Duties", Trip="red-EDCBA-30000")
    plan = solved(edited := read(), instance, "replan").plan
    assert check_plan(plan, instance.network, instance.rules).faults == []
    assert set(plan.trips["trip_id"]) == set(edited.plan.trips["trip_id"])
    leave_s = plan.ends().set_index("trip_id")["leave_s"]
    assert leave_s["red-ABCDE-29400"] >= leave_s[EIGHT] + instance.rules.limits.min_headway_s
    assert leave_s[EIGHT] == 8 * HOUR + 570

    book.set("Duties", duty(book, "red-ABCDE-29400"), Leaves="08:10:10")
    with pytest.raises(NoPlanError, match=r"only moves trips in time.*min_headway"):
        solved(read(), instance, "replan")


def test_edits_of_an_edited_plan_keep_the_earlier_edits_pinned(book, read, instance, tmp_path):
    book.set("Duties", duty(book), Leaves="08:02")
    book.delete("Duties", Trip="red-EDCBA-30000")
    first = read()
    instance = replace(instance, edits=describe_edits(first, instance, "run", "as-is"))
    again = Book(workbook_of(first.plan, instance, tmp_path / "again.xlsx"))
    again.set("Duties", duty(again, "red-ABCDE-27000"), Leaves="07:31")
    second = apply_edits(open_working_timetable(again.save(tmp_path / "again.xlsx")), first.plan, instance)
    edits = describe_edits(second, instance, "run", "replan")
    assert edits.pins == (Pin("red", "A", "E", 27_060), Pin("red", "A", "E", 28_920))
    assert (len(edits.gaps), len(edits.changes)) == (1, 1)


def test_not_even_a_person_can_publish_a_train_on_two_trips_at_once(book, read, instance):
    other_train = book.cell("Duties", duty(book, "red-EDCBA-28800"), "Train").value
    book.set("Duties", duty(book), Train=other_train)
    with pytest.raises(NoPlanError, match=f"Train {other_train} is still on another trip"):
        solved(read(), instance, "despite-faults")


def test_the_notice_lists_just_what_differs(instance):
    def day(*trips):
        return plan_of([trip(name, stations, leave_s, train=train) for name, stations, leave_s, train in trips])

    same = [("same", "ABCDE", 25_200, "one"), ("handed", "EDCBA", 27_000, "one")]
    old = day(*same, ("moved", "ABCDE", 28_800, "two"), ("cut", "EDCBA", 30_600, "two"), ("gone", "ABC", 40_000, "two"))
    new = day(
        ("renamed", "ABCDE", 25_200, "one"),
        ("handed", "EDCBA", 27_000, "<b>three"),
        ("later", "ABCDE", 28_890, "two"),
        ("cut", "EDC", 30_600, "two"),
        ("extra", "CDE", 36_000, "two"),
    )
    page = render_notice(new, instance.day, old, "the old plan", instance.network)
    rows = [re.findall("<t[hd]>(.*?)</t[hd]>", row) for row in re.findall("<tr>(.*?)</tr>", page)]
    assert "2 of the 5 trips are the same to the second. Blocks that change: 3." in page
    assert ["Red", "2", "1", "1", "1", "1"] in rows
    assert [row[1:3] for row in rows[3:7]] == [
        ["later", "1 min 30 s later"],
        ["cut", "Other ends"],
        ["extra", "Added"],
        ["gone", "Cancelled"],
    ]
    assert [[row[0], *row[3:]] for row in rows[8:]] == [
        ["&lt;b&gt;three", "07:30:00 from E Street", ""],
        ["one", "", "07:30:00 from E Street"],
        ["two", "10:00:00 from C Street", "11:06:40 from A Street"],
    ]
    assert "no trip and no block changes" in render_notice(old, instance.day, old, "itself", instance.network)
