"""The only module that uses undocumented parts of Prefect.

`prefect server start` takes twice as long to come up, and Prefect has no documented way to wait for a client's queues,
or to ask when a schedule is due.
pyproject.toml bounds Prefect's version, and tests/test_internals.py fails if one of these parts changes.
"""

import importlib
from datetime import datetime
from typing import Any

SERVER_APP = "prefect.server.api.server:create_app"
"""The factory of the server's ASGI application."""
FINAL_APP = {"PREFECT__SERVER_FINAL": "1"}
"""Tells the factory that no route will be added later, which saves it from building each route twice."""
WITHOUT_SERVICES = {"PREFECT__SERVER_EPHEMERAL": "1"}
"""Leaves out the scheduler and the other background services, which one run does not need."""


def import_client() -> None:
    """Imports Prefect's client and sets up its logging. Prefect would otherwise do that at its first use."""
    importlib.import_module("prefect.main")


def deliver_queued_reports(timeout_s: float) -> None:
    """Waits until the client has sent the logs and the task states that are still in its queues."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=timeout_s)
    EventsWorker.drain_all(timeout=timeout_s)


def next_cron_time(cron: str, after: datetime) -> datetime | None:
    """Returns the next time of a cron expression as Prefect reads it, or None if it is wrong or never comes."""
    croniter = importlib.import_module("prefect._vendor.croniter").croniter
    try:
        due: datetime = croniter(cron, after).get_next(datetime)
    except ValueError:
        return None
    return due


def serve_on_schedule(flow: Any, name: str, schedule: Any, parameters: dict[str, str]) -> Any:
    """Deploys a flow by its module's name, and returns the coroutine that runs it when due, one run at a time."""
    from prefect.runner import Runner
    from prefect.types.entrypoint import EntrypointType

    runner = Runner(limit=1, query_seconds=5)
    runner.add_flow(flow, name, schedules=[schedule], parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH)
    return runner.start()
