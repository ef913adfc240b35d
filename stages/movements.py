"""Reads the files of movements, and writes one table of calls for each day."""

from turnback.counts.find import files_in
from turnback.gtfs import Feed
from turnback.pipeline.movements import read_movements
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import is_quick_to_read, show_notes, shown_progress


def run() -> None:
    feed, settings, files = Feed(layout.RAW_FEED), read_settings(layout.PARAMS), files_in(layout.RAW_MOVEMENTS)
    with shown_progress(quiet=is_quick_to_read(files)) as progress:
        movements = read_movements(feed, files, settings, layout.MOVEMENTS, layout.MOVEMENTS_CACHE, progress)
    show_notes(movements.notes())
