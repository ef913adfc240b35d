"""A fortnight of nights on a controlled clock, with all that goes wrong in a bad one."""

import shutil
import signal
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import gtfs_guru
from forked import as_json
from nights import cancel, drop, published, runs_of, trips_on
from toy import change_params, days_of_counts

ROME = ZoneInfo("Europe/Rome")
FORTNIGHT = [date(2030, 3, 21) + timedelta(days) for days in range(14)]
"""Rome's clocks go from 02:00 to 03:00 on Sunday the 31st."""
HOLIDAY = date(2030, 3, 28)


def counts_of(day):
    return days_of_counts(day.day).replace("2030-03", f"{day:%Y-%m}")


def errors_in_published_feed(workspace):
    return [notice.code for notice in gtfs_guru.validate(str(workspace / "results/gtfs-full.zip")).errors()]


def has_planned_trains(workspace, day):
    """Whether the whole feed has other trips on that day than the operator's."""
    published_trips = trips_on(workspace / "results/gtfs-full.zip", day)
    return set(published_trips.index) != set(trips_on(workspace / "data/raw/feed", day).index)


def test_every_day_ends_with_a_valid_feed_and_every_fault_is_reported(command, workspace, told, tmp_path):
    """Each night leaves its own day frozen, and plans the day after."""
    horizon = ("nightly.day=next", "nightly.days_ahead=2", "nightly.frozen_days=1", "nightly.max_age_days=2")
    change_params(workspace, *horizon, "nightly.cron=30 2 * * *", "solve.moves_per_trip=100")
    cancel(workspace, f"{HOLIDAY:%Y%m%d}")
    config, mount = workspace / ".dvc/config", tmp_path / "mount"
    remote = f"['remote \"store\"']\nurl = {mount / 'store'}\n"
    config.write_text(config.read_text().replace("[core]", "[core]\nremote = store") + remote)
    uncounted, ends, reports, shown, with_plan = [], {}, {}, {}, []

    for day in FORTNIGHT:
        uncounted += {day - timedelta(1)} - {HOLIDAY}
        while uncounted and day.day not in (22, 23):  # The counts are late.
            drop(workspace, f"{uncounted[0]}.csv", counts_of(uncounted.pop(0)))
        if day.day == 25:  # The remote is lost.
            mount.rename(tmp_path / "away")
            mount.touch()
        if day.day == 26:
            mount.unlink()
            (tmp_path / "away").rename(mount)
        if day.day != 2:  # The machine is down.
            # As Prefect gives it: 02:30 on the 31st is 03:30.
            due = datetime.combine(day, time(2, 30), ROME).astimezone(ZoneInfo("UTC")).isoformat()
            kill = "solution/info.json" if day.day == 29 else None
            result = command("-C", workspace, "nightly", "--once", "--as-of", due, killed_at=kill)
            ends[day.day], shown[day.day] = result.returncode, result.stdout
            assert "hunter2" not in result.stdout + result.stderr
        if told:
            (reports[day.day],) = told
            told.clear()
        assert errors_in_published_feed(workspace) == [], day
        with_plan += [day.day] * has_planned_trains(workspace, day)

    assert {day: end for day, end in ends.items() if end} == {23: 1, 25: 1, 29: -signal.SIGKILL}, reports
    expected = {
        23: "The latest counts are of 2030-03-20, 3 days before 2030-03-23",
        25: "remote cannot be reached",
        30: "The night for 2030-03-29 did not finish",
        3: "The night for 2030-04-02 was missed",
    }
    assert reports.keys() == expected.keys(), reports
    assert [day for day in expected if expected[day] not in reports[day]] == [], reports
    assert "No trains are published for 2030-03-28. The feed cancels" in shown[27]
    assert "2030-03-30 is frozen, and keeps the operator's trains" in shown[30]

    runs = runs_of(workspace)[1:]
    planned = [int(run.date[-2:]) for run in runs if run.outcome == "published"]
    assert (planned, published(workspace)) == ([22, 23, 25, 26, 27, 29, 31, 1, 2, 4], "2030-04-04")
    # The other days had the operator's trains when they ran.
    assert with_plan == planned[:-1]
    assert [(run.date, run.outcome) for run in runs if run.outcome != "published"] == [("2030-03-24", "held back")]
    # The run that met the lost remote has gone with a later one.
    shutil.rmtree(workspace / ".dvc/cache")
    assert as_json("-C", workspace, "audit", "2030-03-26", "--quick")["first_difference"] is None
