"""The Prefect server that a flow reports to: the user's, or an embedded one on loopback."""

import logging
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from turnback.errors import InputError, PassingError, TurnbackError
from turnback.flows.server import prefect_internals

LOOPBACK = "127.0.0.1"
STARTUP_S = 300
EMBEDDED = {"PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"} | prefect_internals.FINAL_APP
FOR_ONE_RUN = {"PREFECT_UI_ENABLED": "false"} | prefect_internals.WITHOUT_SERVICES


@contextmanager
def prefect_server(meanwhile: Callable[[], None] = lambda: None, interface_port: int = 0) -> Iterator[None]:
    """Makes a Prefect server available within the block: the one at PREFECT_API_URL, or else a child process.

    Prefect reads its environment as it is imported, so import flows only inside the block. `meanwhile` is called while
    the child starts. Given a port, the child also keeps schedules, and shows its web interface on that port.
    """
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    with ExitStack() as stack:
        if url := os.environ.get("PREFECT_API_URL"):
            stack.enter_context(_quiet_client())
            if problem := _problem():
                raise InputError(
                    f"PREFECT_API_URL: no server answers at {url} ({problem}). Start one, or unset the variable."
                )
        else:
            # Setting up a database takes longer than starting the server, so all workspaces share one.
            name = f"prefect-{version('prefect')}" + f"-on-{interface_port}" * bool(interface_port)
            with FileLock(f"{(home := user_cache_path('turnback', ensure_exists=True) / name)}.lock"):
                wait = stack.enter_context(_embedded_server(home, interface_port))
                stack.enter_context(_quiet_client())
                meanwhile()
                wait()
        try:
            yield
        except Exception as error:
            if not isinstance(error, TurnbackError) and (problem := _problem()):
                raise PassingError(
                    f"The Prefect server was lost ({problem}). Start the server, and then run this command again."
                ) from error
            raise


@contextmanager
def _embedded_server(home: Path, interface_port: int) -> Iterator[Callable[[], None]]:
    """Starts the server with its output in a log, and yields a function that waits until the server answers."""
    try:
        with socket.create_server((LOOPBACK, interface_port)) as free:
            port = free.getsockname()[1]
    except OSError as error:
        raise InputError(
            f"Port {interface_port} is taken. Choose another with --port, or set PREFECT_API_URL."
        ) from error
    is_set_up = home / "set-up"
    if not is_set_up.exists():
        shutil.rmtree(home, ignore_errors=True)
        home.mkdir()
    for name in ("no_proxy", "NO_PROXY"):
        os.environ[name] = f"{os.environ.get(name, '')},{LOOPBACK}".lstrip(",")
    os.environ.update(PREFECT_HOME=str(home), PREFECT_API_URL=f"http://{LOOPBACK}:{port}/api")
    interface = {"PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"), "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false"}
    environment = os.environ | EMBEDDED | (interface if interface_port else FOR_ONE_RUN)
    environment["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = str(not is_set_up.exists())
    command = [sys.executable, "-m", "turnback.flows.server.embedded", LOOPBACK, str(port)]
    with (home / "server.log").open("wb") as log:
        server = subprocess.Popen(
            command, env=environment, cwd=home, stdin=subprocess.PIPE, stdout=log, stderr=log, process_group=0
        )

    def wait() -> None:
        deadline = time.monotonic() + STARTUP_S
        while not _listens(port) or _problem():
            if server.poll() is not None or time.monotonic() > deadline:
                raise TurnbackError(
                    f"Prefect's embedded server did not start. See its log in {home}, or delete that folder."
                )
            time.sleep(0.1)
        is_set_up.touch()

    try:
        yield wait
    finally:
        server.terminate()
        try:
            server.wait(timeout=10)
        except subprocess.TimeoutExpired:
            server.kill()


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Takes Prefect's logs off the screen, and at the end waits until the server has been told everything."""
    prefect_internals.import_client()
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        if isinstance(logger, logging.Logger):
            logger.handlers = [kept for kept in logger.handlers if not isinstance(kept, logging.StreamHandler)]
    logging.root.addHandler(logging.NullHandler())
    try:
        yield
    finally:
        prefect_internals.deliver_queued_reports(timeout_s=30)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _problem() -> Exception | None:
    """Returns why the server does not answer, or None if it does."""
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        return client.api_healthcheck()
