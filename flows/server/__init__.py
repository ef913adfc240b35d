"""The Prefect server that a flow reports to: the user's, or else an embedded one on loopback."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus

from turnback.errors import InputError, PassingError, TurnbackError
from turnback.flows.server import prefect_internals
from turnback.flows.server.embedded import EmbeddedServer
from turnback.flows.server.named import API_URL, where_server_is_named
from turnback.flows.server.password import FOR_CLIENT

STARTUP_S = 300
REFUSALS = (401, 403)


@contextmanager
def prefect_server(interface_port: int = 0) -> Iterator[None]:
    """Makes a Prefect server available within the block.

    Prefect reads its environment as it is imported, so import flows only inside the block.
    """
    with starting_server(interface_port) as embedded, connected_to(embedded):
        yield


@contextmanager
def starting_server(interface_port: int = 0) -> Iterator[EmbeddedServer | None]:
    """Starts an embedded server without waiting for it, unless PREFECT_API_URL or the active profile names one.

    Given a port, the embedded server also keeps schedules, and shows its web interface on that port.
    """
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    if where_server_is_named():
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
            raise _refusal(problem) or InputError(
                f"{where_server_is_named()}: no server answers at {_address()} ({problem}). Start one, or set the "
                f"variable {API_URL} to nothing, and Turnback starts its own."
            )
        try:
            yield
        except Exception as error:
            if not isinstance(error, TurnbackError) and (problem := _problem()):
                raise _refusal(problem) or PassingError(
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
    """Returns why the server does not answer or does not let this client in, or None if all is well."""
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if problem := client.api_healthcheck():
            return problem
        # A server tells anyone its health, with or without the password.
        try:
            client.hello()
        except Exception as error:
            return error if _status(error) in REFUSALS else None
    return None


def _refusal(problem: Exception) -> InputError | None:
    """Returns an error that says what to set, if the problem is that the server does not let this client in."""
    from prefect.settings import get_current_settings

    if (status := _status(problem)) not in REFUSALS:
        return None
    settings = get_current_settings()
    if _address().startswith(settings.cloud.api_url) or "/accounts/" in _address():
        advice = "Set PREFECT_API_KEY to a valid key of Prefect Cloud, or run `prefect cloud login`."
        advice += f" Unset {FOR_CLIENT}, which is sent in the key's place." if settings.api.auth_string else ""
    else:
        advice = f"Set {FOR_CLIENT} to the server's password, or PREFECT_API_KEY to its key."
    return InputError(
        f"{where_server_is_named()}: the Prefect server at {_address()} refuses the login "
        f"({status} {HTTPStatus(status).phrase}). {advice}"
    )


def _status(problem: Exception) -> int:
    """Returns the HTTP status with which the server answered, or 0 if it gave no answer."""
    return int(getattr(getattr(problem, "response", None), "status_code", 0))


def _address() -> str:
    from prefect.settings import get_current_settings

    return str(get_current_settings().api.url)
