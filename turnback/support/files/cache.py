"""What the caches of counts and of movements share: their keys, and the removal of stale entries."""

import hashlib
import shutil
from pathlib import Path


def hash_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def file_signature(path: Path) -> tuple[int, ...]:
    """Returns the size, times and inode by which git and DVC, too, tell that a file is unchanged without reading it."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def prune_cache(cache: Path, keep: set[str]) -> None:
    """Removes all files and folders but those with these names. A name without a suffix goes before its fellows."""
    for path in sorted(cache.iterdir()):
        if path.name in keep:
            continue
        if path.is_dir():
            # Renamed first, so that a half-deleted day is never found under its key.
            shutil.rmtree(path.rename(path.with_suffix(".old")))
        else:
            path.unlink()
