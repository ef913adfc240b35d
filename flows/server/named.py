"""Finds out whether the user has named a Prefect server.

Prefect could say, but importing it fixes its settings, and an embedded server has to change them first.
"""

import os
import tomllib
from pathlib import Path

from turnback.errors import InputError

API_URL = "PREFECT_API_URL"


def where_server_is_named() -> str | None:
    """Returns the place that names the user's server, or None. An empty variable overrules the active profile."""
    if API_URL in os.environ:
        return API_URL if os.environ[API_URL] else None
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect")
    path = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml").expanduser()
    try:
        profiles = tomllib.loads(path.read_text("utf-8"))
        name = os.environ.get("PREFECT_PROFILE") or profiles.get("active")
        url = profiles.get("profiles", {}).get(name, {}).get(API_URL)
    except OSError:
        return None
    except (ValueError, AttributeError, TypeError):
        raise InputError(f"{path}: Prefect's profiles cannot be read. Correct the file, or set {API_URL}.") from None
    return f'{API_URL} of the Prefect profile "{name}"' if url else None
