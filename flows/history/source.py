"""Makes a wheel of the source that the user names for a run: a wheel, a folder, or a commit of a git repository."""

import re
import shutil
import zipfile
from pathlib import Path
from typing import NamedTuple

from turnback.errors import InputError, TurnbackError
from turnback.flows.history.uv import uv
from turnback.flows.workspace.git import git

KINDS = "Give a folder with Turnback's pyproject.toml, a wheel of Turnback, or GIT_URL@COMMIT."
NOT_SOURCE = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "data", "results", "venv")


class BuiltSource(NamedTuple):
    wheel: Path
    requirements: list[str]
    """The lines of the source's requirements.txt. A wheel has none."""


def build_source(source: str, scratch: Path) -> BuiltSource:
    """Returns the source's wheel and pins. A folder is built from a copy, because building leaves files in it."""
    path, folder = Path(source).expanduser().absolute(), scratch / "source"
    if path.suffix == ".whl" and zipfile.is_zipfile(path):
        return BuiltSource(_of_turnback(path, source), [])
    if (path / "pyproject.toml").is_file():
        shutil.copytree(path, folder, symlinks=True, ignore=NOT_SOURCE)
    elif not path.exists() and re.search("@|://", source):
        _check_out(source, folder)
    else:
        raise InputError(f"--source {source}: {'this is no source' if path.exists() else 'it is not found'}. {KINDS}")
    uv("build", "--wheel", "--out-dir", scratch / "built", folder, task=f"build --source {source}", advice=KINDS)
    (wheel,), pins = (scratch / "built").glob("*.whl"), folder / "requirements.txt"
    return BuiltSource(_of_turnback(wheel, source), pins.read_text("utf-8").splitlines() if pins.exists() else [])


def _of_turnback(wheel: Path, source: str) -> Path:
    if not wheel.name.startswith("turnback-"):
        raise InputError(f"--source {source}: {wheel.name} is not a wheel of Turnback. {KINDS}")
    return wheel


def _check_out(source: str, folder: Path) -> None:
    """Clones URL@COMMIT, which may start with `git+` as for pip. An @ before the URL's path belongs to its login."""
    url, commit = source.removeprefix("git+"), "HEAD"
    if named := re.fullmatch(r"(.+)@(\w[^@/:]*)", url):
        url, commit = named.groups()
    clone = {"GIT_DIR": str(folder / ".git"), "GIT_WORK_TREE": str(folder)}
    try:
        git("clone", "--quiet", "--no-checkout", "--", url, str(folder))
        # Only the default branch has its own name in a clone.
        found = git("rev-list", "-1", "--ignore-missing", commit, f"origin/{commit}", "--", given=b"", **clone)
        if not found:
            raise TurnbackError(f"the repository has no commit {commit}.")
        git("checkout", "--quiet", "--force", "--detach", found.decode().strip(), given=b"", **clone)
    except TurnbackError as error:
        raise InputError(f"--source {source}: {error} {KINDS}") from None
