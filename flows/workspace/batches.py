"""How new files of counts or of movements enter a workspace. Each refresh has a folder of its own, called a batch."""

import filecmp
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from turnback.counts.find import is_numbered_name_of, workspace_names
from turnback.counts.overlaps import precedence
from turnback.model.counts import Survey
from turnback.stages import layout

BATCH = "refresh-"


def copy_files(files: Sequence[Path], folder: Path) -> None:
    """Copies the user's files into a new folder, under names that keep their order of precedence."""
    folder.mkdir(parents=True)
    for name, file in workspace_names(files).items():
        shutil.copyfile(file, folder / name)


def in_order_of_name(files: Iterable[Path]) -> list[Path]:
    """Returns the files in the order in which they keep their names. Movements add up, so their order is free."""
    return sorted(files, key=lambda file: precedence(file.name))


def next_batch(raw_folder: Path) -> str:
    """Returns a name that sorts after those of all batches in the folder, so that later files replace earlier ones."""
    numbers = [folder.name.removeprefix(BATCH) for folder in raw_folder.glob(f"{BATCH}*")]
    return f"{BATCH}{1 + max(map(int, filter(str.isdecimal, numbers)), default=0):04}"


@contextmanager
def staged_copies(files: Sequence[Path]) -> Iterator[Path]:
    """Yields a folder with copies of the files. It is removed afterwards, as a refused file may hold card numbers."""
    folder = layout.SCRATCH / "incoming"
    shutil.rmtree(folder, ignore_errors=True)
    try:
        copy_files(files, folder)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def unseen_files(files: Sequence[Path], known: Mapping[str, Path]) -> Iterator[Path]:
    """Yields the files whose content is not in the workspace yet."""
    others = list(known.items())
    for file in files:
        if same := [name for name, other in others if filecmp.cmp(other, file, shallow=False)]:
            print(f"{file.name} is there already, as {same[0]}. Nothing has changed.")
        else:
            others.append((file.name, file))
            yield file


def days_of_file(file: str, survey: Survey) -> set[str]:
    """Returns the days that one file covers."""
    return {day for source in survey.sources_in(file) for day in source.days}


def names_in_batch(files: Sequence[Path], batch: str) -> dict[str, Path]:
    """Returns the user's files under the names that they get in the batch."""
    return {f"{batch}/{name}": file for name, file in workspace_names(files).items()}


def replaced_files(known: Collection[str], added: Mapping[str, Path], survey: Survey) -> list[str]:
    """Returns the known files that an added file corrects, by having the same name and the same days.

    `added` is what `names_in_batch` returns. A correction of east.csv also finds a file that was stored as 2-east.csv,
    unless 1-east.csv fits too: nothing then says which of the two it corrects.
    """
    replaced = set()
    for new, file in added.items():
        same_days = [old for old in known if days_of_file(old, survey) == days_of_file(new, survey)]
        same_name = [old for old in same_days if Path(old).name in (file.name, Path(new).name)]
        numbered = [old for old in same_days if is_numbered_name_of(Path(old).name, file)]
        if same_name:
            replaced.update(same_name)
        elif len(numbered) == 1:
            replaced.update(numbered)
    return [old for old in known if old in replaced]
