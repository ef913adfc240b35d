"""The version that every stored file carries."""

from pathlib import Path

from turnback.errors import InputError

FORMAT = 1


def check_format(version: object, path: Path) -> None:
    if version is None:
        raise InputError(f"{path}: it has no format version. Restore the file that Turnback wrote.")
    if str(version) != str(FORMAT):
        raise InputError(f"{path}: it has format {version}, and this release reads format {FORMAT}. Upgrade Turnback.")
