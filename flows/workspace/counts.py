"""Takes new or corrected counts into the workspace, but only if they can be read beside the counts that are there."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from turnback.counts.find import files_in
from turnback.flows.workspace import dvc
from turnback.flows.workspace.batches import (
    days_of_file,
    names_in_batch,
    next_batch,
    replaced_files,
    staged_copies,
    unseen_files,
)
from turnback.flows.workspace.journal import kept_if_successful
from turnback.flows.workspace.state import count_files
from turnback.gtfs import Feed
from turnback.model import Counts
from turnback.pipeline.ingest import read_counts
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import is_quick_to_read, show_notes, shown_progress


def take_in_counts(files: Sequence[Path], then: Callable[[Path], None]) -> None:
    """Adds the files to the counts, says what has changed, and calls `then` with the folder of all counted days."""
    known = count_files()
    if not (new := list(unseen_files(files, known))):
        return
    batch = next_batch(layout.RAW_COUNTS)
    with staged_copies(new) as staged, tempfile.TemporaryDirectory() as scratch:
        added = {f"{batch}/{name}": file for name, file in files_in(staged).items()}
        before, after = (
            read_workspace_counts(known, Path(scratch, "before")),
            read_workspace_counts(known | added, folder := Path(scratch, "after")),
        )
        if replaced := replaced_files(known, names_in_batch(new, batch), after.survey):
            after = read_workspace_counts(
                {name: file for name, file in (known | added).items() if name not in replaced}, folder
            )
        print(f"Took in {', '.join(added)}." + (f" This replaces {', '.join(replaced)}." if replaced else ""))
        with kept_if_successful({}):
            shutil.move(staged, layout.RAW_COUNTS / batch)
            for name in replaced:
                known[name].unlink()
            dvc.track(layout.RAW_COUNTS)
        show_notes(_changes(before, after, {day for name in added for day in days_of_file(name, after.survey)}))
        then(folder)


def read_workspace_counts(files: Mapping[str, Path], into: Path) -> Counts:
    """Reads these files with the workspace's feed, settings and cache."""
    with shown_progress(quiet=is_quick_to_read(files)) as progress:
        settings = read_settings(layout.PARAMS)
        return read_counts(Feed(layout.RAW_FEED), files, settings, into, layout.INGEST_CACHE, progress)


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
