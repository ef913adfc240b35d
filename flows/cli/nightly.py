"""`turnback nightly`: runs the nightly flow once, or serves it on a schedule."""

import asyncio
import hashlib
import os
from pathlib import Path

from turnback.errors import InputError, without_secrets
from turnback.flows.server import prefect_server
from turnback.flows.server.prefect_internals import serve_on_schedule
from turnback.flows.workspace.state import count_files
from turnback.gtfs import Feed
from turnback.settings.file import read_settings
from turnback.stages import layout


def run_once() -> None:
    count_files()
    with prefect_server():
        from turnback.flows.nightly.flow import night

        night(str(Path.cwd()))


def serve(cron: str | None, port: int) -> None:
    count_files()
    settings, zone = read_settings(layout.PARAMS).nightly, Feed(layout.RAW_FEED).time_zone().key
    cron, inbox = cron or settings.cron, Path(settings.inbox).absolute()
    inbox.mkdir(parents=True, exist_ok=True)
    with prefect_server(interface_port=port):
        from prefect.client.schemas.schedules import CronSchedule

        from turnback.flows.nightly.flow import plan_tonight

        try:
            schedule = CronSchedule(cron=cron, timezone=zone)
        except ValueError as error:
            raise InputError(f'"{cron}" is no cron schedule. Write it as "30 1 * * *" for 01:30 each night.') from error
        serving = serve_on_schedule(plan_tonight, _deployment_name(), schedule, {"workspace": str(Path.cwd())})
        print(f'Planning on the schedule "{cron}" in {zone}, with the counts that come to {inbox}.')
        interface = os.environ["PREFECT_API_URL"].removesuffix("/api")
        print(f"Prefect shows the runs at {without_secrets(interface)}. Ctrl-C stops it.", flush=True)
        asyncio.run(serving)


def _deployment_name() -> str:
    """Returns the workspace's name with a hash of its path, as workspaces on one server may have the same name."""
    readable = "".join(letter if letter.isalnum() else "-" for letter in Path.cwd().name)
    return f"{readable}-{hashlib.sha256(bytes(Path.cwd())).hexdigest()[:6]}"
