"""Chooses the password of the server that Turnback starts."""

import os
import secrets
from typing import NamedTuple

from turnback.errors import InputError
from turnback.flows.server.private import private_file, write_privately

FOR_SERVER, FOR_CLIENT = "PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"


class Password(NamedTuple):
    secret: str
    place: str
    """The variable or the file in which the user finds it."""


def server_password(port: int) -> Password:
    """Returns the user's password, or else the one that is kept for a web interface on this port.

    Port 0 means the server of a single command. Nobody logs in to that, so its password is new, and is not kept.
    """
    for name in (FOR_SERVER, FOR_CLIENT):
        if secret := os.environ.get(name):
            return _checked(Password(secret, name))
    new = f"turnback:{secrets.token_urlsafe()}"
    if not port:
        return Password(new, FOR_CLIENT)
    file = private_file(f"password-{port}")
    if not (file.exists() and file.read_bytes().strip()):
        write_privately(file, f"{new}\n")
    file.chmod(0o600)
    return _checked(Password(file.read_bytes().decode(errors="replace").strip(), str(file)))


def _checked(password: Password) -> Password:
    if not password.secret.isascii():
        raise InputError(f"{password.place}: Prefect's server takes only ASCII in a password. Choose another.")
    return password
