"""Takes new or corrected movements into the workspace, but only if they can be read and used."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from turnback.counts.find import files_in
from turnback.flows.workspace import dvc
from turnback.flows.workspace.batches import (
    days_of_file,
    in_order_of_name,
    names_in_batch,
    next_batch,
    replaced_files,
    staged_copies,
    unseen_files,
)
from turnback.flows.workspace.journal import kept_if_successful
from turnback.flows.workspace.stage_graph import upgraded_stage_graph
from turnback.gtfs import Feed
from turnback.model.movements import Movements
from turnback.pipeline.movements import check_trips, read_movements
from turnback.settings.file import change_settings, read_settings, read_text
from turnback.stages import layout
from turnback.stages.screen import is_quick_to_read, show_notes, shown_progress


def take_in_movements(files: Sequence[Path]) -> bool:
    """Adds the files to the movements, says what became of their records, and returns whether any file was new."""
    known = files_in(layout.RAW_MOVEMENTS)
    if not (new := in_order_of_name(unseen_files(files, known))):
        return False
    batch, settings = next_batch(layout.RAW_MOVEMENTS), read_settings(layout.PARAMS)
    with staged_copies(new) as staged:
        added = {f"{batch}/{name}": file for name, file in files_in(staged).items()}
        with _read(known | added) as movements:
            replaced = replaced_files(known, names_in_batch(new, batch), movements.survey)
        with _read({name: file for name, file in (known | added).items() if name not in replaced}) as movements:
            survey, notes = movements.survey, movements.notes_on(added)
            dates = sorted({day for name in added for day in days_of_file(name, survey)} & set(survey.dates))
            notes += check_trips(Feed(layout.RAW_FEED), movements, dates, settings)
        (layout.RAW_MOVEMENTS / batch).parent.mkdir(exist_ok=True)
        shutil.move(staged, layout.RAW_MOVEMENTS / batch)
    for name in replaced:
        known[name].unlink()
    params = change_settings(read_text(layout.PARAMS), [], layout.PARAMS.name).encode()
    graph = upgraded_stage_graph() or layout.PIPELINE.read_bytes()
    with kept_if_successful({layout.PARAMS: params, layout.PIPELINE: graph}):
        dvc.track(layout.RAW_MOVEMENTS)
    print(f"Took in {', '.join(added)}." + (f" This replaces {', '.join(replaced)}." if replaced else ""))
    show_notes(notes)
    return True


@contextmanager
def workspace_movements() -> Iterator[Movements | None]:
    """Yields the workspace's movements as its files are now, or None if it has none."""
    if files := files_in(layout.RAW_MOVEMENTS):
        with _read(files) as movements:
            yield movements
    else:
        yield None


@contextmanager
def _read(files: Mapping[str, Path]) -> Iterator[Movements]:
    feed, settings = Feed(layout.RAW_FEED), read_settings(layout.PARAMS)
    with tempfile.TemporaryDirectory() as scratch:
        with shown_progress(quiet=is_quick_to_read(files)) as progress:
            movements = read_movements(feed, files, settings, Path(scratch, "days"), layout.MOVEMENTS_CACHE, progress)
        yield movements
