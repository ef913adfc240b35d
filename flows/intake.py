"""Takes a user's files of counts into a workspace."""

import glob
import shutil
from collections.abc import Sequence
from pathlib import Path

from turnback.counts.overlaps import precedence
from turnback.errors import InputError
from turnback.files.containers import NOT_TABLES, is_document, is_hidden
from turnback.stages import layout


def find_count_files(paths: Sequence[Path]) -> list[Path]:
    """Each path is a file, a folder or a glob."""
    files = []
    for path in paths:
        matches = [path] if path.exists() else list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        found = [
            own for match in matches for own in (layout.count_files(match).values() if match.is_dir() else [match])
        ]
        if not found:
            raise InputError(f"{path}: no such file, or an empty folder. Give a table of counts.")
        files += sorted((file.absolute() for file in found), key=lambda file: precedence(file.as_posix()))
    return list(dict.fromkeys(files))


def copy_counts(files: Sequence[Path], folder: Path) -> None:
    """Where files overlap, the one named later stands. So they are numbered, unless their names keep that order."""
    folder.mkdir(parents=True)
    names = [file.name for file in files]
    is_as_given = names == sorted(names, key=precedence) and len(set(names)) == len(names)
    keeps_names = is_as_given and not any(is_hidden(name) or is_document(name) for name in names)
    for number, file in enumerate(files, 1):
        suffix = ".table" * file.name.lower().endswith(NOT_TABLES)
        shutil.copyfile(file, folder / (file.name if keeps_names else f"{number}-{file.name}{suffix}"))
