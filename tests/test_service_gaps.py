"""Days for which a feed has no trains: cancelled, left out, or outside the feed's period."""

import shutil
from datetime import date

import pytest
from nights import cancel, outcomes, published
from toy import HOUR, both_ways, change_params, contents, days_of_counts, feed_files, write_feed

from turnback.flows.nightly.horizon import choose_horizon
from turnback.gtfs import Feed
from turnback.gtfs.calendar import calendar_of_routes
from turnback.pipeline.network import read_service_day
from turnback.settings import Settings
from turnback.settings.file import read_settings
from turnback.stages import layout

FILES = feed_files(both_ways("ABC", range(6 * HOUR, 7 * HOUR, 600)))
SATURDAY = date(2030, 3, 9)
WEEKDAYS_ONLY = "1,1,1,1,1,0,0"


def weeks(*periods, days="1,1,1,1,1,1,1"):
    rows = [f"daily,{days},{first},{last}" for first, last in periods or [(20300101, 20301231)]]
    return {"calendar": "\n".join([FILES["calendar"].splitlines()[0], *rows]) + "\n"}


def dates(*days, kind):
    return {"calendar_dates": "service_id,date,exception_type\n" + "".join(f"daily,{day},{kind}\n" for day in days)}


def info(first, last):
    return {"feed_info": f"feed_publisher_name,feed_start_date,feed_end_date\nToy Metro,{first},{last}\n"}


GAPS = {
    "cancelled": (dates(20300309, kind=2), "no service", "cancels all service on Saturday 2030-03-09"),
    "cancelled in a partial feed": (weeks(days=WEEKDAYS_ONLY) | dates(20300309, kind=2), "no service", "cancels"),
    "between two periods": (weeks((20300101, 20300301), (20300315, 20301231)), "no service", "on Saturday 2030-03-09"),
    "not among the dates": ({"calendar": ""} | dates(20300302, 20300316, kind=1), "no service", "2030-03-09"),
    "weekdays only": (weeks(days=WEEKDAYS_ONLY), "weekday left out", "on Saturdays"),
    "one special Saturday": (weeks(days=WEEKDAYS_ONLY) | dates(20300601, kind=1), "weekday left out", "on Saturdays"),
    "ended": (
        weeks((20280101, 20281231)),
        "outside the feed",
        "has ended: by its calendar, its last day is 2028-12-31",
    ),
    "dates ended": ({"calendar": ""} | dates(20300308, kind=1), "outside the feed", "last day is 2030-03-08"),
    "stated end": (info("", 20300308), "outside the feed", "by feed_info.txt, its last day is 2030-03-08"),
    "stated end is later": (weeks((20300101, 20300228)) | info("", 20301231), "outside the feed", "is 2030-02-28"),
    "not begun": (weeks((20300310, 20301231)), "outside the feed", "first day is 2030-03-10"),
    "stated start": (info(20300401, "soon"), "outside the feed", "by feed_info.txt, its first day is 2030-04-01"),
}


@pytest.mark.parametrize(("changes", "cause", "words"), GAPS.values(), ids=GAPS)
def test_a_stand_in_is_planned_with_a_warning_that_names_the_cause(tmp_path, changes, cause, words):
    folder = write_feed(tmp_path / "feed", FILES | changes)
    shutil.make_archive(tmp_path / "zipped", "zip", tmp_path, "feed")
    assert calendar_of_routes(Feed(tmp_path / "zipped.zip"), None).gap_on(SATURDAY).cause == cause
    service = read_service_day(Feed(folder), Settings(), SATURDAY, [])
    assert len(service.timetable.trips) == 12
    assert [words in note for note in service.notes if note.startswith("Warning")] == [True]


@pytest.mark.parametrize(
    "changes", [info(20300309, 20300309), info("", ""), {"feed_info": ""}, dates(20300308, kind=2)]
)
def test_a_day_with_service_has_no_gap(tmp_path, changes):
    assert calendar_of_routes(Feed(write_feed(tmp_path, FILES | changes)), None).gap_on(SATURDAY) is None


def test_a_night_publishes_no_trains_on_a_day_without_service(command, workspace, told):
    change_params(workspace, "nightly.day=next")
    cancel(workspace, "20300307", "20300308")
    before = contents(workspace / "results")
    result = command("-C", workspace, "nightly", "--once", "--as-of", "2030-03-08")
    assert (result.returncode, result.stderr, told) == (0, "", [])
    assert "The feed cancels all service on Friday 2030-03-08" in result.stdout
    assert (contents(workspace / "results"), outcomes(workspace)) == (before, ["published"])

    # The 7th was planned before it was cancelled.
    assert command("-C", workspace, "nightly", "--once", "--as-of", "2030-03-07").returncode == 0
    assert ["plan-2030-03-07-1 has published trains" in text for text in told] == [True]


def test_a_night_holds_back_a_plan_past_the_feeds_end_and_a_run_warns(command, workspace, told):
    write_feed(workspace / layout.RAW_FEED, weeks((20280101, 20281231)) | info(20280101, 20281231))
    assert command("-C", workspace, "nightly", "--once").returncode == 1
    assert (["its last day is 2028-12-31" in text for text in told], outcomes(workspace)[1:]) == ([True], ["held back"])
    result = command("-C", workspace, "run", "--date", "2030-03-08")
    assert (result.returncode, "Warning: The feed has ended" in result.stdout) == (0, True)
    assert published(workspace) == "2030-03-08"


def test_a_feed_of_weekdays_is_partial_only_where_passengers_are_counted(workspace, monkeypatch):
    """The counts have a busy Saturday, and a Sunday with a few staff."""
    monkeypatch.chdir(workspace)
    change_params(workspace, "nightly.day=next", "nightly.days_ahead=10")
    write_feed(layout.RAW_FEED, weeks(days=WEEKDAYS_ONLY) | dates(20300316, kind=2))
    (layout.RAW_COUNTS / "weekend.csv").write_text(days_of_counts(2, level=0.5) + "2030-03-03,8,A Street,C Street,9\n")
    horizon = choose_horizon(read_settings(layout.PARAMS), SATURDAY, (), pytest.fail)
    assert [day.day for day in horizon.days] == [9, 11, 12, 13, 14, 15, 18]


def test_counts_do_not_age_while_the_metro_is_closed(command, workspace):
    change_params(workspace, "nightly.day=next", "nightly.max_age_days=1", "solve.moves_per_trip=100")
    cancel(workspace, *range(20300307, 20300311))
    assert command("-C", workspace, "nightly", "--once", "--as-of", "2030-03-11").stderr == ""
    assert published(workspace) == "2030-03-11"
