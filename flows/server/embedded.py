"""Starts and stops Prefect's server as a child process on loopback."""

import os
import shutil
import socket
import subprocess
import sys
from importlib.metadata import version
from typing import Self

from filelock import FileLock
from platformdirs import user_cache_path

from turnback.errors import InputError
from turnback.flows.server import prefect_internals
from turnback.flows.server.password import FOR_CLIENT, FOR_SERVER, server_password

LOOPBACK = "127.0.0.1"


class EmbeddedServer:
    """A server that runs for the length of a `with` block, which also points this process's Prefect client at it.

    Setting up a database takes longer than starting the server, so all workspaces share one in the user's cache.
    """

    def __init__(self, interface_port: int) -> None:
        self._has_interface, self._port, self._is_ready = bool(interface_port), _free_port(interface_port), False
        self.password = server_password(interface_port)
        name = f"prefect-{version('prefect')}" + (f"-on-{interface_port}" if interface_port else "")
        self.home = user_cache_path("turnback", ensure_exists=True) / name
        self._set_up_mark, self._set_up_lock = self.home / "set-up", FileLock(f"{self.home}.lock")

    def __enter__(self) -> Self:
        self._set_up_lock.acquire()
        if is_set_up := self._set_up_mark.exists():
            self._set_up_lock.release()
        else:
            shutil.rmtree(self.home, ignore_errors=True)
            self.home.mkdir(mode=0o700)
        for name in ("no_proxy", "NO_PROXY"):
            os.environ[name] = f"{os.environ.get(name, '')},{LOOPBACK}".lstrip(",")
        os.environ.update(PREFECT_HOME=str(self.home), PREFECT_API_URL=f"http://{LOOPBACK}:{self._port}/api")
        os.environ[FOR_CLIENT] = self.password.secret
        # The user's profiles are not in this server's home.
        os.environ.pop("PREFECT_PROFILE", None)
        with (self.home / "server.log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "turnback.flows.server", LOOPBACK, str(self._port)],
                env=os.environ | self._server_settings(is_set_up),
                cwd=self.home,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                process_group=0,
            )
        return self

    def __exit__(self, *error: object) -> None:
        """Stops the server. A server that was never used has nothing to save, and is not waited for."""
        self._process.terminate()
        try:
            self._process.wait(timeout=10 if self._is_ready else 0)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._set_up_lock.release()

    def listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self._port)) == 0

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def mark_ready(self) -> None:
        """Records that the server has answered, and so that its database is whole and other runs may use it."""
        self._is_ready = True
        self._set_up_mark.touch()
        self._set_up_lock.release()

    def _server_settings(self, is_set_up: bool) -> dict[str, str]:
        settings = prefect_internals.FINAL_APP | {
            FOR_SERVER: self.password.secret,
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{self._port}",
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not is_set_up),
        }
        if not self._has_interface:
            return settings | prefect_internals.WITHOUT_SERVICES | {"PREFECT_UI_ENABLED": "false"}
        return settings | {
            # Without a host, the interface asks the origin that it came from, be that localhost or a tunnel.
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_UI_STATIC_DIRECTORY": str(self.home / "ui"),
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        }


def _free_port(wanted: int) -> int:
    """Returns the wanted port if it is free, or any free port for 0."""
    try:
        with socket.create_server((LOOPBACK, wanted)) as free:
            return int(free.getsockname()[1])
    except OSError as error:
        raise InputError(f"Port {wanted} is taken. Choose another with --port, or set PREFECT_API_URL.") from error
