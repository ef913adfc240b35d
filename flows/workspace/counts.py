"""Takes new or corrected counts into the workspace, but only if they can be read beside the counts that are there."""

import filecmp
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from turnback.counts.find import files_in, workspace_names
from turnback.errors import InputError
from turnback.flows.workspace import dvc
from turnback.flows.workspace.journal import kept_if_successful
from turnback.flows.workspace.state import count_files, has_generated_inputs
from turnback.gtfs import Feed
from turnback.model import Counts
from turnback.pipeline.ingest import read_counts
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import is_quick_to_read, show_notes, shown_progress

BATCH = "refresh-"
"""Each refresh has a folder of its own, so that later counts replace earlier ones."""


def copy_counts(files: Sequence[Path], folder: Path) -> None:
    """Copies the user's files into a new folder, under names that keep their order of precedence."""
    folder.mkdir(parents=True)
    for name, file in workspace_names(files).items():
        shutil.copyfile(file, folder / name)


def take_in(files: Sequence[Path], then: Callable[[Path], None]) -> None:
    """Adds the files to the counts, says what has changed, and calls `then` with the folder of all counted days."""
    if has_generated_inputs():
        raise InputError("This workspace's counts are generated. Make one of your own with `turnback init DIR`.")
    known = count_files()
    if not (new := list(_unseen(files, known))):
        return
    numbers = [folder.name.removeprefix(BATCH) for folder in layout.RAW_COUNTS.glob(f"{BATCH}*")]
    batch = f"{BATCH}{1 + max(map(int, filter(str.isdecimal, numbers)), default=0):04}"
    with _staged(new) as staged, tempfile.TemporaryDirectory() as scratch:
        added = {f"{batch}/{name}": file for name, file in files_in(staged).items()}
        before, after = _read(known, Path(scratch, "before")), _read(known | added, folder := Path(scratch, "after"))
        if replaced := [name for name in known if any(_is_corrected_by(name, other, after) for other in added)]:
            after = _read({name: file for name, file in (known | added).items() if name not in replaced}, folder)
        print(f"Took in {', '.join(added)}." + (f" This replaces {', '.join(replaced)}." if replaced else ""))
        with kept_if_successful({}):
            shutil.move(staged, layout.RAW_COUNTS / batch)
            for name in replaced:
                known[name].unlink()
            dvc.track(layout.RAW_COUNTS)
        show_notes(_changes(before, after, {day for name in added for day in _days(name, after)}))
        then(folder)


@contextmanager
def _staged(files: Sequence[Path]) -> Iterator[Path]:
    """Yields a folder with copies of the files. It is removed afterwards, as a refused file may hold card numbers."""
    folder = layout.SCRATCH / "incoming"
    shutil.rmtree(folder, ignore_errors=True)
    try:
        copy_counts(files, folder)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _unseen(files: Sequence[Path], known: Mapping[str, Path]) -> Iterator[Path]:
    """Yields the files whose content is not in the workspace yet."""
    others = list(known.items())
    for file in files:
        if same := [name for name, other in others if filecmp.cmp(other, file, shallow=False)]:
            print(f"{file.name} is there already, as {same[0]}. Nothing has changed.")
        else:
            others.append((file.name, file))
            yield file


def _read(files: Mapping[str, Path], into: Path) -> Counts:
    with shown_progress(quiet=is_quick_to_read(files)) as progress:
        settings = read_settings(layout.PARAMS)
        return read_counts(Feed(layout.RAW_FEED), files, settings, into, layout.INGEST_CACHE, progress)


def _days(file: str, counts: Counts) -> set[str]:
    """Returns the days that one file counts."""
    sources = [source for source in counts.survey.sources if f"{source.name}, ".startswith(f"{file}, ")]
    return {day for source in sources for day in source.days}


def _is_corrected_by(old: str, new: str, counts: Counts) -> bool:
    """Returns whether the new file has the old file's name and days. It then replaces the old file whole."""
    return Path(old).name == Path(new).name and _days(old, counts) == _days(new, counts)


def _changes(before: Counts, after: Counts, days: set[str]) -> Iterator[str]:
    """Yields a sentence on each of these days, and each new finding about the counts."""
    for day in sorted(days):
        now = after.day(day)
        total = f"{now.hours['passengers'].sum():,.0f}"
        if day not in (*before.survey.dates, *before.survey.day_types):
            yield f"{day} is new, with {total} entries."
        elif not ((was := before.day(day)).journeys.equals(now.journeys) and was.gates.equals(now.gates)):
            yield f"{day} has changed: it had {was.hours['passengers'].sum():,.0f} entries, and has {total}."
        else:
            yield f"{day} is as it was."
    yield from (finding for finding in after.survey.findings if finding not in before.survey.findings)
