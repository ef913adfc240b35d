"""Keeps secrets in files that only the user can read, outside every workspace."""

import tempfile
from pathlib import Path

from platformdirs import user_cache_path


def private_file(name: str) -> Path:
    return user_cache_path("turnback") / "private" / name


def write_privately(path: Path, content: str) -> None:
    """Writes the file in one step. A temporary file is the user's alone from the moment that it is made."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, delete=False) as draft:
        draft.write(content)
    Path(draft.name).replace(path)
