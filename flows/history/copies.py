"""Finds a true copy of each file of a run, for a remote that lacks it: in DVC's cache, or else in the workspace."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from turnback.flows.history.remote import FileStore, reaching_remote
from turnback.flows.history.stored import StoredRun, listed_files, md5_of
from turnback.flows.workspace.dvc_internals import RemoteFiles, folder_listing


class Copies:
    """The files of the runs that are being pushed. A copy counts only if it has its hash."""

    def __init__(self, remote: RemoteFiles, scratch: Path) -> None:
        self._remote, self._scratch, self._store = remote, scratch, FileStore(b"", scratch, None)
        self._paths = defaultdict[str, set[str]](set)
        """By hash, where runs have had that file. The workspace may still have it there."""
        self._folders: dict[str, Path] = {}
        """By folder of the workspace, a file with its present listing."""
        self.members: dict[str, set[str]] = {}
        """By the hash of a folder's listing, the hashes of the folder's files."""
        self.lost_listings: set[str] = set()

    def add(self, stored: StoredRun) -> dict[str, str]:
        """Returns the hash of each of the run's files and folders that DVC holds and git does not, by path."""
        hashes = {path: md5 for path, md5 in stored.hashes.items() if path not in stored.files}
        for path, md5 in list(hashes.items()):
            self._paths[md5].add(path)
            if md5.endswith(".dir"):
                hashes |= self._files_in(path, md5)
        return hashes

    def find(self, md5: str) -> Path | None:
        """Returns a file with this hash, or None if there is none."""
        true_copies = (file for file in self._candidates(md5) if file.is_file() and md5_of(file) == md5[:32])
        return next(true_copies, None)

    def _files_in(self, folder: str, md5: str) -> dict[str, str]:
        if not (listing := self.find(md5)):
            self.lost_listings.add(md5)
            return {}
        files = listed_files(folder, listing)
        self.members[md5] = set(files.values())
        for path, file_md5 in files.items():
            self._paths[file_md5].add(path)
        return files

    def _candidates(self, md5: str) -> Iterator[Path]:
        yield self._store.in_cache(md5)
        if not md5.endswith(".dir"):
            yield from map(Path, self._paths[md5])
            return
        yield from map(self._listed_anew, self._paths[md5])
        with reaching_remote():
            self._remote.fetch(md5, self._scratch / md5)
        yield self._scratch / md5

    def _listed_anew(self, folder: str) -> Path:
        """Returns a file with the listing that DVC would make of this folder of the workspace."""
        if folder not in self._folders:
            files = filter(Path.is_file, Path(folder).rglob("*"))
            listing = folder_listing({file.relative_to(folder).as_posix(): md5_of(file) for file in files})
            self._folders[folder] = self._scratch / f"listing-{len(self._folders)}"
            self._folders[folder].write_bytes(listing)
        return self._folders[folder]
