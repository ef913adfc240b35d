"""One night, as a Prefect flow. Faults that may pass are retried, and bad input is not."""

from collections.abc import Callable
from contextlib import chdir
from datetime import datetime
from functools import partial
from typing import Any

from prefect import Flow, State, flow
from prefect.states import Completed, Failed

from turnback.errors import InputError, PassingError, TurnbackError, message_of
from turnback.flows.history.actual import score_past_plans
from turnback.flows.history.push import push_runs
from turnback.flows.history.runs import Run
from turnback.flows.nightly.day import next_service_day
from turnback.flows.nightly.gate import check_before_publishing
from turnback.flows.nightly.webhook import tell
from turnback.flows.plan_day import plan_and_record, step
from turnback.flows.prepare import prepared_run
from turnback.flows.workspace.inbox import take_in_inbox
from turnback.flows.workspace.state import exclusive_use, require_workspace
from turnback.gtfs import Feed
from turnback.report.sentences import wait_sentence
from turnback.settings import Settings
from turnback.settings.file import read_settings
from turnback.stages import layout


@flow(name="turnback-nightly", persist_result=False)
def plan_tonight(workspace: str) -> State[Any]:
    """Runs one night, for a deployment. A failure becomes a failed state with its reason, and no traceback."""
    try:
        _night(workspace)
    except (TurnbackError, OSError) as error:
        print(f"error: {message_of(error)}", flush=True)
        return Failed(message=message_of(error))
    return Completed()


def _night(workspace: str) -> None:
    """Plans, publishes and pushes, and tells the webhook if any of that fails."""
    with chdir(workspace):
        require_workspace()
        settings = read_settings(layout.PARAMS)
        waits_s, refused = [float(seconds) for seconds in settings.nightly.retry_s], list[str]()
        retried: dict[str, Any] = {
            "retries": len(waits_s),
            "retry_delay_seconds": waits_s or 0,
            "retry_condition_fn": _may_pass,
        }
        try:
            run = step(_plan).with_options(name="plan", **retried)(settings, refused.append)
            print(f"The plan for {run.date} is published: run {run.id}.")
            print(wait_sentence(run.expected), flush=True)
            step(push_runs).with_options(name="push", **retried)(settings.nightly.git_remote)
            if refused:
                raise InputError("The plan is published without those files.")
        except Exception as error:
            tell(settings.nightly.webhook, reason := "\n".join([*refused, message_of(error)]))
            if refused:
                raise InputError(reason) from error
            raise


night = Flow(_night, name="turnback-nightly", persist_result=False)
"""The same flow for `turnback nightly --once`, which needs the error itself for its exit code."""


def _plan(settings: Settings, refuse: Callable[[str], None]) -> Run:
    with exclusive_use():
        step(take_in_inbox)(settings.nightly, refuse, score_past_plans)
        day = next_service_day(settings, datetime.now(Feed(layout.RAW_FEED).time_zone()))
        with prepared_run(day):
            return plan_and_record(at_night=True, gate=partial(step(check_before_publishing), settings))


def _may_pass(task: Any, task_run: Any, state: State[Any]) -> bool:
    """Tells Prefect whether a failed task is worth trying again."""
    if may_pass := isinstance(error := state.result(raise_on_failure=False), PassingError | OSError):
        print(f"This will be tried again: {message_of(error)}", flush=True)
    return may_pass
