"""One night, as a Prefect flow. Faults that may pass are retried, and bad input is not."""

from collections.abc import Callable
from contextlib import chdir
from datetime import date, datetime
from functools import partial
from typing import Any

from prefect import Flow, State, flow, get_client
from prefect.client.schemas.schedules import CronSchedule
from prefect.runtime import deployment, flow_run
from prefect.states import Completed, Failed

from turnback.errors import PassingError, TurnbackError, message_of
from turnback.flows.history.actual import score_past_plans
from turnback.flows.history.push import push_runs
from turnback.flows.nightly.day import NightClock, Scheduled, parse_scheduled_time
from turnback.flows.nightly.faults import Faults
from turnback.flows.nightly.gate import check_before_publishing
from turnback.flows.nightly.horizon import Horizon, choose_horizon, reason_to_keep
from turnback.flows.nightly.watch import failure_reported, nights_begun, report_lost_nights, watched_night
from turnback.flows.nightly.webhook import tell
from turnback.flows.plan_day import plan_and_record, step
from turnback.flows.prepare import prepared_run
from turnback.flows.workspace.inbox import take_in_inbox
from turnback.flows.workspace.state import exclusive_use, require_workspace
from turnback.report.sentences import wait_sentence
from turnback.settings import Settings
from turnback.settings.file import read_settings
from turnback.stages import layout


def _report_crash(flow: Any, flow_run: Any, state: State[Any]) -> None:
    """Prefect calls this when a night is stopped from outside, also if the night's own process is gone."""
    with chdir(flow_run.parameters["workspace"]):
        report_lost_nights()


@flow(name="turnback-nightly", persist_result=False, on_crashed=[_report_crash], on_cancellation=[_report_crash])
def plan_tonight(workspace: str, as_of: str | None = None) -> State[Any]:
    """Runs one night, for a deployment. A failure becomes a failed state with its reason, and no traceback.

    The night is that of the flow run's scheduled start, or of the time `as_of`, such as 2030-03-19T01:30.
    """
    try:
        with chdir(workspace), failure_reported():
            at = parse_scheduled_time(as_of) if as_of else flow_run.scheduled_start_time
            with watched_night(scheduled := Scheduled(at, _crons_of_deployment())):
                _night(scheduled.at, scheduled.crons)
    except (TurnbackError, OSError) as error:
        print(f"error: {message_of(error)}", flush=True)
        return Failed(message=message_of(error))
    return Completed()


def _crons_of_deployment() -> dict[str, str]:
    """Returns the cron schedule of the deployment that started this run, by its time zone."""
    if not deployment.id:
        return {}
    with get_client(sync_client=True) as client:
        schedules = [one.schedule for one in client.read_deployment(deployment.id).schedules if one.active]
    return {one.timezone or "UTC": one.cron for one in schedules if isinstance(one, CronSchedule)}


def _night(scheduled: datetime, crons: dict[str, str]) -> None:
    """Plans and publishes each day of the horizon, and pushes. It ends with one error for all that has failed."""
    require_workspace()
    settings, faults = read_settings(layout.PARAMS), Faults()
    tonight, waits_s = NightClock.of_workspace(crons).next_service_day(scheduled), settings.nightly.retry_s
    retried: dict[str, Any] = {
        "retries": len(waits_s),
        "retry_delay_seconds": list(map(float, waits_s)) or 0,
        "retry_condition_fn": _may_pass,
    }
    with faults.noted():
        horizon = step(_prepare).with_options(name="prepare", **retried)(settings, tonight, faults.refuse)
        for day in horizon.days:
            with faults.noted(day):
                step(_plan).with_options(name=f"plan {day}", **retried)(settings, day, horizon)
        step(push_runs).with_options(name="push", **retried)(settings.nightly.git_remote)
    faults.raise_if_any()


night = Flow(_night, name="turnback-nightly", persist_result=False, validate_parameters=False)
"""The same flow for `turnback nightly --once`, which needs the error itself for its exit code."""


def _prepare(settings: Settings, tonight: date, refuse: Callable[[str], None]) -> Horizon:
    with exclusive_use():
        step(take_in_inbox)(settings.nightly, refuse, score_past_plans)
        return choose_horizon(settings, tonight, nights_begun(), _warn)


def _plan(settings: Settings, day: date, horizon: Horizon) -> None:
    with exclusive_use():
        if reason := reason_to_keep(settings, day, horizon):
            print(reason, flush=True)
            return
        # Without a date in run.yaml, DVC sees the very run that a plain `turnback run` may have made.
        is_default = settings.nightly.day == "after-counts" and day == horizon.next_day
        with prepared_run(None if is_default else day):
            gate = partial(step(check_before_publishing), settings, horizon.next_day)
            run = plan_and_record(at_night=True, gate=gate)
    print(f"The plan for {run.date} is published: run {run.id}.")
    print(wait_sentence(run.expected), flush=True)


def _warn(text: str) -> None:
    print(f"Warning: {text}", flush=True)
    tell(text)


def _may_pass(task: Any, task_run: Any, state: State[Any]) -> bool:
    """Tells Prefect whether a failed task is worth trying again."""
    if may_pass := isinstance(error := state.result(raise_on_failure=False), PassingError | OSError):
        print(f"This will be tried again: {message_of(error)}", flush=True)
    return may_pass
