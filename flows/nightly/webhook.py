"""Tells the user's webhook of faults. Its address is a secret, and is never shown."""

import hashlib
import json
import os
import re
from contextlib import suppress
from pathlib import Path

import httpx

from turnback.errors import TurnbackError
from turnback.flows.nightly.logbook import open_logbook
from turnback.flows.server.private import private_file, write_privately
from turnback.settings.file import read_settings, read_text
from turnback.stages import layout
from turnback.support.formats import FORMAT

MAX_UNTOLD = 10
ADDRESS_IN_TEXT = re.compile(
    r"""^[^#\n]*?\bwebhook["']?\s*:\s*["']?((?=https?://|\$)(?:\$\{\w+\}|[^\s"'}])+)""", re.MULTILINE
)


def tell(*reasons: str) -> None:
    """Posts the logbook's untold messages, and then these. Any that the webhook does not take wait for next time."""
    url = _address()
    with open_logbook() as logbook:
        logbook.untold = [text for text in (*logbook.untold, *reasons) if url and not _post(url, text)][-MAX_UNTOLD:]


def _post(url: str, text: str) -> bool:
    """Posts to the address, which may name environment variables, and returns whether the message was taken."""
    message = {"format": FORMAT, "workspace": Path.cwd().name, "status": "failed", "text": text}
    try:
        httpx.post(os.path.expandvars(url), json=message, timeout=30).raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        print(f"nightly.webhook could not be told ({type(error).__name__}). Check its address.", flush=True)
        return False
    return True


def _address() -> str | None:
    """Returns `nightly.webhook`. If params.yaml does not load, that is the address in its text, or the last known."""
    remembered = private_file(f"webhook-{hashlib.sha256(bytes(Path.cwd())).hexdigest()[:16]}.json")
    try:
        url = read_settings(layout.PARAMS).nightly.webhook
    except TurnbackError:
        return _address_in_text() or _address_in(remembered)
    with suppress(OSError):
        if not url:
            remembered.unlink(missing_ok=True)
        elif url != _address_in(remembered):
            write_privately(remembered, json.dumps({"format": FORMAT, "webhook": url}))
    return url


def _address_in_text() -> str | None:
    with suppress(TurnbackError):
        if found := ADDRESS_IN_TEXT.search(read_text(layout.PARAMS)):
            return found[1].rstrip(",")
    return None


def _address_in(file: Path) -> str | None:
    with suppress(OSError, ValueError, KeyError):
        return str(json.loads(file.read_bytes())["webhook"])
    return None
