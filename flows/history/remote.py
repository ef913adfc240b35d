"""DVC's storage: finds a file by its hash in the cache or on the remote."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from turnback.errors import InputError, PassingError
from turnback.flows.workspace.dvc_internals import RemoteFiles, read_config, remote_with
from turnback.stages import layout


class FileStore:
    """The files of past runs: in the workspace's cache, or else on a remote.

    The remote is the one at `url`, or the workspace's default, or the one that the run's own config names. A run's
    config holds no keys, so those come from the workspace's config or from the environment.
    """

    def __init__(self, runs_config: bytes, scratch: Path, url: str | None) -> None:
        self._scratch, root = scratch, Path.cwd()
        (runs_folder := scratch / "config").mkdir(parents=True)
        (runs_folder / "config").write_bytes(runs_config)
        of_run, of_workspace = read_config(runs_folder), read_config(root / ".dvc")
        cache = (of_workspace if layout.DVC_CONFIG.exists() else of_run).get("cache", {})
        self._cache = Path(cache.get("dir") or root / ".dvc/cache")
        self._remote: dict[str, Any] = {}
        if url:
            self._remote = {"url": url if "://" in url else str(root / url)}
        elif name := of_workspace.get("core", {}).get("remote") or of_run.get("core", {}).get("remote"):
            self._remote = of_run.get("remote", {}).get(name, {}) | of_workspace.get("remote", {}).get(name, {})
        self.where = "DVC's cache, and its remote too," if self._remote else "DVC's cache"

    def in_cache(self, md5: str) -> Path:
        """Returns where the cache would keep the file with this hash."""
        return self._cache / "files/md5" / md5[:2] / md5[2:]

    def find(self, md5: str) -> Path:
        """Returns the path of the file with this hash. Nothing is there if neither the cache nor the remote has it."""
        cached, fetched = self.in_cache(md5), self._scratch / md5
        if not cached.exists() and not fetched.exists() and self._remote:
            with reaching_remote():
                self._remote_files.fetch(md5, fetched)
        return cached if cached.exists() else fetched

    @cached_property
    def _remote_files(self) -> RemoteFiles:
        return remote_with(self._remote, self._scratch)


def has_default_remote() -> bool:
    return bool(read_config(Path(".dvc")).get("core", {}).get("remote"))


@contextmanager
def reaching_remote() -> Iterator[None]:
    """Turns the errors of every kind of remote into one message."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ImportError) or type(error).__name__ == "RemoteMissingDepsError":
            raise InputError("DVC's remote needs a driver. For S3, install Turnback with its extra: [s3].") from None
        raise PassingError(
            f"DVC's remote cannot be reached: {str(error).rstrip('.')}. Check its address with `dvc remote list`, and "
            "give its keys in the environment or with `dvc remote modify --local`."
        ) from None
