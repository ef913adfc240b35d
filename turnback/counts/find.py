"""The files of counts that a user names."""

import glob
from collections.abc import Sequence
from pathlib import Path

from turnback.counts.overlaps import precedence
from turnback.errors import InputError
from turnback.support.files.containers import NOT_TABLES, is_document, is_hidden


def find_count_files(paths: Sequence[Path]) -> list[Path]:
    """Each path is a file, a folder or a glob."""
    files = []
    for path in paths:
        matches = [path] if path.exists() else list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        found = [own for match in matches for own in (files_in(match).values() if match.is_dir() else [match])]
        if not found:
            raise InputError(f"{path}: no such file, or an empty folder. Give a table of counts.")
        files += sorted((file.absolute() for file in found), key=lambda file: precedence(file.as_posix()))
    return list(dict.fromkeys(files))


def visible_files(folder: Path) -> list[Path]:
    files = (file for file in folder.rglob("*") if file.is_file())
    return sorted(file for file in files if not any(map(is_hidden, file.relative_to(folder).parts)))


def files_in(folder: Path) -> dict[str, Path]:
    """By name."""
    return {file.relative_to(folder).as_posix(): file for file in visible_files(folder) if not is_document(file.name)}


def by_name(files: Sequence[Path]) -> dict[str, Path]:
    """Returns the files under the names that a workspace gives them.

    Where files overlap, the one that the user named later wins. So the files are numbered, unless their own names
    are distinct and already sort in that order.
    """
    names = [file.name for file in files]
    is_as_given = names == sorted(names, key=precedence) and len(set(names)) == len(names)
    if is_as_given and not any(is_hidden(name) or is_document(name) for name in names):
        return dict(zip(names, files, strict=True))
    return {
        f"{number}-{file.name}{'.table' if file.name.lower().endswith(NOT_TABLES) else ''}": file
        for number, file in enumerate(files, 1)
    }
