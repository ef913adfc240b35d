"""From an edited workbook to a published run, and from a plan to the operator's whole feed, by the command line."""

import json
import zipfile
from datetime import date

import gtfs_guru
import pandas as pd
import pytest
from forked import as_json
from nights import runs_of, trips_on
from spreadsheets import Book, type_in_libreoffice
from toy import change_params, contents

from turnback.support.files.values import format_clock


@pytest.fixture
def book(workspace):
    return Book(workspace / "results/timetable.xlsx")


def whole_trips(book):
    """The rows in Duties of the trips from A to E, in order of departure."""
    rows = book.rows("Duties", From="A Street", To="E Street", Kind="Whole trip")
    return sorted(rows, key=lambda row: leaves_s(book, row))


def leaves_s(book, row):
    return int(pd.Timedelta(book.cell("Duties", row, "Leaves").value).total_seconds())


def departures_from_a(workspace):
    table = pd.read_csv(workspace / "results/departures.csv")
    return set(table["Leaves"][table["Station"] == "A Street"])


def test_an_edit_in_libreoffice_is_published_audited_and_left_alone_at_night(command, workspace, book, tmp_path):
    """The last train from A is held for a minute. LibreOffice stores the time as a number."""
    row = whole_trips(book)[-1]
    was, now = format_clock(leaves_s(book, row)), format_clock(leaves_s(book, row) + 60)
    typed = {("Duties", book.cell("Duties", row, "Leaves").coordinate): now}
    xlsx, ods = tmp_path / "edited.xlsx", tmp_path / "edited.ods"
    type_in_libreoffice(book.save(tmp_path / "timetable.xlsx"), [xlsx, ods], typed)

    checked = as_json("-C", workspace, "evaluate", ods)
    assert (checked["faults"], [now in edit for edit in checked["edits"]]) == ([], [True])
    before = departures_from_a(workspace)
    result = command("-C", workspace, "publish", xlsx)
    assert (result.returncode, result.stderr) == (0, "")
    assert departures_from_a(workspace) == before - {was} | {now}
    assert json.loads((workspace / "results/metrics.json").read_text())["plan"] == checked["plan"]
    notice = (workspace / "results/notice.html").read_text()
    assert "the earlier plan for this day" in notice and now in notice
    assert [run.edited for run in runs_of(workspace)] == [False, True]

    assert as_json("-C", workspace, "audit", "2030-03-07")["first_difference"] is None
    assert "a planner has edited" in command("-C", workspace, "nightly", "--once").stdout
    assert now in departures_from_a(workspace)


def test_an_edit_that_breaks_a_rule_is_refused_unless_the_planner_insists_or_replans(
    command, workspace, book, tmp_path
):
    """One trip is moved to leave 20 s before the next."""
    moved, behind = whole_trips(book)[3:5]
    now = format_clock(leaves_s(book, behind) - 20)
    book.set("Duties", moved, Leaves=now, Train="")
    edited, before = book.save(tmp_path / "edited.xlsx"), contents(workspace / "results")

    for name in ("evaluate", "publish"):
        refused = command("-C", workspace, name, edited)
        assert refused.returncode == 1
        assert f"edited.xlsx, sheet Duties, row {moved}" in refused.stdout and "min_headway" in refused.stdout
    assert "--replan" in refused.stderr
    assert (contents(workspace / "results"), len(runs_of(workspace))) == (before, 1)

    assert command("-C", workspace, "publish", edited, "--despite-faults").stderr == ""
    assert {now, format_clock(leaves_s(book, behind))} <= departures_from_a(workspace)

    assert as_json("-C", workspace, "evaluate", "results/gtfs.zip")["faults"] != []
    assert command("-C", workspace, "publish", edited, "--replan").stderr == ""
    assert now in departures_from_a(workspace)
    assert as_json("-C", workspace, "evaluate", "results/gtfs.zip")["faults"] == []

    change_params(workspace, "solve.moves_per_trip=100")
    assert "which was edited by hand" in command("-C", workspace, "run").stdout
    assert [run.edited for run in runs_of(workspace)] == [False, True, True, False]


def test_the_whole_feed_keeps_all_but_the_planned_days_trains(command, data, tmp_path):
    case, whole = data.parent / "cases/feeds/export-keeps-the-feed", tmp_path / "W/results/gtfs-full.zip"
    command("init", tmp_path / "W", "--gtfs", case / "feed", "--counts", case / "journeys.csv")
    assert command("-C", tmp_path / "W", "run", "--date", "2030-03-07", "--set=solve.moves_per_trip=200").stderr == ""

    with zipfile.ZipFile(whole) as archive:
        changed = {file.name for file in (case / "feed").iterdir() if archive.read(file.name) != file.read_bytes()}
    assert changed <= {"trips.txt", "stop_times.txt", "calendar.txt"}
    for day in (6, 8, 9):
        assert trips_on(whole, date(2030, 3, day)).equals(trips_on(case / "feed", date(2030, 3, day)))
    day = date(2030, 3, 7)
    planned, published, operator = (trips_on(feed, day) for feed in (whole.with_name("gtfs.zip"), whole, case / "feed"))
    assert published.query("route_id == 'bus'").equals(operator.query("route_id == 'bus'"))
    red = published.query("route_id == 'red'")
    assert (len(red), set(red["shape_id"]), set(red["direction_id"])) == (len(planned), {"red-0", "red-1"}, {"0", "1"})
    assert not red.index.isin(operator.index).all()
    assert [notice.code for notice in gtfs_guru.validate(str(whole)).errors()] == []
