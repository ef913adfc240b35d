"""Tells the user's webhook why a night failed."""

import os
from pathlib import Path

import httpx

from turnback.formats import FORMAT


def tell(url: str | None, reason: str) -> None:
    """The address may hold a secret, so it may come from the environment, and is never shown."""
    if url:
        message = {"format": FORMAT, "workspace": Path.cwd().name, "status": "failed", "text": reason}
        try:
            httpx.post(os.path.expandvars(url), json=message, timeout=30).raise_for_status()
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            print(f"nightly.webhook could not be told ({type(error).__name__}). Check its address.", flush=True)
