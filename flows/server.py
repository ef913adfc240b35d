"""The Prefect server that a flow reports to: the user's, or an embedded one on loopback."""

import importlib
import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from turnback.errors import InputError, TurnbackError

HOME = Path(".dvc/tmp/prefect")
"""The embedded server's database and log. git and DVC both ignore this place."""
LOOPBACK = "127.0.0.1"
STARTUP_S = 300
EMBEDDED = {
    "PREFECT_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT__SERVER_FINAL": "1",
}


@contextmanager
def prefect_server() -> Iterator[None]:
    """Prefect reads its environment as it is imported, so import flows only inside this."""
    if url := os.environ.get("PREFECT_API_URL"):
        with _quiet_client():
            if problem := _problem():
                raise InputError(f"PREFECT_API_URL: no server answers at {url} ({problem}). Start it, or unset this.")
            yield
        return
    with _embedded_server() as server, _quiet_client():
        deadline = time.monotonic() + STARTUP_S
        while not _listens(server.port) or _problem():
            if server.poll() is not None or time.monotonic() > deadline:
                raise TurnbackError(f"Prefect's embedded server did not start. See its log in {HOME}, or delete that.")
            time.sleep(0.1)
        yield


class _Server(subprocess.Popen[bytes]):
    port: int


@contextmanager
def _embedded_server() -> Iterator[_Server]:
    """Prefect's temporary server. Started here, it boots while Prefect is imported, and writes to a log."""
    with socket.create_server((LOOPBACK, 0)) as free:
        port = free.getsockname()[1]
    HOME.mkdir(parents=True, exist_ok=True)
    no_proxy = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))  # noqa: SIM112
    os.environ.update(
        PREFECT_HOME=str(HOME.absolute()),
        PREFECT_API_URL=f"http://{LOOPBACK}:{port}/api",
        NO_PROXY=no_proxy,
        no_proxy=no_proxy,
    )
    command = [sys.executable, "-m", "uvicorn", "--factory", "prefect.server.api.server:create_app"]
    command += ["--host", LOOPBACK, "--port", str(port), "--log-level", "error", "--lifespan", "on"]
    with (HOME / "server.log").open("wb") as log:
        server = _Server(command, env=os.environ | EMBEDDED, cwd=HOME, stdout=log, stderr=log, start_new_session=True)
    server.port = port
    try:
        yield server
    finally:
        server.terminate()
        try:
            server.wait(timeout=10)
        except subprocess.TimeoutExpired:
            server.kill()


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Takes Prefect's logs off the screen. At the end it delivers the task states that still wait in its queues."""
    importlib.import_module("prefect.main")
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        if isinstance(logger, logging.Logger):
            logger.handlers = [kept for kept in logger.handlers if not isinstance(kept, logging.StreamHandler)]
    logging.root.addHandler(logging.NullHandler())
    try:
        yield
    finally:
        APILogWorker.drain_all(timeout=30)
        EventsWorker.drain_all(timeout=30)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _problem() -> Exception | None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        return client.api_healthcheck()
