"""The process of the embedded Prefect server. It ends with its parent, even if the parent is killed."""

import gc
import os
import signal
import sys
import threading

import uvicorn

from turnback.flows.server.prefect_internals import SERVER_APP


def stop_with_parent() -> None:
    """Stops the server when standard input closes, which happens when the parent ends."""
    os.read(sys.stdin.fileno(), 1)
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    # A run waits while Prefect is imported, and collecting garbage among its new objects only slows that.
    gc.set_threshold(200_000, 30, 30)
    threading.Thread(target=stop_with_parent, daemon=True).start()
    host, port = sys.argv[1:]
    uvicorn.run(SERVER_APP, factory=True, host=host, port=int(port), log_level="error", timeout_graceful_shutdown=5)
