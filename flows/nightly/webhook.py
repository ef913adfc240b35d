"""Tells the user's webhook why a night failed."""

import os
from pathlib import Path

import httpx

from turnback.support.formats import FORMAT


def tell(url: str | None, reason: str) -> None:
    """Posts the reason to the address, which may name environment variables. The address is a secret, never shown."""
    if url:
        message = {"format": FORMAT, "workspace": Path.cwd().name, "status": "failed", "text": reason}
        try:
            httpx.post(os.path.expandvars(url), json=message, timeout=30).raise_for_status()
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            print(f"nightly.webhook could not be told ({type(error).__name__}). Check its address.", flush=True)
