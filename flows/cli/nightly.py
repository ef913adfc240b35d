"""`turnback nightly`: runs the nightly flow once, or serves it on a schedule."""

import asyncio
import hashlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from turnback.errors import InputError, without_secrets
from turnback.flows.nightly import watch
from turnback.flows.nightly.day import FEED_ZONE, Scheduled, parse_scheduled_time
from turnback.flows.server import connected_to, starting_server
from turnback.flows.server.prefect_internals import serve_on_schedule
from turnback.flows.workspace.state import count_files
from turnback.gtfs import Feed
from turnback.settings.file import read_settings
from turnback.stages import layout


def run_once(as_of: str | None = None) -> None:
    """Runs the night that was due at the time `as_of`, or else now."""
    scheduled = Scheduled(datetime.now(UTC) if as_of is None else parse_scheduled_time(as_of), {})
    with watch.failure_reported(), starting_server() as server, watch.watched_night(scheduled):
        count_files()
        read_settings(layout.PARAMS)
        with connected_to(server):
            from turnback.flows.nightly.flow import night

            night(scheduled.at, scheduled.crons)


def serve(cron: str | None, port: int) -> None:
    """Runs a night whenever the schedule says, until it is stopped."""
    with watch.failed_service_reported(), starting_server(port) as server:
        watch.report_lost_nights({FEED_ZONE: cron} if cron else {})
        count_files()
        settings, zone = read_settings(layout.PARAMS).nightly, Feed(layout.RAW_FEED).time_zone().key
        cron, inbox = cron or settings.cron, Path(settings.inbox).absolute()
        inbox.mkdir(parents=True, exist_ok=True)
        with connected_to(server):
            from prefect.settings import get_current_settings

            serving = _deploy(cron, zone)
            watch.note_service_started()
            print(f'Planning on the schedule "{cron}" in {zone}, with the counts that come to {inbox}.')
            if server:
                print(f"The server's password is in {server.password.place}.")
            interface = without_secrets(str(get_current_settings().ui_url))
            print(f"Prefect shows the runs at {interface}. Ctrl-C stops it.", flush=True)
            asyncio.run(serving)


def _deploy(cron: str, zone: str) -> Any:
    """Deploys the nightly flow, and returns the coroutine that serves it."""
    from prefect.client.schemas.schedules import CronSchedule

    from turnback.flows.nightly.flow import plan_tonight

    try:
        schedule = CronSchedule(cron=cron, timezone=zone)
    except ValueError as error:
        raise InputError(f'"{cron}" is no cron schedule. Write it as "30 1 * * *" for 01:30 each night.') from error
    return serve_on_schedule(plan_tonight, _deployment_name(), schedule, {"workspace": str(Path.cwd())})


def _deployment_name() -> str:
    """Returns the workspace's name with a hash of its path, as workspaces on one server may have the same name."""
    readable = "".join(letter if letter.isalnum() else "-" for letter in Path.cwd().name)
    return f"{readable}-{hashlib.sha256(bytes(Path.cwd())).hexdigest()[:6]}"
