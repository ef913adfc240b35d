"""One night, as a Prefect flow. Faults that may pass are retried, and bad input is not."""

from collections.abc import Callable
from contextlib import chdir
from datetime import datetime
from functools import partial
from typing import Any

from prefect import Flow, State, flow
from prefect.states import Completed, Failed

from turnback.errors import InputError, PassingError, TurnbackError, message_of
from turnback.flows import in_force, pipeline
from turnback.flows.history.runs import Run
from turnback.flows.nightly.day import next_service_day
from turnback.flows.nightly.gate import check_before_publishing
from turnback.flows.nightly.inbox import take_in_inbox
from turnback.flows.nightly.push import push_runs
from turnback.flows.nightly.webhook import tell
from turnback.flows.plan import plan_and_record, step
from turnback.flows.run import set_up_for
from turnback.flows.workspace import exclusive_use, require_workspace
from turnback.gtfs import Feed
from turnback.settings import Settings
from turnback.settings.file import read_settings
from turnback.stages import layout


@flow(name="turnback-nightly", persist_result=False)
def plan_tonight(workspace: str) -> State[Any]:
    """For deployments. A failure is a state with its reason, and no traceback."""
    try:
        _night(workspace)
    except (TurnbackError, OSError) as error:
        print(f"error: {message_of(error)}", flush=True)
        return Failed(message=message_of(error))
    return Completed()


def _night(workspace: str) -> None:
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
            print(f"The plan for {run.date} is published: run {run.id}.", flush=True)
            step(push_runs).with_options(name="push", **retried)(settings.nightly.git_remote)
            if refused:
                raise InputError("The plan is published without those files.")
        except Exception as error:
            tell(settings.nightly.webhook, reason := "\n".join([*refused, message_of(error)]))
            if refused:
                raise InputError(reason) from error
            raise


night = Flow(_night, name="turnback-nightly", persist_result=False)
"""For the command line, which wants the error itself."""


def _plan(settings: Settings, refuse: Callable[[str], None]) -> Run:
    with exclusive_use():
        step(take_in_inbox)(settings.nightly, refuse)
        day = next_service_day(settings, datetime.now(Feed(layout.RAW_FEED).time_zone()))
        with set_up_for(day):
            gate = {"publish": partial(step(check_before_publishing), settings)}
            # With nothing new, the plan must not become its own input.
            return plan_and_record(gate | ({"instance": in_force.for_a_night} if pipeline.stale_stages() else {}))


def _may_pass(task: Any, task_run: Any, state: State[Any]) -> bool:
    if may_pass := isinstance(error := state.result(raise_on_failure=False), PassingError | OSError):
        print(f"This will be tried again: {message_of(error)}", flush=True)
    return may_pass
