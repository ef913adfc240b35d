"""The process of the embedded Prefect server. It ends with its parent, even if the parent is killed."""

import base64
import gc
import os
import signal
import sys
import threading
import time
from contextlib import closing, suppress
from http.client import HTTPConnection

import uvicorn
from uvicorn.importer import import_from_string

from turnback.flows.server.password import FOR_SERVER
from turnback.flows.server.prefect_internals import SERVER_APP
from turnback.flows.server.same_origin import Application, same_origin_only

WARM_UP_TRIES = 100


def guarded_app() -> Application:
    return same_origin_only(import_from_string(SERVER_APP)())


def stop_with_parent() -> None:
    """Stops the server when standard input closes, which happens when the parent ends."""
    os.read(sys.stdin.fileno(), 1)
    signal.raise_signal(signal.SIGTERM)


def warm_up(host: str, port: int) -> None:
    """Sends the server a first query, which takes it half a second, so that the run need not wait for that."""
    login = base64.b64encode(os.environ[FOR_SERVER].encode()).decode()
    headers = {"Content-Type": "application/json", "Authorization": f"Basic {login}"}
    for _ in range(WARM_UP_TRIES):
        with suppress(OSError), closing(HTTPConnection(host, port)) as connection:
            connection.request("POST", "/api/flow_runs/filter", '{"limit": 1}', headers)
            connection.getresponse().read()
            return
        time.sleep(0.1)


if __name__ == "__main__":
    # A run waits while Prefect is imported, and collecting garbage among its new objects only slows that.
    gc.set_threshold(200_000, 30, 30)
    threading.Thread(target=stop_with_parent, daemon=True).start()
    host, port = sys.argv[1:]
    threading.Thread(target=warm_up, args=(host, int(port)), daemon=True).start()
    uvicorn.run(guarded_app, factory=True, host=host, port=int(port), log_level="error", timeout_graceful_shutdown=5)
