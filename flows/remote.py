"""DVC's storage: finding a file by its hash, here or on the remote, and pushing runs there."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from dvc.config import Config
from dvc.repo import Repo
from dvc_data.hashfile.hash_info import HashInfo

from turnback.errors import InputError, PassingError
from turnback.flows import pipeline

NAMED = "named"


class Store:
    """The workspace's own config holds. A clone without one has that of the run."""

    def __init__(self, runs_config: bytes, fetched: Path, url: str | None) -> None:
        self.fetched, self.root = fetched, Path.cwd()
        (fetched / ".dvc").mkdir(parents=True)
        (fetched / ".dvc/config").write_bytes(runs_config)
        with pipeline.explained():
            self.config = Config(str((self.root if Path(".dvc/config").exists() else fetched) / ".dvc"))
        if url:
            self.config["remote"][NAMED] = {"url": url if "://" in url else str(self.root / url)}
        self.cache = Path(self.config["cache"].get("dir") or self.root / ".dvc/cache")
        self.remote = NAMED if url else self.config["core"].get("remote")
        self.where = "DVC's cache, and its remote too," if self.remote else "DVC's cache"

    def find(self, md5: str) -> Path:
        """The file may not exist."""
        here, fetched = self.cache / "files/md5" / md5[:2] / md5[2:], self.fetched / md5
        if not here.exists() and not fetched.exists() and self.remote:
            with _reaching_remote():
                if self.objects.exists(md5):
                    self.objects.fs.get_file(self.objects.oid_to_path(md5), str(fetched))
        return here if here.exists() else fetched

    @cached_property
    def objects(self) -> Any:
        chosen = {"core": {"no_scm": True, "site_cache_dir": str(self.fetched / "site")}}
        repo = Repo(str(self.fetched), config=chosen | {"remote": {self.remote: self.config["remote"][self.remote]}})
        return repo.cloud.get_remote_odb(self.remote)


def has_default() -> bool:
    with pipeline.explained():
        return bool(Config(".dvc")["core"].get("remote"))


def push(hashes: Collection[str]) -> None:
    """To DVC's default remote. `dvc push` passes over a revision that it cannot read, so this names every file."""
    with pipeline.explained(), Repo(".") as repo, _reaching_remote():
        if failed := repo.cloud.push([HashInfo("md5", md5) for md5 in sorted(hashes)]).failed:
            raise OSError(f"{len(failed)} files did not arrive")


@contextmanager
def _reaching_remote() -> Iterator[None]:
    """Each kind of remote has errors of its own."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ImportError) or type(error).__name__ == "RemoteMissingDepsError":
            raise InputError("DVC's remote needs a driver. For S3, install Turnback with its extra: [s3].") from error
        reason = str(error).rstrip(".")
        raise PassingError(f"DVC's remote cannot be reached: {reason}. Check it with `dvc remote list`.") from error
