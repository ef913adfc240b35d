"""Runs git. Tags are written without touching the user's branch or index, and without needing their identity."""

import io
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from turnback.errors import InputError, TurnbackError

IDENTITY = {
    f"GIT_{role}_{part}": value
    for role in ("AUTHOR", "COMMITTER")
    for part, value in (("NAME", "Turnback"), ("EMAIL", ""))
}


def git(*arguments: str, given: bytes = b"", **environment: str) -> bytes:
    """Runs a git command with `given` as its input, and returns its output."""
    if not shutil.which("git"):
        raise InputError("A workspace is a git repository, and git is not installed. Install it.")
    environment = os.environ | IDENTITY | {"GIT_TERMINAL_PROMPT": "0"} | environment
    result = subprocess.run(["git", *arguments], input=given, capture_output=True, env=environment)
    if result.returncode:
        raise TurnbackError(f"git {arguments[0]} failed: {' '.join(result.stderr.decode(errors='replace').split())}")
    return result.stdout


def tag_files(tag: str, files: Mapping[str, bytes], message: str) -> None:
    """Commits the files outside any branch, and tags the commit. The tag comes last, so a kill leaves no half run."""
    blobs = {
        path: _id("hash-object", "-w", "--no-filters", "--stdin", given=content) for path, content in files.items()
    }
    entries = "".join(f"100644 {blob}\t{path}\n" for path, blob in blobs.items())
    with tempfile.TemporaryDirectory() as scratch:
        index = str(Path(scratch, "index"))
        git("update-index", "--index-info", given=entries.encode(), GIT_INDEX_FILE=index)
        tree = _id("write-tree", GIT_INDEX_FILE=index)
    commit = _id("commit-tree", "--no-gpg-sign", tree, given=message.encode())
    release_lock(f"refs/tags/{tag}")
    git("update-ref", f"refs/tags/{tag}", commit, "")


def files_of(tag: str) -> dict[str, bytes]:
    """Returns the content of each file in a tag's commit, by path."""
    entries = [
        entry.split("\t", 1) for entry in git("ls-tree", "-r", "-z", f"refs/tags/{tag}").decode().split("\0")[:-1]
    ]
    blobs = "".join(f"{details.split()[-1]}\n" for details, _ in entries)
    answer, files = io.BytesIO(git("cat-file", "--batch=%(objectsize)", given=blobs.encode())), {}
    for _, path in entries:
        if not (size := answer.readline().strip()).isdigit():
            raise TurnbackError(f"git has lost the content of {path}.")
        files[path] = answer.read(int(size) + 1)[:-1]
    return files


def distinct_versions(tags: Sequence[str], path: Path) -> list[bytes]:
    """Returns each content that a file has in these tags, once."""
    names = "".join(f"refs/tags/{tag}:{path.as_posix()}\n" for tag in tags)
    found = _id("cat-file", "--batch-check=%(objectname)", given=names.encode()).splitlines()
    return [git("cat-file", "blob", blob) for blob in dict.fromkeys(found) if not blob.endswith(" missing")]


def release_lock(ref: str) -> None:
    """Removes the lock that a killed git leaves on a ref. Only the run that holds the workspace writes these refs."""
    Path(_id("rev-parse", "--git-path", f"{ref}.lock")).unlink(missing_ok=True)


def _id(*arguments: str, given: bytes = b"", **environment: str) -> str:
    return git(*arguments, given=given, **environment).decode().strip()
