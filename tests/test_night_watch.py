"""No night fails in silence: its day follows from its schedule, and what goes wrong reaches the webhook, once."""

import asyncio
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import pytest
from nights import cancel
from prefect.server.schemas.schedules import CronSchedule
from toy import BIN, change_params

from turnback.flows.nightly.day import NightClock, Scheduled
from turnback.flows.nightly.watch import report_lost_nights, watched_night
from turnback.stages import layout

THREE = 3 * 3600


@pytest.mark.parametrize(("clock", "day"), [("01:30", 7), ("03:30", 8), ("22:00", 8)])
def test_in_the_small_hours_the_next_service_day_is_today(clock, day):
    due = datetime.fromisoformat(f"2030-03-07 {clock}+05:30").astimezone(UTC)
    assert NightClock("30 1 * * *", "Asia/Kolkata", THREE).next_service_day(due) == date(2030, 3, day)


@pytest.mark.parametrize("zone", ["Europe/Rome", "Europe/London", "America/Santiago", "Australia/Lord_Howe"])
@pytest.mark.parametrize("cron", ["0 0 * * *", "30 1 * * *", "0 2 * * *", "30 2 * * *", "0 3 * * *", "30 3 * * *"])
def test_a_year_of_prefects_schedule_gives_each_day_once(zone, cron):
    start = datetime(2030, 1, 1, 12, tzinfo=ZoneInfo(zone))
    with ThreadPoolExecutor() as other:  # The browser of earlier tests keeps an event loop running in this thread.
        due = other.submit(asyncio.run, CronSchedule(cron=cron, timezone=zone).get_dates(365, start)).result()
    days = [NightClock(cron, zone, THREE).next_service_day(time) for time in due]
    assert days == [days[0] + timedelta(later) for later in range(365)]


def test_a_night_that_cron_starts_as_the_clocks_jump_keeps_its_day():
    started = datetime.fromisoformat("2030-03-31T03:00:04+02:00")
    assert NightClock("30 2 * * *", "Europe/Rome", THREE).next_service_day(started) == date(2030, 3, 31)


def night(time):
    return watched_night(Scheduled(datetime.fromisoformat(time), {}))


def pass_nights(*times):
    for time in times:
        with night(time):
            pass


def test_only_nights_of_the_schedule_are_missed_and_each_is_told_once(workspace, webhook, told, monkeypatch):
    monkeypatch.chdir(workspace)
    change_params(workspace, "nightly.cron=30 1 * * 1-5")
    pass_nights("2030-03-07T01:30", "2030-03-08T02:10", "2030-03-11T01:30")
    assert told == []
    webhook.is_down = True
    pass_nights("2030-03-14T01:30")
    webhook.is_down = False
    pass_nights("2030-03-14T01:30", "2030-03-13T01:30", "2030-03-15T01:30")
    assert [text.partition(":")[0] for text in told] == ["The nights for 2030-03-12, 2030-03-13 were missed"]
    assert "--as-of 2030-03-13T01:30" in told[0]


def test_a_slow_night_is_not_taken_for_a_dead_one(workspace, told, monkeypatch):
    monkeypatch.chdir(workspace)
    with pytest.raises(KeyboardInterrupt), night("2030-03-07T01:30"):
        report_lost_nights()
        assert told == []
        raise KeyboardInterrupt
    report_lost_nights()
    report_lost_nights()
    assert [text.partition(":")[0] for text in told] == ["The night for 2030-03-07 did not finish"]


def test_the_service_reports_missed_nights_and_broken_settings_once_as_it_starts(command, workspace, told, monkeypatch):
    monkeypatch.chdir(workspace)
    pass_nights("2020-03-07T01:30")
    layout.PARAMS.write_text(layout.PARAMS.read_text() + "rules: [\n")
    assert [command("-C", workspace, "nightly").returncode for _ in range(2)] == [2, 2]
    missed, stopped = told
    assert ("were missed" in missed, "has stopped: params.yaml, line" in stopped) == (True, True)


@pytest.mark.parametrize(
    "text",
    [
        "nightly: {webhook: URL}\nsolve: {seed: many}",
        "nightly: {webhook: URL, tolerance: [}",
        "nightly:\n  # webhook: http://127.0.0.1:1/old\n\twebhook: 'URL\n",
        "nightly:\n  webhook:URL\n  tolerance: 0",
    ],
)
def test_settings_that_do_not_load_reach_the_webhook(command, workspace, webhook, text):
    (workspace / layout.PARAMS).write_text(text.replace("URL", webhook.url))
    result = command("-C", workspace, "nightly", "--once")
    assert (result.returncode, webhook.told) == (2, [result.stderr.removeprefix("error: ").strip()])
    assert "params.yaml" in result.stderr and "hunter2" not in result.stdout + result.stderr


def test_lost_settings_reach_the_last_known_webhook_and_their_night_is_not_also_missed(
    command, workspace, told, monkeypatch
):
    monkeypatch.chdir(workspace)
    pass_nights("2030-03-07T01:30")
    layout.PARAMS.rename("away")
    assert command("-C", workspace, "nightly", "--once", "--as-of", "2030-03-08T01:30").returncode == 2
    (workspace / "away").rename(layout.PARAMS)
    pass_nights("2030-03-09T01:30")
    assert ["no params.yaml" in text for text in told] == [True]


@pytest.mark.parametrize("time", ["tonight", "", "0001-01-01", "2030-03-07T25:00"])
def test_a_wrong_time_is_bad_input(command, workspace, time):
    result = command("-C", workspace, "nightly", "--once", "--as-of", time)
    assert (result.returncode, "Write it as 2030" in result.stderr) == (2, True)


def test_a_deployments_late_run_is_for_its_scheduled_day_by_its_own_schedule(workspace, prefect_url, tmp_path):
    """The run was due in the hour that Rome's clocks skipped in 2021. The day is cancelled, to keep the night short."""
    change_params(workspace, "nightly.day=next")
    cancel(workspace, "20210328")
    login = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
    with httpx.Client(base_url=prefect_url, auth=login, trust_env=False) as server:
        deployment = {
            "name": "late",
            "flow_id": server.post("/flows/", json={"name": "turnback-nightly"}).json()["id"],
            "entrypoint": "turnback.flows.nightly.flow:plan_tonight",
            "parameters": {"workspace": str(workspace)},
            "paused": True,
            "schedules": [{"active": True, "schedule": {"cron": "30 2 * * *", "timezone": "Europe/Rome"}}],
        }
        made = server.post("/deployments/", json=deployment).json()
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2021-03-28T01:30:00Z"}}
        run = server.post(f"/deployments/{made['id']}/create_flow_run", json={"state": state}).json()
    variables = {"PREFECT_API_URL": prefect_url, "PREFECT_HOME": str(tmp_path / "prefect"), "DO_NOT_TRACK": "1"}
    execute = [BIN / "prefect", "flow-run", "execute", run["id"]]
    done = subprocess.run(execute, env=os.environ | variables, cwd=tmp_path, capture_output=True, text=True)
    assert "No trains are published for 2021-03-28" in done.stdout, done.stdout + done.stderr
