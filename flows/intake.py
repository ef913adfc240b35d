"""Takes a user's files of counts into a workspace."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from turnback.counts.overlaps import precedence
from turnback.files.containers import NOT_TABLES, is_document, is_hidden


def copy_counts(files: Sequence[Path], folder: Path) -> None:
    """Where files overlap, the one named later stands. So they are numbered, unless their names keep that order."""
    folder.mkdir(parents=True)
    names = [file.name for file in files]
    is_as_given = names == sorted(names, key=precedence) and len(set(names)) == len(names)
    keeps_names = is_as_given and not any(is_hidden(name) or is_document(name) for name in names)
    for number, file in enumerate(files, 1):
        suffix = ".table" * file.name.lower().endswith(NOT_TABLES)
        shutil.copyfile(file, folder / (file.name if keeps_names else f"{number}-{file.name}{suffix}"))
