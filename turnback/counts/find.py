"""Finds the files of counts that a user names, and names them for a workspace."""

import glob
from collections.abc import Sequence
from pathlib import Path

from turnback.counts.overlaps import precedence
from turnback.errors import InputError
from turnback.support.files.containers import DOCUMENT_SUFFIXES, is_document, is_hidden


def find_count_files(paths: Sequence[Path]) -> list[Path]:
    """Returns the files that the paths name, each once. A path is a file, a folder or a glob.

    The paths keep their order, and the files of each path are sorted by `precedence`.
    """
    all_files = []
    for path in paths:
        matches = [path] if path.exists() else list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        files = [file for match in matches for file in (files_in(match).values() if match.is_dir() else [match])]
        if not files:
            raise InputError(f"{path}: no such file, or an empty folder. Give a table, by its path from {Path.cwd()}.")
        all_files += sorted((file.absolute() for file in files), key=lambda file: precedence(file.as_posix()))
    return list(dict.fromkeys(all_files))


def visible_files(folder: Path) -> list[Path]:
    """Returns the files in the folder and below it, sorted, without hidden files and those in hidden folders."""
    files = (file for file in folder.rglob("*") if file.is_file())
    return sorted(file for file in files if not any(map(is_hidden, file.relative_to(folder).parts)))


def files_in(folder: Path) -> dict[str, Path]:
    """Returns the folder's files of counts by their relative paths. Documents such as a README are left out."""
    return {file.relative_to(folder).as_posix(): file for file in visible_files(folder) if not is_document(file.name)}


def shown_names(files: Sequence[Path]) -> dict[str, Path]:
    """Returns the files under their own names, or under their paths if two have one name."""
    names = [file.name for file in files]
    return dict(zip(names if len(set(names)) == len(names) else map(Path.as_posix, files), files, strict=True))


def workspace_names(files: Sequence[Path]) -> dict[str, Path]:
    """Returns the files under the names that a workspace gives them.

    Where files overlap, the one that the user named later wins. So the files are numbered, unless their names are
    distinct and already sort in that order. A file that `files_in` would pass over is renamed so that it is read.
    """
    names = [file.name for file in files]
    are_in_order = names == sorted(names, key=precedence) and len(set(names)) == len(names)
    if are_in_order and not any(is_hidden(name) or is_document(name) for name in names):
        return dict(zip(names, files, strict=True))
    return {f"{number}-{_readable_name(file)}": file for number, file in enumerate(files, 1)}


def is_numbered_name_of(name: str, file: Path) -> bool:
    """Returns whether `workspace_names` could have given the file this name, by putting a number before its own."""
    number, _, rest = name.partition("-")
    return number.isdecimal() and rest == _readable_name(file)


def _readable_name(file: Path) -> str:
    """Returns the file's name, with a further suffix if `files_in` would otherwise take the file for a document."""
    return f"{file.name}.table" if file.name.lower().endswith(DOCUMENT_SUFFIXES) else file.name
