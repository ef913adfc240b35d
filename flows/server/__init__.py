"""The Prefect server that a flow reports to: the user's, or else an embedded one on loopback."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from turnback.errors import InputError, PassingError, TurnbackError
from turnback.flows.server import prefect_internals
from turnback.flows.server.embedded import EmbeddedServer

STARTUP_S = 300


@contextmanager
def prefect_server(interface_port: int = 0) -> Iterator[None]:
    """Makes a Prefect server available within the block.

    Prefect reads its environment as it is imported, so import flows only inside the block.
    """
    with starting_server(interface_port) as embedded, connected_to(embedded):
        yield


@contextmanager
def starting_server(interface_port: int = 0) -> Iterator[EmbeddedServer | None]:
    """Starts an embedded server without waiting for it, unless PREFECT_API_URL names a server.

    Given a port, the embedded server also keeps schedules, and shows its web interface on that port.
    """
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    if os.environ.get("PREFECT_API_URL"):
        yield None
    else:
        with EmbeddedServer(interface_port) as embedded:
            yield embedded


@contextmanager
def connected_to(embedded: EmbeddedServer | None, meanwhile: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Waits until the server answers. `meanwhile` is called first if an embedded server is still to be waited for."""
    with _quiet_client():
        if embedded:
            meanwhile()
            _wait_for(embedded)
        elif problem := _problem():
            raise InputError(
                f"PREFECT_API_URL: no server answers at {os.environ['PREFECT_API_URL']} ({problem}). "
                "Start one, or unset the variable."
            )
        try:
            yield
        except Exception as error:
            if not isinstance(error, TurnbackError) and (problem := _problem()):
                raise PassingError(
                    f"The Prefect server was lost ({problem}). Start the server, and then run this command again."
                ) from error
            raise


def _wait_for(embedded: EmbeddedServer) -> None:
    deadline = time.monotonic() + STARTUP_S
    while not embedded.listens() or _problem():
        if embedded.has_ended() or time.monotonic() > deadline:
            raise TurnbackError(
                f"Prefect's embedded server did not start. See its log in {embedded.home}, or delete that folder."
            )
        time.sleep(0.05)
    embedded.mark_ready()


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


def _problem() -> Exception | None:
    """Returns why the server does not answer, or None if it does."""
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        return client.api_healthcheck()
