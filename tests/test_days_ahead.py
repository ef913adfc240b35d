"""A night that plans several days: which it leaves alone, and what a fault on one day does to the others."""

import json
from datetime import date

import pytest
from nights import cancel, drop, published, runs_of
from toy import change_params, days_of_counts, tool

from turnback.errors import InputError
from turnback.flows.nightly.horizon import choose_horizon
from turnback.flows.workspace import git
from turnback.settings.file import parse_settings, read_settings
from turnback.stages import layout


def mark_as_edited(workspace, run, monkeypatch):
    monkeypatch.chdir(workspace)
    files, (title, summary) = (
        git.files_of(run.id),
        tool("git", "log", "-1", "--format=%B", run.id, cwd=".").split("\n\n")[:2],
    )
    git.git("tag", "--delete", run.id)
    git.tag_files(run.id, files, f"{title}\n\n{json.dumps(json.loads(summary) | {'edited': True})}\n")


def test_each_day_is_a_run_of_its_own_and_an_edited_plan_stays(command, workspace, told, monkeypatch):
    """The workspace has a plan for the 7th. The only trip of the 9th has one stop, and the feed ends on the 11th."""
    change_params(workspace, "nightly.day=next", "nightly.days_ahead=6", "nightly.max_age_days=1")
    change_params(workspace, "solve.moves_per_trip=100")
    feed = workspace / layout.RAW_FEED
    cancel(workspace, "20300309", "20300311")
    for name, rows in {
        "calendar_dates": "special,20300309,1\n",
        "trips": "red,special,broken,\n",
        "stop_times": "broken,08:00:00,08:00:00,A,1,0\n",
    }.items():
        (feed / f"{name}.txt").write_text((feed / f"{name}.txt").read_text() + rows)
    (feed / "feed_info.txt").write_text("feed_publisher_name,feed_end_date\nToy Metro,20300311\n")
    mark_as_edited(workspace, runs_of(workspace)[0], monkeypatch)

    result = command("-C", workspace, "nightly", "--once", "--as-of", "2030-03-07 01:30")
    assert "2030-03-07 is skipped, and keeps run plan-2030-03-07-1: a planner has edited" in result.stdout
    made = [(run.date[-2:], run.outcome, run.edited) for run in runs_of(workspace)]
    assert made[1:] == [("08", "published", False), ("10", "published", False), ("12", "held back", False)]
    assert (result.returncode, told) == (2, [result.stderr.removeprefix("error: ").strip()])
    broken, ended = told[0].splitlines()
    assert broken.startswith("No plan for 2030-03-09: stop_times.txt")
    assert "2030-03-12 is held back" in ended and "its last day is 2030-03-11" in ended

    # The same night again, as when the clocks go back.
    change_params(workspace, "nightly.days_ahead=4")
    again = command("-C", workspace, "nightly", "--once", "--as-of", "2030-03-07 01:30")
    assert "2030-03-08 keeps run plan-2030-03-08-2" in again.stdout
    assert (len(runs_of(workspace)), published(workspace)) == (len(made), "2030-03-10")


def test_a_days_own_plan_is_in_force_when_a_later_night_plans_it_again(command, workspace):
    change_params(workspace, "nightly.days_ahead=2", "solve.moves_per_trip=100")
    drop(workspace, "6.csv", days_of_counts(6, level=1.1))
    result = command("-C", workspace, "nightly", "--once")
    assert result.stderr == ""
    assert [run.date for run in runs_of(workspace)] == ["2030-03-07", "2030-03-07", "2030-03-08"]
    assert result.stdout.count("The plan in force is that of Thursday 2030-03-07") == 2


def test_a_night_that_is_made_up_late_leaves_what_a_later_night_has_frozen(workspace, monkeypatch):
    change_params(workspace, "nightly.day=next", "nightly.days_ahead=4", "nightly.frozen_days=2")
    monkeypatch.chdir(workspace)

    def planned(*nights):
        horizon = choose_horizon(read_settings(layout.PARAMS), date(2030, 3, 10), nights, pytest.fail)
        return [day.day for day in horizon.days]

    assert planned() == planned(date(2030, 3, 9)) == planned(date(2031, 3, 10)) == [12, 13]
    assert planned(date(2030, 3, 11)) == [13]


@pytest.mark.parametrize("text", ["{frozen_days: 1}", "{days_ahead: 3, frozen_days: 3}", "{days_ahead: 0}"])
def test_some_day_must_be_left_to_plan(text):
    with pytest.raises(InputError, match="days_ahead"):
        parse_settings(f"nightly: {text}", layout.PARAMS)
