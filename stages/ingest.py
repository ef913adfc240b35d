"""The files of counts, as one clean table."""

from turnback.build import read_counts
from turnback.gtfs import Feed
from turnback.model.storage import write_json
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import counted_span
from turnback.stages.screen import show_notes


def run() -> None:
    counts = read_counts(Feed(layout.RAW_FEED), layout.visible_files(layout.RAW_COUNTS), read_settings(layout.PARAMS))
    counts.save(layout.COUNTS)
    write_json(counted_span(counts), layout.SPAN)
    fates = {fate: sum(rows[fate] for rows in counts.rows.values()) for fate in next(iter(counts.rows.values()))}
    show_notes(["Rows: " + "; ".join(f"{rows:,} {fate}" for fate, rows in fates.items() if rows) + ".", *counts.notes])
